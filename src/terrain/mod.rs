//! From a stack's samples to the globe's own tiles: surface, bounds, mesh and textures.
//!
//! The globe has one geographic quadtree. Geographic meshes are used as they are; everything else is sampled onto it.

mod blocks;
mod bounds;
mod build;
mod crest_lines;
mod crest_placer;
mod drape;
mod floor;
mod ground;
mod ink;
mod ink_mesh;
mod mesh;
mod ray;
mod roofs;
mod shelter;
mod stitch;
mod texture;
mod tile;

pub use blocks::Blocks;
pub use bounds::{Occludee, TileBounds};
pub use build::{Built, Graphics};
pub use drape::{Cover, Drape};
pub use floor::{ByShape, FLOORS, Floor, Shape};
pub use ground::Ground;
pub use ink_mesh::{InkMesh, Pen, STEPS_PER_METRE};
pub use mesh::{Indices, TileMesh};
pub use ray::Ray;
pub use shelter::{Surroundings, casts_shadows};
pub use stitch::Neighbourhood;
pub use texture::Texture;
#[cfg(test)]
pub use tile::RENDERER_BYTES;
pub use tile::{Provenance, SMOOTH_LEVEL, Stray, Tile};

#[cfg(test)]
mod tests;
