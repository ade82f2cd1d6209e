//! Rasters in formats other than GeoTIFF: grids in text, DTED, raw bands, VRT and GeoPackage.
//!
//! `kind` tells the formats apart. Each opens as a `Dataset`, which as in GDAL is a grid of bands that can be read by
//! rectangles. `open` places a dataset with its sidecars, and `levels` turns its samples into heights or colours.

mod bands;
pub mod geopackage;
mod kind;
mod levels;
mod open;
mod raw;
mod vrt;
mod whole;

pub use kind::{DatasetKind, is_listed_dataset};
pub use open::{describe, open};
