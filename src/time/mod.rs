//! Time, and the position of the sun.
//!
//! A [`Moment`] is parsed from `--time` or set in the window, and gives the renderer the sun's direction.

mod sun;

pub use sun::Moment;
