//! The visibility tests, as pure geometry. `docs/culling.md` derives them.
//!
//! A [`View`] gives a frustum, and an [`Occluder`] gives a [`Horizon`]. The quadtree's traversal tests each tile's
//! box against the frustum, its occludee point against the horizon, and its height blocks against the `skyline`.
//! [`Visibility`] keeps the finished tests, so that other objects can be tested against them.

mod boxes;
mod fit;
mod frustum;
mod horizon;
mod lanes;
mod occludee;
mod skyline;
mod visibility;
mod volume;

pub use boxes::{FourBoxes, FourOffsets, OrientedBox, within_reach};
pub use fit::{ByFit, Fit};

pub use frustum::{Frustum, Planes, View};
pub use horizon::{Horizon, HorizonTerms, Occluder, Scaled};
pub use lanes::{LANES, Lanes};
pub use occludee::{PolarPoint, occludee_distance, outermost};
pub use skyline::{
    BoundingPlane, CrestPoint, Crests, FinishedSkyline, Footprint, MaxHeightPyramid, Skyline,
};
pub use visibility::{Verdict, Visibility};
pub use volume::{BoundingVolume, largest_scale, local_axes};
