//! Mouse and keys, and the actions that they ask for.

pub mod actions;
pub mod controls;
pub mod hotkeys;
mod keys;
mod mouse;
