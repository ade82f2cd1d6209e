//! Loads and evicts tiles as the view changes.
//!
//! The [`Streamer`] runs on the frame's thread. Each frame it receives finished tiles into `loaded_tiles`, updates
//! the `current_selection`, and has `planning` and the `preloader` list the missing tiles. The `scheduler` runs those
//! requests through the `tile_loader` in the background. The two sides share channels, and no lock. Commands use
//! `settle`, which blocks until a view has loaded.

mod budget;
mod current_selection;
mod detail;
mod layer_warnings;
mod loaded_tiles;
mod lookahead;
mod options;
mod planning;
mod preloader;
mod retry_queue;
mod revision;
mod scheduler;
mod settle;
mod status;
mod streamer;
mod tile_loader;
mod uploads;

pub use layer_warnings::LayerWarning;
pub use options::TilesetOptions;
pub use settle::Settled;
pub use streamer::Streamer;
pub use uploads::Upload;

#[cfg(test)]
mod tests;
