//! The building blocks that the panels and the HUD share: cards, fonts and round numbers.

pub mod cards;
pub mod fonts;
pub mod list;
pub mod place_box;
pub mod round;
