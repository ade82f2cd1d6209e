//! Georeferenced files: GeoTIFFs, read a block at a time, and images with world files, read whole.
//!
//! `open` finds a file's georeferencing from its tags and `sidecars`. `file` reads its chunks, and `raster` presents
//! them as the levels of a raster.

mod file;
mod open;
mod raster;
mod sidecars;

pub use file::TiffFile;
pub use open::{
    Description, Opened, Stretch, describe, height_span, is_georeferenced, open, unit_note,
    with_given_crs,
};
pub use sidecars::Sidecars;
