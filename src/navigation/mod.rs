//! Getting about, with no renderer involved: camera moves, flights, the tour and the sun.

mod aids;
mod flight;
mod framing;
mod pilot;
mod sun;
mod tour;

pub use aids::Aid;
pub use flight::Flight;
pub use framing::{HOME, looking_at, opening_pose, showing, vantage};
pub use pilot::{Gesture, Pilot};
pub use sun::Moment;
pub use tour::TOUR;

#[cfg(test)]
mod tests;
