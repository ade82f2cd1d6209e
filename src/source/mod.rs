//! Where bytes come from: the embedded Earth, HTTP and its disk cache, folders and archives.

pub mod embedded;

mod folder;

mod mbtiles;

mod open;
mod pmtiles;
pub mod presets;
mod probe;
mod tileset;

pub use open::{Cells, Opened, open};
pub use tileset::Tileset;

#[cfg(test)]
mod tests;
