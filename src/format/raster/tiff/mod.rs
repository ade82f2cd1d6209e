//! TIFF and BigTIFF, with GeoTIFF's keys and GDAL's tags.
//!
//! A file is never read whole. [`directories`] says which bytes it needs next, and each [`Image`] says where its
//! chunks (strips or tiles) are and decodes them one at a time.

mod bands;
mod codec;
mod directory;
mod fax;
mod image;
mod keys;
mod samples;
mod whole;
mod write;

pub use bands::{ColourMapping, HeightScale};
pub use directory::{MAGICS, ParseStep, Pieces, directories, is_tiff};
pub use image::{Image, Pyramid};
pub use keys::GeoKeys;
#[cfg(any(test, feature = "internals"))]
pub use whole::pyramid_of;
pub use whole::{decode_band, decode_image};
pub use write::ByteRaster;
