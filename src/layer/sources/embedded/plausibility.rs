//! Judges a layer's heights against the built-in Earth's, which catches a wrong encoding, unit or place.

use super::HEIGHTS;
use crate::geodesy::{HeightRange, Region};

/// The built-in heights are means over 9 km, and a great peak stands about this many metres over the highest of them.
const TOLERANCE: f32 = 1500.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plausibility {
    FarBelow,
    Near,
    FarAbove,
}

impl Plausibility {
    /// Compares a height range with the built-in Earth's. At sea, both the seabed and the surface count as near.
    pub fn of(heights: HeightRange, region: &Region) -> Self {
        let built_in = HEIGHTS.span(region, 2);
        if heights.high < built_in.low - TOLERANCE {
            Self::FarBelow
        } else if heights.low > built_in.high.max(0.0) + TOLERANCE {
            Self::FarAbove
        } else {
            Self::Near
        }
    }
}
