//! Georeferenced rasters, and mosaics of them.
//!
//! A [`Raster`] is a pyramid of pixel blocks in some coordinate system. For a request, the [`Mosaic`] finds the
//! rasters under the region, `level_reader` picks a level of each, `block_reader` copies it into a [`PixelWindow`], and
//! `composite` samples the windows as one layer.

mod block_raster;
mod block_reader;
mod composite;
mod error;
mod level_reader;
mod mosaic;
mod overview_cache;
mod pixels;
mod pyramid;
mod raster;
pub mod srtm;
mod window;

pub use block_raster::{BLOCK_ROWS, BLOCK_SIDE, BlockRaster, StoredLevels, keep_blocks_within};
pub use block_reader::{Block, BlockLayout, BlockReader, BlockRequest, Fill};
pub use error::RasterError;
pub use mosaic::Mosaic;
pub use overview_cache::OverviewCache;
pub use pixels::{Pixels, Rect, Samples, accumulate, read_across, read_blocks, reduce};
pub use pyramid::MemoryRaster;
pub use raster::{Level, MosaicSource, OpenMosaicSource, Placement, Raster};
pub use window::{PixelTransform, PixelWindow};
