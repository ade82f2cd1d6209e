//! Layers of terrain, imagery, features and models.
//!
//! `open` turns a [`LayerSpec`] into one or more [`source::Source`]s, whose implementations are in `sources`. A
//! [`Stack`] orders them. To build a tile, the stack loads a window of each source under the tile's region, and
//! `sampling` filters those windows onto the tile's grid. A model's source is a tree of its own, of `model_tile`s.
//!
//! To add a format, implement `Source`, and name it in `open::recognise` and `open::opener`.

mod derived_kind;
pub mod model_tile;
pub mod moving;
pub mod open;
pub mod presets;
pub mod progress;
pub mod report;
pub mod sampling;
pub mod source;
pub mod sources;
mod spec;
pub mod stack;

pub use derived_kind::Derived;
pub use sampling::relief::{GroundSample, Relief};
pub use sampling::resample::Filter;
pub use sampling::sample_grid::{SampleGrid, texture_cells};
pub use spec::{Datum, LayerSpec, MAX_OFFSET, ModelPosition, Role};
pub use stack::colour_layer::CompositeColour;
pub use stack::composite::{Contribution, LayerId, LayerOutcome, StackedColours, StackedHeights};
pub use stack::layers::{ShownOverlay, Stack, StackEntry};

#[cfg(test)]
mod tests;
