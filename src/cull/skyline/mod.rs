//! The terrain skyline: for each bearing round the eye, the steepest sight line that nearer terrain blocks.
//!
//! The traversal passes each tile's [`Footprint`] to the [`Skyline`], from near to far. The tile's `summits` and
//! `max_height_pyramid` are tested against the `bins`. A drawn tile is recorded in `occluders`, and its `crests` are
//! rasterised into the bins only when a later tile needs them. `frame` defines the coordinates.

mod bins;
mod bounding_plane;
mod columns;
mod crest_point;
mod crest_summary;
mod crests;
mod finished;
mod footprint;
mod frame;
mod line_raster;
mod max_height_pyramid;
mod occluders;
mod simd;
mod summits;
mod tile_position;
mod tracker;

pub use bounding_plane::BoundingPlane;
pub use crest_point::CrestPoint;
pub use crests::Crests;
pub use finished::FinishedSkyline;
pub use footprint::Footprint;
pub use max_height_pyramid::MaxHeightPyramid;
pub use tracker::Skyline;

#[cfg(test)]
mod tests;
