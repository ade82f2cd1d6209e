//! Named places, the features of overlays, and their labels. Nothing here draws.
//!
//! `prepare` turns an overlay's features into markers and elevated meshes, using the ground under them. `gazetteer`
//! adds the built-in cities and peaks, `labels` places the markers of each view, and `track` makes a line's elevation
//! profile.

mod elevated;
pub mod fleet;
pub mod gazetteer;
pub mod labels;
pub mod panorama;
mod prepare;
mod track;

pub use elevated::ElevatedMeshes;
pub use prepare::{PreparedOverlay, prepare_overlay};
pub use track::{Track, TrackPoint, is_track};

#[cfg(test)]
mod tests;
