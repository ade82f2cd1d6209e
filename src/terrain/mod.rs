//! From decoded source data to the globe's own tiles: surface, bounds, mesh and textures.
//!
//! The globe has one geographic quadtree. Geographic meshes are used as they are; everything else is sampled onto it.

mod blocks;
mod bounds;
mod earth;
mod floor;
mod ground;
mod lattice;
mod layers;
mod marble;
mod mesh;
mod mesh_layer;
mod raster_layer;
mod relief;
mod resample;
mod srtm_layer;

mod texture;
mod tile;

pub use blocks::Blocks;
pub use bounds::{Occludee, TileBounds};
pub use floor::{ByShape, FLOORS, Floor, Shape};
pub use layers::{Datum, Layers, Role, Sources, guess_role};
pub use mesh::TileMesh;
pub use relief::Relief;

pub use texture::Texture;
pub use tile::{Built, Graphics, Stray, Tile};

#[cfg(test)]
mod tests;
