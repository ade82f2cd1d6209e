//! Opens a layer from what the user typed.
//!
//! `recognise` finds what is at a location by its content, and `opener` builds the matching source. `raster_files`
//! handles folders and archives of rasters.

pub mod opener;
pub mod raster_files;
pub mod recognise;
