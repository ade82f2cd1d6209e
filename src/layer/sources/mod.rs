//! Sources.

pub mod derived;
pub mod embedded;
pub mod features;
pub mod files;
pub mod geotiff;
pub mod grid;
pub mod ogc;
pub mod tileset;
pub mod unread;
