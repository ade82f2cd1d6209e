//! The sections of the side panel, and the cards that open beside it.
//!
//! Each file draws one section or card from the UI's parameters, and sends an action when a control is used.

pub mod analysis_card;
pub mod bookmarks;
pub mod commands;
pub mod counts;
pub mod cross_section;
pub mod drawing_card;
pub mod drawings;
pub mod feature_card;
pub mod folders;
pub mod help;
pub mod inspector;
pub mod lab;
pub mod layers;
pub mod model_inspector;
pub mod object_card;
pub mod photo_card;
pub mod plots;
pub mod sight_profile;
pub mod slice;
pub mod view;
pub mod visibility;
