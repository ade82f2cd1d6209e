//! Mouse and keyboard input.
//!
//! `mouse` and `controls` move the camera directly. `hotkeys` and the UI's buttons send an `Action`, which `actions`
//! carries out.

pub mod actions;
pub mod controls;
pub mod hotkeys;
mod keys;
mod mouse;
