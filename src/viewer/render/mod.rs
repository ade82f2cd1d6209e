//! Draws the terrain, the models, the lines and the sky.
//!
//! `uploads` turns the streamer's graphics into Bevy assets and entities. Each frame, `tiles` shows and places those
//! in the selection, and `scene` updates the uniforms that all materials share. The `.wgsl` files beside them shade
//! the result. `models` does all of that for models.

pub mod material;
mod model_material;
pub mod models;
mod noise;
pub mod polylines;
pub mod projection;
pub mod quality;
pub mod scene;
pub mod shaders;
pub mod sky;
mod texture;
pub mod tiles;
mod uploads;
pub mod vehicles;
pub mod viewshed;
