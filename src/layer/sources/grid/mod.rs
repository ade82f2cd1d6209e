//! Sources that are grids of pixels in some coordinate system.

mod cutout;
mod cutting;
mod error;
mod mosaic;
mod pixels;
mod pyramid;
mod sheet;
pub mod srtm;
mod window;

pub use error::RasterError;
pub use mosaic::Mosaic;
pub use pixels::{Pixels, Rect, Samples, accumulate, read_across, read_blocks, reduce};
pub use pyramid::InMemory;
pub use sheet::{Level, OpenSheet, Placement, Raster, Sheet};
pub use window::{Frame, Window};
