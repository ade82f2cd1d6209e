//! Decodes glTF into a [`Model`]: triangles, lines and points with their materials and their features' properties.
//!
//! `document` reads the JSON and the buffers, with `meshopt`. `scene` walks the nodes, and has `primitive` read each
//! mesh through `accessor` or `draco`. `material` and `metadata` add the rest. A model that refers to other files
//! asks for them through [`Resources`], and is decoded again once the caller has fetched them.

mod accessor;
mod decoded;
mod document;
pub mod draco;
mod material;
mod meshopt;
mod metadata;
pub mod numbers;
mod primitive;
mod properties;
mod resources;
mod scene;

pub use decoded::{
    AlphaMode, Geometry, Instance, Material, Model, Primitive, Texture, Topology, Wrap, srgb_byte,
};
pub use properties::{Column, Hierarchy, PropertyTable};
pub use resources::{DecodeContext, ModelError, Resources, data_uri};
pub use scene::{UpAxis, decode_gltf};
