//! The parts of the UI that float over the view: labels, credits, messages, search and the minimap.
//!
//! Each has a function that `ui::draw` calls once a frame with the UI's parameters.

pub mod credits;
pub mod dock;
pub mod drawing_marks;
pub mod footer;
pub mod labels;
pub mod legend;
pub mod marks;
pub mod messages;
pub mod minimap;
pub mod object_marks;
pub mod online;
pub mod places;
pub mod search;
pub mod sight_marks;
pub mod sky_marks;
pub mod timeline;
pub mod tour;
pub mod welcome;
