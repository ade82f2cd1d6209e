//! The layers of a running globe.
//!
//! `loader` and the UI change the `list`. When it changes, the streamer gets a new stack, `features` prepares its
//! overlays, and `labels` places their markers.

pub mod features;
pub mod ground_fits;
pub mod labels;
pub mod list;
pub mod loader;
pub mod moving;
