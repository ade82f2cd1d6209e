//! The window's interactive tools.
//!
//! Each keeps its state in a resource, which the UI reads and changes. `visibility` computes sight lines and
//! viewsheds, `drawings` measures what is drawn, `feature_selection` picks features, `photo_view` matches a photo, and `lab` inspects culling.

pub mod drawings;
pub mod feature_selection;
pub mod lab;
pub mod photo_view;
pub mod sky_view;
pub mod visibility;
