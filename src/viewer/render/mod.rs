//! Drawing the terrain and the sky.

mod grain;
pub mod material;
pub mod scene;
pub mod sky;
pub mod tiles;
mod uploads;
