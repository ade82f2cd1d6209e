//! Where a tileset's bytes are kept: files and URLs, MBTiles or PMTiles.
//!
//! Each gives a `Store`, which reads a tile by its address, and if it can, an `Index` or a `listing` of the tiles
//! that exist.

pub mod access;
pub mod folder;
pub mod listing;
pub mod mbtiles;
pub mod pmtiles;
