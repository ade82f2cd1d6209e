//! Grids of colours or heights.

pub mod hgt;
mod picture;

pub use picture::{Encoding, decode, kind, looks_like_heights, without_border};
