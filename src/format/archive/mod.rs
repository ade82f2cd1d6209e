//! Containers: gzip, zip and PMTiles. Each gives the bytes of the files inside it.

pub mod compression;
pub mod pmtiles;
