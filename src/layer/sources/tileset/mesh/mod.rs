//! Tilesets of quantized meshes or heightmaps.
//!
//! `tiles` fetches and decodes them, and reads their lists of children. `source` answers a request with one mesh as
//! it is, or by sampling several.

pub mod source;
pub mod tiles;
