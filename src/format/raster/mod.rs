//! Grids of colours or heights.

pub mod control_points;
mod encoding;
pub mod hgt;
pub mod metadata;
pub mod packed;
mod picture;
pub mod tiff;
pub mod world_file;

pub use encoding::{Encoding, Packing, is_all_blank, looks_like_heights};
pub use picture::{decode, decode_within, kind, without_border};
