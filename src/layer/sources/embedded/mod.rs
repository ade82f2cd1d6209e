//! The Earth that is built into the program, and lies under every other layer.
//!
//! `data` decodes the embedded files on first use. `earth` and `blue_marble` are the global sources. Both
//! follow the shores in `water`. `catalogue` lists the finer regional insets that lie over them.

mod blue_marble;
mod catalogue;
mod data;
mod earth;
mod fade;
mod inset;
mod plausibility;
mod sea;
mod water;
#[cfg(test)]
mod water_tests;

pub use blue_marble::{BlueMarble, NoImagery};
pub use data::{GEOID, HEIGHTS, HEIGHTS_PER_DEGREE, sound};
pub use earth::{Earth, Sea};
pub use inset::FIRST_INSET_LEVEL;
pub use plausibility::Plausibility;
pub use sea::sea_surface;
