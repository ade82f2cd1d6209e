//! Stack.

pub mod colour_layer;
pub mod composite;
pub mod height_layer;
pub mod inputs;
pub mod layers;
pub mod stack_file;
