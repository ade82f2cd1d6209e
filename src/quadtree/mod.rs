//! The terrain quadtree, and the selection of tiles to draw and to load. It has no threads and does no I/O.
//!
//! `measure` computes a tile's bounds, and the [`Quadtree`] stores them four siblings to a `quad`. Each frame,
//! `select` traverses the tree for a view and fills a [`Selection`]. The other files answer questions about the tree
//! or a selection.

mod drawn;
mod estimate;
mod estimated_bounds;
mod explain;
mod fill_tiles;
mod forecast;
mod measure;
mod quad;
mod rules;
mod select;
mod selection;
mod selector;
mod tree;

pub use crate::cull::Verdict;
pub use drawn::DrawnGround;
pub use estimate::{Estimate, ModeComparison};
pub use explain::{Explanation, TestedPoint};
pub use measure::{BoundedTile, Planet};
pub use rules::SelectionOptions;
pub use selection::{Counts, Culling, MissingTile, Selection, Stop};
pub use selector::{InsertError, TileSelector};
pub use tree::Quadtree;

#[cfg(test)]
mod soundness_tests;

#[cfg(test)]
mod selector_tests;

#[cfg(test)]
mod memory_tests;
