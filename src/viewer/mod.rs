//! The Bevy viewer: [`GlobePlugin`], and the window and screenshot apps that use it.
//!
//! Each frame runs the three [`GlobeSystems`] sets. `input` moves the camera. `globe` has the streamer select tiles.
//! Then `render` shows them, `tools` update their answers, and `ui` draws the panels.

pub mod app;
mod camera;
mod clock;
mod globe;
mod input;
pub mod layers;
mod objects;
mod palette;
mod render;
mod settings;
mod spelling;
pub mod tools;
mod ui;
mod units;

pub use app::capture::save_image;
pub use app::error::ViewerError;
pub use app::plugin::{GlobePlugin, InitialState};
pub use app::recorder::Recorder;
pub use app::run::{render, require_display, require_gpu, run_window};
pub use app::systems::GlobeSystems;
pub use camera::GlobeCamera;

pub use globe::Globe;
pub use layers::list::{Layer, LayerState};
pub use objects::{GeoPosition, HorizonCulled};
pub use settings::SettingsFile;
pub use ui::ScreenshotUi;

#[cfg(test)]
mod portability_tests;
