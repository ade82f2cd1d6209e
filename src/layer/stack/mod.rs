//! The ordered layers, and how they are composited.
//!
//! `layers` holds the [`Stack`](super::Stack). A request goes to each `height_layer` or `colour_layer` from the top
//! down, and `composite` samples the results as one surface. `stack_file` saves a stack as JSON.

pub mod colour_layer;
pub mod composite;
mod ground;
pub mod height_layer;
pub mod inputs;
pub mod layers;
pub mod stack_file;
