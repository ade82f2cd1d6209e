//! Loads and evicts tiles as the view changes.
//!
//! The [`Streamer`] runs on the frame's thread. Each frame it receives finished tiles into `loaded_tiles`, updates
//! the `current_selection`, and has `planning` and the `preloader` list the missing tiles. The `scheduler` runs those
//! requests in the background, through the `scene_loader` and its `tile_loader`. The two sides share channels, and no
//! lock. The `model_streamer` then does the same for models, against the terrain's finished culling. Commands use
//! `settle`, which blocks until a view has loaded.

mod budget;
mod current_selection;
mod detail;
mod layer_warnings;
mod loaded_tiles;
mod lookahead;
mod memory_shares;
mod model_streamer;
mod options;
mod planning;
mod preloader;
mod retry_queue;
mod revision;
mod scene_loader;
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
