//! Open.

pub mod opener;
pub mod raster_files;
pub mod recognise;
