//! Image.

pub mod custom_grid;
pub mod decoder;
pub mod source;
pub mod tiles;
pub mod window;
