//! Tools.

pub mod feature_selection;
pub mod lab;
pub mod visibility;
