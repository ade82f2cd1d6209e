//! Grids of colours or heights.

mod encoding;
pub mod hgt;
mod picture;

pub use encoding::{Encoding, Packing, is_all_blank, looks_like_heights};
pub use picture::{decode, kind, without_border};
