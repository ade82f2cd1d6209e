//! The Bevy side: plugins with one job each, and the programs built from them.

mod actions;
mod app;
mod camera;
mod capture;
mod controls;
mod globe;
mod grain;
mod history;
mod hotkeys;
mod lab;
mod lab_lines;
mod material;
mod objects;
mod overlay;
mod pacing;
mod palette;
mod persistence;
mod places;
mod plugin;
mod scene;
mod settings;
mod sky;
mod switching;
mod tiles;
mod title;

pub use app::{render, require_display, require_gpu, run_window};
pub use camera::GlobeCamera;
pub use capture::save_picture;
pub use globe::Globe;
pub use objects::{GeoPosition, HorizonCulled};
pub use plugin::{GlobePlugin, GlobeSystems, Opening};
pub use settings::SettingsFile;
