//! Georeferenced rasters, and mosaics of them.
//!
//! A [`Raster`] is a pyramid of pixel blocks in some coordinate system. For a request, the [`Mosaic`] finds the
//! rasters under the region, `level_reader` copies a [`PixelWindow`] from each, and `composite` samples them as one layer.

mod composite;
mod error;
mod level_reader;
mod mosaic;
mod pixels;
mod pyramid;
mod raster;
pub mod srtm;
mod window;

pub use error::RasterError;
pub use mosaic::Mosaic;
pub use pixels::{Pixels, Rect, Samples, accumulate, read_across, read_blocks, reduce};
pub use pyramid::MemoryRaster;
pub use raster::{Level, MosaicSource, OpenMosaicSource, Placement, Raster};
pub use window::{PixelTransform, PixelWindow};
