//! Trees of 3D content, and their selection. There are no threads and no I/O here.
//!
//! A worker turns a decoded model into `content`, which holds its true `bounds` and its `bvh`, and into `graphics` for
//! the renderer. The frame puts that in the [`ModelTree`]. Each frame, `select` walks the tree and asks the terrain's
//! finished [`Visibility`](crate::cull::Visibility) about each tile before it lists the tile as wanted. `queries`
//! casts rays at what has loaded.

mod bounds;
mod bvh;
mod content;
mod exaggeration;
mod graphics;
mod queries;
mod select;
mod selection;
mod tree;

pub use bounds::{ContentBounds, GroundProbe, extent_of};
pub use bvh::Bvh;
pub use content::{Content, ContentHit};
pub use graphics::{ModelGraphics, PrimitiveGraphics};
pub use queries::{DrawnModels, ModelExplanation};
pub use select::{MAX_VISITED, ModelView};
pub use selection::{ModelSelection, ModelStop};
pub use tree::{ModelKey, ModelTree, PreparedTile, TileState};
