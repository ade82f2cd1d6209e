//! Schedules the loading and eviction of any kind of tile.
//!
//! A kind of tile is a [`Loader`] with a [`TileKey`]. Each frame, the owner of a tile tree hands its [`Scheduler`] a
//! list of [`TileRequest`]s. A background dispatcher runs them, and each result comes back as an [`Arrival`].
//! [`Residency`] and [`MemoryBudget`] then decide which tiles to evict.

mod dispatcher;
mod handle;
mod memory;
mod request;
mod residency;

pub use dispatcher::{StaleJobs, Wake};
pub use handle::Scheduler;
pub use memory::{MemoryBudget, MemoryDemand};
pub use request::{Arrival, BaseTile, Loader, ParentUnavailable, Ticket, TileKey, TileRequest};
pub use residency::Residency;

#[cfg(test)]
mod tests;
