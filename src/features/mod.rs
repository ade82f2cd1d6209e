//! Things that have a place on the globe: named places, the features of overlays, and their labels.

mod airborne;
pub mod gazetteer;
pub mod labels;
mod stage;
mod track;

pub use airborne::Airborne;
pub use stage::{Staged, stage};
pub use track::{Track, TrackPoint, is_track};

#[cfg(test)]
mod tests;
