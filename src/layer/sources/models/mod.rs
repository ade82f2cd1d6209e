//! Models: 3D Tiles, and lone glTF files or tiles.
//!
//! `open` reads the root file and makes a `source` of it. Each of its tiles is a `tileset_tile`, which fetches and
//! decodes its content through `files`. `placement` applies `#at`. `audit` walks any model's tree for `check`.

mod audit;
mod files;
mod open;
mod placement;
mod source;
mod tileset_tile;

pub use open::{ROOT_NAME, is_archive, is_on_earth, open, read_root};
pub use source::ModelSource;
