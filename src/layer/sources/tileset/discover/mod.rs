//! Discover.

pub mod candidates;
pub mod coverage;
pub mod explore;
pub mod numbering;
pub mod open;
pub mod options;
pub mod probe;
