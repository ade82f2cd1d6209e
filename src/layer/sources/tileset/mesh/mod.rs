//! Mesh.

pub mod source;
pub mod tiles;
