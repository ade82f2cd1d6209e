//! Georeferenced files: GeoTIFFs, read a block at a time, and pictures with world files, read whole.

mod file;
mod open;
mod overviews;
mod progress;
mod raster;
mod sidecars;

pub use open::{describe, is_georeferenced, open};

pub use progress::overview_progress;

pub use raster::keep_blocks_within;
