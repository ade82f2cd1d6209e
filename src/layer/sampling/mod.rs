//! Sampling.

pub mod edge_blend;
pub mod relief;
pub mod resample;
pub mod sample_grid;
