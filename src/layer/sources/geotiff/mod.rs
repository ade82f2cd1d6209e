//! Georeferenced files: GeoTIFFs, read a block at a time, and images with world files, read whole.
//!
//! `open` finds a file's georeferencing from its tags and `sidecars`. `file` reads its chunks, and `raster` presents
//! them as a pyramid, building any missing `overviews`.

mod file;
mod open;
mod overviews;
mod raster;
mod sidecars;

pub use open::{Opened, describe, is_georeferenced, open};
pub use raster::keep_blocks_within;
