//! Widgets.

pub mod cards;
pub mod fonts;
pub mod round;
