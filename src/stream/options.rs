//! The user's options for streaming: the culling mode, the detail and the limits.

use std::ops::RangeInclusive;

use crate::quadtree::Culling;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TilesetOptions {
    pub culling: Culling,
    pub max_screen_error: f64,
    /// The same for models, as CesiumJS measures it.
    pub max_model_error: f64,
    pub exaggeration: f64,
    pub max_tiles: usize,
    /// In bytes.
    pub memory: usize,
}

impl TilesetOptions {
    pub const SCREEN_ERRORS: RangeInclusive<f64> = 0.05..=1000.0;
    pub const MODEL_ERRORS: RangeInclusive<f64> = 1e-9..=1e6;
    pub const EXAGGERATIONS: RangeInclusive<f64> = 0.0..=100.0;
    pub const MIN_MEMORY: usize = 16 << 20;
}

impl Default for TilesetOptions {
    fn default() -> Self {
        Self {
            culling: Culling::default(),
            max_screen_error: 2.0,
            max_model_error: 16.0,
            exaggeration: 1.0,
            max_tiles: 1400,
            memory: 512 << 20,
        }
    }
}
