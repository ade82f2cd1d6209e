//! A tile's textures.
//!
//! `imagery` composites the stack's colours, and `horizon_map` gives shadows and sky light. `stitch` matches slopes
//! across tile edges. `texture` adds mipmaps and packs the result for the GPU.

pub mod horizon_map;
pub mod imagery;
pub mod stitch;
pub mod texture;
