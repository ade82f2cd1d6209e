//! Shading.

pub mod horizon_map;
pub mod imagery;
pub mod stitch;
pub mod texture;
