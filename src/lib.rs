#![doc = include_str!("../docs/library.md")]
#![cfg_attr(
    not(feature = "viewer"),
    allow(
        dead_code,
        unused_imports,
        reason = "parts of the core serve only the viewer"
    )
)]

mod analysis;
mod cli;
mod cull;
mod features;
mod format;
mod geodesy;
mod io;
mod layer;
mod models;
mod navigation;
mod quadtree;
mod stream;
mod terrain;
mod time;
#[cfg(feature = "viewer")]
mod viewer;

#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
#[cfg(test)]
mod testing;
// The test helpers are shared with the integration tests, so they refer to this crate by name.
#[cfg(test)]
extern crate self as horizon_globe;

pub use analysis::{
    Fresnel, HorizonOptions, HorizonPoint, HorizonProfile, LinePoint, Obstacle, Pass, Sight,
    SightOptions, Spell, Station, Survey, SurveyError, Viewshed, ViewshedOptions,
};
pub use cli::run_command_line;
pub use cull::{Horizon, Occluder, Scaled, View, Visibility};
pub use geodesy::{Ecef, Ellipsoid, Geodetic, Pose, TileId};
pub use glam::DVec3;
pub use io::ErrorKind;
pub use quadtree::{Counts, Culling, InsertError, Selection, Stop, TileSelector, Verdict};
#[cfg(feature = "viewer")]
pub use viewer::{
    GeoPosition, Globe, GlobeCamera, GlobePlugin, GlobeSystems, HorizonCulled, Layer, LayerState,
};
