//! Decodes the files of 3D Tiles 1.0 and 1.1.
//!
//! `tileset` reads the JSON tree, and `implicit` the subtrees of an implicit one. `content` tells a tile's format by
//! its first bytes and passes it on: to `b3dm`, `i3dm` or `pnts`, which share `tables`, or straight to the glTF decoder.

mod b3dm;
mod batch_table;
mod content;
mod i3dm;
mod implicit;
mod pnts;
mod tables;
mod tileset;

pub use content::{TileContent, decode_content, is_model};
pub use implicit::{ImplicitId, ImplicitTiling, Subtree};
pub use tileset::{DeclaredVolume, Refine, Tile, Tileset};

#[cfg(test)]
mod tests;
