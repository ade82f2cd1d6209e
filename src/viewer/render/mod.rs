//! Drawing the terrain and the sky.

mod grain;
pub mod ink;
pub mod material;
pub mod quality;
pub mod scene;
pub mod shaders;
pub mod shed;
pub mod sky;
mod texture;
pub mod tiles;
mod uploads;
