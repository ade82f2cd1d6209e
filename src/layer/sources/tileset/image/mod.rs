//! Tilesets of images, which hold imagery or encoded heights.
//!
//! `tiles` fetches and decodes them with the `decoder`. For a request, `source` picks a level, and `window` copies
//! the pixels together and fills holes from coarser levels. `custom_grid` handles tiles that are on neither global
//! grid.

pub mod custom_grid;
pub mod decoder;
pub mod source;
pub mod tiles;
pub mod window;
