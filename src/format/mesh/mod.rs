//! Terrain meshes: quantized mesh and heightmap.
//!
//! Both decode to a [`MeshTile`], which becomes a [`Surface`]: indexed triangles that answer height queries.

mod heightmap;
mod kind;
mod quantized;
mod surface;
mod tile;

pub use kind::MeshFormat;
pub use tile::{Header, MeshTile, SPAN, grid_triangles};

pub use surface::{GRID_CELLS, INDEX_SIDE, Surface, cells_under, gradient, weights};
