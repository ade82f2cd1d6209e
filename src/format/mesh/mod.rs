//! Terrain meshes: quantized mesh and heightmap.

mod heightmap;
mod kind;
mod quantized;
mod tile;

pub use kind::MeshFormat;
pub use tile::{Header, MeshTile, SPAN, grid_triangles};
