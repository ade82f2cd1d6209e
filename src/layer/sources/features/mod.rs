//! Files of points, lines and polygons, as layers.
//!
//! To the stack, an overlay is an imagery layer made of its polygon fills and ground overlays. Its lines become a
//! [polyline mesh](crate::terrain::PolylineMesh) on each tile. Its points and elevated shapes are prepared by
//! [`crate::features`].

mod fill;
mod ground_overlays;
mod layer;
mod linked_files;
mod on_disk;
mod open;
pub mod path;
mod quad;
mod shapes;

pub use on_disk::{FeatureFile, LocalFiles, is_read_on_disk, photo_file};
pub use open::{BORDERS, borders, open, read_document};
pub use shapes::{Overlay, region_of};
