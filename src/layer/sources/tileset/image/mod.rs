//! Tilesets of images, which hold imagery or encoded heights.
//!
//! `tiles` fetches and decodes them with the `decoder`. For a request, `source` picks a level and reads it as a raster
//! pyramid, with the `BlockReader` that all rasters use. `custom_grid` handles tiles that are on neither global grid.

pub mod custom_grid;
pub mod decoder;
pub mod source;
pub mod tiles;
mod world_grid;
