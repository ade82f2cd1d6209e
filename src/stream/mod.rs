//! Keeps a quadtree filled: what to load next, the workers, budgets and eviction.
//!
//! The [`Streamer`] belongs to the frame, and owns the tree. It sends [`order`]s to the [`dispatcher`] and takes in
//! arrivals, both through channels. No lock is shared between the two sides.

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

pub use layer_warnings::Remark;
pub use options::Criteria;
pub use settle::Settled;
pub use streamer::Streamer;
pub use uploads::Upload;

#[cfg(test)]
mod tests;
