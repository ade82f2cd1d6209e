//! Which tiles to draw, load and forget. No renderer is involved.

mod budget;
mod estimate;
mod explain;
mod heights;
mod loader;
mod pump;
mod select;
mod selection;
mod selector;
mod settle;
mod streamer;
mod tree;

pub use estimate::Estimate;
pub use explain::Explanation;
pub use loader::runtime;
pub use pump::Pump;
pub use selection::{Counts, Culling, Selection, Stop, Verdict};
pub use selector::{InsertError, TileSelector};
pub use settle::Settled;
pub use streamer::{Criteria, Status, Streamer, Upload};
pub use tree::Quadtree;

#[cfg(test)]
mod soundness_tests;
#[cfg(test)]
mod tests;
