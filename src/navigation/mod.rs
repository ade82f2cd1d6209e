//! Camera movement, with no renderer involved.
//!
//! The `controller` turns input into poses, using a terrain interface to hold the ground and stay above it. `framing`
//! and `arrival` choose a pose that shows a region or a place, and a [`Flight`] moves to it. `tour` and
//! `scenic_views` list built-in poses.

mod arrival;
mod controller;
mod debug_drawing;
mod flight;
mod framing;
pub mod movie;
mod scenic_views;
mod surface;
mod tour;
mod track_camera;

pub use arrival::{Landmark, arriving};
pub use controller::{CameraController, Gesture};
pub use debug_drawing::DebugDrawing;
pub use flight::Flight;
pub use framing::{
    HOME, aimed, carried_with, closing_in, fitting, framing, opening_pose, showing, standing,
    vantage,
};
pub use movie::Shot;
pub use scenic_views::{SIGHTS, ScenicView};
pub use tour::{SATELLITE_SPEED, SATELLITE_STOP, TOUR, showcase};
pub use track_camera::{SECONDS as TRACK_SECONDS, TrackCamera};

#[cfg(test)]
mod tests;
pub use controller::TerrainQueries;
pub use surface::DrawnSurface;
