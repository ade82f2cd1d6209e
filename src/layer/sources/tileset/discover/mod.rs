//! Works out how a tileset is laid out, since its manifest may be missing or wrong.
//!
//! `open` starts from the manifest. With an index, `candidates` picks the `numbering` that fits the listed tiles.
//! Without one, `probe` tests the hints by fetching tiles. `coverage` then finds where the real data is.

pub mod candidates;
pub mod coverage;
pub mod explore;
pub mod numbering;
pub mod open;
pub mod options;
pub mod probe;
