//! The bounds that culling uses for a tile.
//!
//! `blocks` finds the height range in each part of the tile, and `bounds` derives the box, the occludee points for
//! each `floor`, and the skyline's footprint. `bounding_planes` tightens that footprint, and `crest_lines` makes the
//! lines that hide other tiles.

pub mod blocks;
pub mod bounding_planes;
pub mod bounds;
pub mod crest_lines;
pub mod crest_placer;
pub mod floor;
