//! Georeferenced files: GeoTIFFs, read a block at a time, and pictures with world files, read whole.

mod file;
mod open;
mod overviews;
mod raster;
mod sidecars;

pub use open::{Opened, describe, is_georeferenced, open};
pub use raster::keep_blocks_within;
