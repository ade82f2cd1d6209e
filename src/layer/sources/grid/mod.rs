//! Sources that are grids of pixels in some coordinate system.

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
pub use pyramid::InMemory;
pub use raster::{Level, OpenSheet, Placement, Raster, Sheet};
pub use window::{Frame, Window};
