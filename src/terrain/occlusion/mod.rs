//! Occlusion.

pub mod blocks;
pub mod bounding_planes;
pub mod bounds;
pub mod crest_lines;
pub mod crest_placer;
pub mod floor;
