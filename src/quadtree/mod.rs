//! Which tiles to draw, load and forget. No renderer is involved.

mod budget;
mod estimate;
mod explain;
mod guess;
mod heights;
mod loader;
mod planet;
mod pump;
mod quad;
mod residency;
mod rules;
mod select;
mod selection;
mod selector;
mod settle;
mod streamer;
mod tree;

pub use crate::io::runtime;
pub use estimate::Estimate;
pub use explain::{Explanation, TestedPoint};
pub use planet::{Measured, Planet};
pub use pump::Pump;
pub use rules::Rules;
pub use selection::{Counts, Culling, Selection, Stop, Verdict, Want};
pub use selector::{InsertError, TileSelector};
pub use settle::Settled;
pub use streamer::{Criteria, Status, Streamer, Upload};
pub use tree::Quadtree;

#[cfg(test)]
mod soundness_tests;
#[cfg(test)]
mod tests;
