//! Containers of other files.

pub mod compression;
pub mod pmtiles;
