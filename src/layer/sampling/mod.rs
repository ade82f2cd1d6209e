//! Samples layer data onto a tile's grid.
//!
//! A `sample_grid` gives the positions, and `resample` filters a source's pixels at them. `edge_blend` ramps a
//! layer's edge into the terrain beneath, and `relief` derives the slopes that light a tile.

pub mod edge_blend;
pub mod relief;
pub mod resample;
pub mod sample_grid;
