//! Layers.

pub mod features;
pub mod labels;
pub mod list;
pub mod loader;
