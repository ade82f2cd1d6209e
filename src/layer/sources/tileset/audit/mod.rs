//! The `check` command's audit of a tileset.
//!
//! `walk` visits the tiles from the top and fills the report. `mesh` holds the tests for one mesh tile and its edges.

pub mod mesh;
pub mod walk;
