//! Time, and the position of the sun.

mod sun;

pub use sun::Moment;
