//! Raster formats: TIFF, SRTM cells, grids in text, DTED, raw bands, VRT, web images, and their sidecars.
//!
//! Each decodes to samples and georeferencing. `layer::sources` turns those into rasters on the globe.

pub mod arcinfo_prj;
pub mod ascii_grid;
pub mod control_points;
pub mod coverage;
pub mod dted;
mod encoding;
pub mod grid;
pub mod hgt;
pub mod metadata;
pub mod packed;
pub mod raw;
pub mod tiff;
pub mod vrt;
mod web_image;
pub mod world_file;
pub mod xyz;

pub use encoding::{Encoding, Packing, is_all_blank, looks_like_heights};
pub use web_image::{decode, decode_if, decode_within, kind, without_border};
