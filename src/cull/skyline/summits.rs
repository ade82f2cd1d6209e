//! The highest point of each quadrant of a tile. If one is visible, the tile is kept without further tests.
//!
//! Summits never cull anything, so they need not be exact.

use glam::DVec3;
use wide::{f32x4, i32x4};

use super::{
    bins::Gap,
    columns::SHALLOWEST,
    frame::SkylineFrame,
    max_height_pyramid::{MaxHeightPyramid, set_vector},
};
use crate::cull::LANES;

#[derive(Clone, Copy, Default)]
pub struct Summits {
    /// The summits' directions, minus the tile's axis.
    offsets: [f32x4; 3],
    lifts: f32x4,
}

/// The sight lines to four summits. One that is behind the eye has no bin.
pub struct FourSightLines {
    pub bins: i32x4,
    pub slopes: f32x4,
    depths: f32x4,
}

impl Summits {
    /// `corners` are directions minus the tile's axis: north-west, north-east, south-west and south-east.
    pub fn new(tops: &MaxHeightPyramid, corners: [DVec3; 4]) -> Self {
        let [north_west, north_east, south_west, south_east] = corners;
        let mut summits = Self::default();
        for quadrant in 0..LANES {
            let summit = tops.summit_of(quadrant);
            let place = summit.place.as_dvec2();
            let north = north_west.lerp(north_east, place.x);
            let south = south_west.lerp(south_east, place.x);
            set_vector(&mut summits.offsets, quadrant, north.lerp(south, place.y));
            summits.lifts.as_mut_array()[quadrant] = summit.lift;
        }
        summits
    }

    /// `middle` is the vector from the eye to the tile's centre.
    #[inline]
    pub fn sights(&self, middle: &[f32x4; 3], frame: &SkylineFrame) -> FourSightLines {
        let places = frame.locate(middle, &self.offsets);
        let depths = places.depth.fast_max(f32x4::splat(SHALLOWEST));
        FourSightLines {
            bins: frame.bin_of(places.across / depths).fast_trunc_int(),
            slopes: frame.rough_slopes(places.across, depths, self.lifts),
            depths,
        }
    }
}

impl FourSightLines {
    /// The sight line to one summit. Its bin may be out of range.
    #[inline]
    pub fn get(&self, lane: usize) -> Gap {
        Gap {
            bin: self.bins.as_array()[lane] as usize,
            slope: self.slopes.as_array()[lane],
            depth: self.depths.as_array()[lane],
        }
    }
}
