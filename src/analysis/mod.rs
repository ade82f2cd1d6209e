//! Heights, sight lines and viewsheds, on the ellipsoid and over any stack of layers.
//!
//! They load the ground that they need, whatever any camera sees. Ground that fails to load is an error.

mod disc;
mod error;
mod field;
mod ground;
mod line;
mod provenance;
mod survey;
mod sweep;
mod underfoot;
mod viewshed;

pub use error::SurveyError;
pub use ground::{Probe, Station, USUAL_REFRACTION, spot_at};
pub use line::{ProfilePoint, Sight, SightOptions, sight};
pub use provenance::Provenance;
pub use survey::Survey;
pub use underfoot::{Underfoot, underfoot};
pub use viewshed::{Viewshed, ViewshedOptions, viewshed};

/// Told how many parts of the work are done, and of how many.
pub type Progress<'a> = &'a (dyn Fn(usize, usize) + Sync);

#[cfg(test)]
mod raster_tests;
#[cfg(test)]
mod ridge_tests;
#[cfg(test)]
mod tests;
