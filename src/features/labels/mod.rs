//! Which places are named in a view, and where their names go. It draws nothing.

mod built_in;
mod index;
mod layout;
mod marker;
mod placer;
mod search;
mod viewpoint;

pub use built_in::BUILT_IN;
pub use index::MarkerSet;
pub use layout::TEXT_SIZE;
pub use marker::{Elevation, Kind, Marker};
pub use placer::{Label, Listed, Placer};
pub use viewpoint::Viewpoint;

#[cfg(test)]
mod tests;
