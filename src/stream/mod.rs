//! Keeps a quadtree filled: what to load next, the workers, budgets and eviction.
//!
//! The [`Streamer`] belongs to the frame, and owns the tree. It sends [`order`]s to the [`dispatcher`] and takes in
//! arrivals, both through channels. No lock is shared between the two sides.

mod amends;
mod budget;
mod criteria;
mod current_selection;
mod detail;
mod job;
mod loaded_tiles;
mod lookahead;
mod planning;
mod preloader;
mod remarks;
mod revision;
mod scheduler;
mod settle;
mod status;
mod streamer;
mod uploads;

pub use criteria::Criteria;
pub use remarks::Remark;
pub use settle::Settled;
pub use streamer::Streamer;
pub use uploads::Upload;

#[cfg(test)]
mod tests;
