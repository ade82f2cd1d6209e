//! A tile's geometry.
//!
//! `ground` samples the stack's heights into a surface, and `tile_mesh` turns that into vertices with skirts.
//! `draped_polylines` lays the overlays' lines on it as a `polyline_mesh`. `ray` intersects a ray with it.

pub mod draped_polylines;
pub mod ground;
pub mod polyline_mesh;
pub mod ray;
pub mod tile_mesh;
