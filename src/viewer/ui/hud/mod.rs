//! Hud.

pub mod credits;
pub mod footer;
pub mod labels;
pub mod legend;
pub mod messages;
pub mod minimap;
pub mod places;
pub mod search;
pub mod sight_marks;
pub mod tour;
pub mod welcome;
