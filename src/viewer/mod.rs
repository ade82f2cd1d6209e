//! The Bevy side: plugins with one job each, and the programs built from them.

mod app;
mod camera;
mod capture;
mod choice;
mod errand;
mod error;
mod globe;
mod input;
mod lab;
mod labels;
mod layer_list;
mod lookout;
mod objects;
mod overlay;
mod overlays;
mod pacing;
mod palette;
mod plugin;
mod render;
mod settings;
mod spelling;
mod switching;
mod systems;
mod title;

pub use app::{render, require_display, require_gpu, run_window};
pub use camera::GlobeCamera;
pub use capture::save_picture;
pub use error::ViewerError;
pub use globe::Globe;
pub use layer_list::{Layer, LayerState};
pub use objects::{GeoPosition, HorizonCulled};
pub use overlay::Still;
pub use plugin::{GlobePlugin, Opening};
pub use settings::SettingsFile;
pub use systems::GlobeSystems;

#[cfg(test)]
mod portability_tests;
