//! The window's interactive tools.
//!
//! Each keeps its state in a resource, which the UI reads and changes. `visibility` computes sight lines and
//! viewsheds, `feature_selection` picks features, and `lab` inspects culling.

pub mod feature_selection;
pub mod lab;
pub mod sky_view;
pub mod visibility;
