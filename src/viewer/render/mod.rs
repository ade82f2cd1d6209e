//! Drawing the terrain and the sky.

pub mod material;
mod noise;
pub mod polylines;
pub mod quality;
pub mod scene;
pub mod shaders;
pub mod sky;
mod texture;
pub mod tiles;
mod uploads;
pub mod viewshed;
