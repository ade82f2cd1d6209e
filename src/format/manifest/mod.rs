//! Tileset manifests: `layer.json`, TileJSON and `tilemapresource.xml`.
//!
//! `recognise` picks the parser by content, and each parser fills the same [`Manifest`].

pub mod availability;
mod description;
mod json;
pub mod openlayers;
mod recognise;
pub mod template;
mod tilemap;

pub use description::{CustomGrid, Manifest};
pub use json::from_metadata;
pub use recognise::parse;
