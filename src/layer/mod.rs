//! Layers of heights and colours, their coverage, the stack, and recognising a source.
//!
//! Each kind of layer implements [`source::Source`]. To add a format, write one, and name it in `recognise` and [`open`].

mod colour_layer;
mod derived;
pub mod embedded;
mod files;
pub mod geotiff;
mod grid;
mod height_layer;
mod inputs;
mod lattice;
pub mod open;
pub mod overlay;
pub mod presets;
pub mod progress;
mod raster_files;
mod recognise;
mod relief;
pub mod report;
mod resample;
mod rim;
mod service;
pub mod source;
mod spec;
mod stack;
pub mod stack_file;
mod stacked;
mod tileset;
mod unread;

pub use colour_layer::Paint;
pub use derived::Derived;
pub use lattice::{Lattice, texture_cells};
pub use relief::{Relief, Spot};
pub use resample::Filter;
pub use spec::{Datum, LayerSpec, Role};
pub use stack::{Entry, ShownOverlay, Stack};
pub use stacked::{Contribution, LayerId, Showing, StackedColours, StackedHeights};

#[cfg(test)]
mod tests;
