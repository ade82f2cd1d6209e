//! The visibility tests, as pure geometry. `docs/culling.md` derives them.

mod boxes;
mod frustum;
mod horizon;
mod occludee;
mod skyline;

pub use boxes::{FourBoxes, FourOffsets, OrientedBox};
pub use frustum::{ALL_PLANES, Frustum, View};
pub use horizon::{Horizon, HorizonTerms, Occluder, Scaled};
pub use occludee::{Reach, occludee_distance, outermost};
pub use skyline::{BLOCKS, Footprint, Margin, Skyline};
