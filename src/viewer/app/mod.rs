//! The Bevy app round the globe.
//!
//! `plugin` installs the globe's systems in any app, and `run` builds the program's own window and offscreen apps.
//! `pacing` redraws only while something changes, and `task` brings background results to a later frame.

pub mod capture;
pub mod error;
pub mod pacing;
pub mod plugin;
pub mod recorder;
pub mod run;
pub mod systems;
pub mod task;
pub mod title;
