//! Layers of heights and colours, their coverage, the stack, and recognising a source.
//!
//! Each kind of layer implements [`source::Source`]. To add a format, write one, and name it in `recognise` and [`open`].

pub mod open;
pub mod presets;
pub mod progress;
pub mod report;
pub mod sampling;
pub mod source;
pub mod sources;
mod spec;
pub mod stack;

pub use sampling::relief::{Relief, Spot};
pub use sampling::resample::Filter;
pub use sampling::sample_grid::{Lattice, texture_cells};
pub use sources::derived::Derived;
pub use spec::{Datum, LayerSpec, Role};
pub use stack::colour_layer::Paint;
pub use stack::composite::{Contribution, LayerId, Showing, StackedColours, StackedHeights};
pub use stack::layers::{Entry, ShownOverlay, Stack};

#[cfg(test)]
mod tests;
