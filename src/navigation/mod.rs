//! Getting about, with no renderer involved: camera moves, flights, the tour and the sun.

mod aids;
mod arrival;
mod flight;
mod framing;
mod pilot;
mod ride;
mod sights;
mod tour;

pub use aids::Aid;
pub use arrival::{Landmark, arriving};
pub use flight::Flight;
pub use framing::{HOME, closing_in, opening_pose, showing, vantage};
pub use pilot::{Gesture, Pilot};
pub use ride::Ride;
pub use sights::{SIGHTS, Sight};
pub use tour::{TOUR, showcase};

#[cfg(test)]
mod tests;
