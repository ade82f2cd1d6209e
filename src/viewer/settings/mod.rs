//! What the window keeps between runs.

mod file;
pub mod persistence;

pub use file::{Bookmark, Settings, SettingsFile};
