//! Buildings, extruded from their footprints, as a model layer.
//!
//! The footprints come from `vector_tiles` or from a `footprint_file`. `tile` makes a quadtree of either, whose volumes
//! follow the terrain, so that a tile can be culled before it is fetched. `parts` drops the outlines that their parts
//! replace, and `extrusion` builds the walls and roofs.

mod extrusion;
mod footprint_file;
mod parts;
mod places;
mod source;
#[cfg(test)]
mod tests;
mod tile;
mod vector_tiles;

pub use footprint_file::{TOWN, built_in_town, open_file};
pub use vector_tiles::open_tileset;
