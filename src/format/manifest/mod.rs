//! Documents that describe a tileset.

pub mod availability;
mod description;
mod json;
mod recognise;
pub mod template;
mod tilemap;

pub use description::Manifest;
pub use json::from_metadata;
pub use recognise::parse;
