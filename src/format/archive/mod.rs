//! Containers: gzip, zip, PMTiles, SQLite and GeoPackage. Each gives the files or the tables inside it.

pub mod compression;
pub mod geopackage;
pub mod pmtiles;
pub mod sqlite;
