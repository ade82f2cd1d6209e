//! Heights, sight lines, viewsheds, skylines, sunshine and passes.
//!
//! Each analysis reads the layer stack directly, at the finest resolution, whatever the camera sees. `ground` loads
//! the heights, `sight_line` and `sweep` trace rays over them, and `provenance` records which layers were used.
//! `obstacles` loads the models in the way, at full detail. Whatever fails to load is an error.
//! `clearance` and `min_height` give a planner's figures for a line, and `viewshed_files` writes a viewshed out.
//! `measurement` measures what the user draws. `horizon_profile` finds the skyline, and `sky` when things are over it. [`Survey`] is the blocking, public interface.

mod clearance;
mod disc;
mod error;
mod ground;
mod ground_fit;
mod height_field;
mod horizon_profile;
mod measurement;
mod min_height;
mod observers;
mod obstacles;
mod outlines;
mod profile_csv;
mod provenance;
mod ray_path;
mod scattered_heights;
mod sector;
mod sight_line;
mod sky;
#[cfg(test)]
mod sky_tests;
mod survey;
mod sweep;
mod viewshed;
mod viewshed_files;
mod viewshed_sweep;

pub use clearance::{FREQUENCIES, Fresnel, LinePoint, ProfilePoint, fresnel_radius};
pub use error::SurveyError;
pub use ground::{Probe, RADIO_REFRACTION, Station, USUAL_REFRACTION, spot_at};
pub use ground_fit::GroundFit;
pub use horizon_profile::{HorizonOptions, HorizonPoint, HorizonProfile, Ridge, horizon};
pub use measurement::{Measurement, Sketch, SketchKind};
pub use observers::{Observer, ObserverHeight, observers_in};
pub use obstacles::{Obstacle, model_height};
pub use provenance::Provenance;
pub use scattered_heights::{GroundHeight, ground_heights};
pub use sight_line::{Sight, SightOptions, sight};
pub use sky::{Pass, Sky, Spell, seconds_of};
pub use survey::{MAX_PASS_DAYS, MAX_SUNSHINE_DAYS, Survey, satellites_of};
pub use viewshed::{Viewshed, ViewshedOptions};
pub use viewshed_files::ViewshedFormat;
pub use viewshed_sweep::{coverage, viewshed};

/// A callback that receives the number of finished steps, and the total.
pub type Progress<'a> = &'a (dyn Fn(usize, usize) + Sync);

#[cfg(test)]
mod dataset_tests;
#[cfg(test)]
mod planning_tests;
#[cfg(test)]
mod raster_tests;
#[cfg(test)]
mod ridge_tests;
#[cfg(test)]
mod tests;
