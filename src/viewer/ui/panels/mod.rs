//! Panels.

pub mod bookmarks;
pub mod counts;
pub mod cross_section;
pub mod feature_card;
pub mod folders;
pub mod help;
pub mod inspector;
pub mod lab;
pub mod layers;
pub mod plots;
pub mod slice;
pub mod view;
pub mod visibility;
