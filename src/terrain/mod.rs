//! Builds the globe's tiles from a stack's samples.
//!
//! The globe has one geographic quadtree. Geographic meshes are used as they are, and everything else is sampled onto
//! it. `mesh` makes a tile's geometry, `shading` its textures, and `occlusion` its culling bounds. `build` combines
//! them into a [`Tile`] for the quadtree and [`Graphics`] for the renderer.

mod build;
pub mod mesh;
pub mod occlusion;
pub mod shading;
mod tile;

pub use build::{BuiltTile, Graphics};
pub use mesh::ground::TileGeometry;
pub use mesh::polyline_mesh::{LineStyle, PolylineMesh, STEPS_PER_METRE};
pub use mesh::ray::Ray;
pub use mesh::tile_mesh::{Indices, TileMesh};
pub use occlusion::blocks::Blocks;
pub use occlusion::bounds::{Occludee, TileBounds};
pub use occlusion::floor::{ByShape, FLOORS, Floor, OccluderShape};
pub use shading::horizon_map::{Surroundings, casts_shadows};
pub use shading::imagery::{ImageryGraphics, TileImagery};
pub use shading::stitch::Neighbourhood;
pub use shading::texture::Texture;
#[cfg(test)]
pub use tile::RENDERER_BYTES;
pub use tile::{HeightErrorBound, SMOOTH_LEVEL, Tile, TileSources};

#[cfg(test)]
mod tests;
