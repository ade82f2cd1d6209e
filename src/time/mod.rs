//! The clock, and where things are at a time: the sun, satellites and timed tracks.
//!
//! Times are seconds since 1970 in UTC, as `f64`. A [`Moment`] is a whole second that the user gives or stores. The
//! [`Clock`] holds the window's time. `sun`, `orbit` and `timed_path` are functions from time to position.

mod clock;
mod epochs;
mod iso;
mod orbit;
mod sun;
mod timed_path;

pub use clock::Clock;
pub use epochs::Epochs;
pub use iso::{iso_time, parse_time, readable_duration, readable_time};
pub use orbit::{Ephemeris, MAX_TRUSTED_DAYS, MeanElements, Satellite};
pub use sun::{Moment, sun_direction};
pub use timed_path::{Fix, TimedPath};

pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 24.0 * HOUR;
