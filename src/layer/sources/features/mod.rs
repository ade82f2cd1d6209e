//! Files of points, lines and polygons, as layers.
//!
//! To the stack an overlay is a colour layer, made of its polygons' fills and its pictures. Its lines become
//! [`Ink`](crate::terrain::InkMesh) on each tile; its points, and whatever flies, are staged by [`crate::features`].

mod fill;
mod ground_overlays;
mod layer;
mod linked_files;
mod open;
pub mod path;
mod quad;
mod shapes;

pub use open::{BORDERS, borders, open, read_document};
pub use shapes::{Overlay, region_of};
