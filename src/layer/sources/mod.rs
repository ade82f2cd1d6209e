//! The kinds of layer. Each implements [`Source`](super::source::Source).
//!
//! `grid` holds what all georeferenced rasters share, and `geotiff`, `dataset` and `ogc` build on it. `tileset` reads tile
//! pyramids, `features` reads vector files, and `embedded` is the built-in Earth.

pub mod buildings;
pub mod database;
pub mod dataset;
pub mod derived;
pub mod embedded;
pub mod features;
pub mod files;
pub mod geotiff;
pub mod grid;
pub mod models;
pub mod ogc;
pub mod orbits;
pub mod tileset;
pub mod unread;
