//! Grids of colours or heights.

pub mod control_points;
mod encoding;
pub mod hgt;
pub mod metadata;
pub mod packed;
pub mod tiff;
mod web_image;
pub mod world_file;

pub use encoding::{Encoding, Packing, is_all_blank, looks_like_heights};
pub use web_image::{decode, decode_within, kind, without_border};
