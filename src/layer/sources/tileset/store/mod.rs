//! Store.

pub mod access;
pub mod folder;
pub mod listing;
pub mod mbtiles;
pub mod pmtiles;
