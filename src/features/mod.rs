//! Things that have a place on the globe: named places, the features of overlays, and their labels.

mod elevated;
pub mod gazetteer;
pub mod labels;
mod prepare;
mod track;

pub use elevated::Airborne;
pub use prepare::{Staged, stage};
pub use track::{Track, TrackPoint, is_track};

#[cfg(test)]
mod tests;
