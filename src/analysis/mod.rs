//! Heights, sight lines and viewsheds, on the ellipsoid and over any stack of layers.
//!
//! They load the ground that they need, whatever any camera sees. Ground that fails to load is an error.

mod disc;
mod error;
mod ground;
mod height_field;
mod provenance;
mod scattered_heights;
mod sight_line;
mod survey;
mod sweep;
mod viewshed;

pub use error::SurveyError;
pub use ground::{Probe, Station, USUAL_REFRACTION, spot_at};
pub use provenance::Provenance;
pub use scattered_heights::{Underfoot, underfoot};
pub use sight_line::{ProfilePoint, Sight, SightOptions, sight};
pub use survey::Survey;
pub use viewshed::{Viewshed, ViewshedOptions, viewshed};

/// Told how many parts of the work are done, and of how many.
pub type Progress<'a> = &'a (dyn Fn(usize, usize) + Sync);

#[cfg(test)]
mod raster_tests;
#[cfg(test)]
mod ridge_tests;
#[cfg(test)]
mod tests;
