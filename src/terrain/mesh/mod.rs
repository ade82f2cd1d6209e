//! Mesh.

pub mod draped_polylines;
pub mod ground;
pub mod polyline_mesh;
pub mod ray;
pub mod tile_mesh;
