//! App.

pub mod capture;
pub mod error;
pub mod pacing;
pub mod plugin;
pub mod run;
pub mod systems;
pub mod task;
pub mod title;
