//! The terrain skyline: for each bearing round the eye, the steepest sight line that is known to be blocked.

mod columns;
mod crest_point;
mod crests;
mod footprint;
mod occluders;
mod outlook;
mod panorama;
mod placing;
mod ridges;
mod roof;
mod simd;
mod sketch;
mod summits;
mod tops;
mod trace;
mod tracker;

pub use crest_point::CrestPoint;
pub use crests::Crests;
pub use footprint::Footprint;
pub use panorama::Panorama;
pub use roof::Roof;
pub use tops::Tops;
pub use tracker::Skyline;

#[cfg(test)]
mod tests;
