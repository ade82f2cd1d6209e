//! Raster formats: TIFF, SRTM cells, web images with height encodings, and their sidecars.
//!
//! Each decodes to samples and georeferencing. `layer::sources` turns those into rasters on the globe.

pub mod control_points;
mod encoding;
pub mod hgt;
pub mod metadata;
pub mod packed;
pub mod tiff;
mod web_image;
pub mod world_file;

pub use encoding::{Encoding, Packing, is_all_blank, looks_like_heights};
pub use web_image::{decode, decode_if, decode_within, kind, without_border};
