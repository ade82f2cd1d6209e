//! Chooses which places are labelled, and where. It draws nothing.
//!
//! Markers are indexed in a [`MarkerSet`]. Each frame, `search` finds those in range that pass the culling tests.
//! `placer` then casts rays to them, and gives the most important ones a free slot from `layout`.

mod built_in;
mod index;
mod layout;
mod marker;
mod placer;
mod search;
mod viewpoint;

pub use built_in::{BUILT_IN, is_built_in, of_places};
pub use index::MarkerSet;
pub use layout::TEXT_SIZE;
pub use marker::{Elevation, Kind, Marker};
pub use placer::{Label, ListedLabel, Placer};
pub use viewpoint::Viewpoint;

#[cfg(test)]
mod tests;
