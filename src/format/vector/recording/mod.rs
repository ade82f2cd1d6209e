//! What receivers and flight recorders write: FIT, TCX, IGC and NMEA.
//!
//! Each reader passes its positions and times to a [`track::RecordedTrack`], which adds one timed line to the document.

pub mod fit;
pub mod igc;
pub mod nmea;
pub mod tcx;
mod track;
