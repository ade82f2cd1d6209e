//! Rough bounds for a tile that is not loaded, and may lie several levels under any that is.

use std::array::from_fn;

use glam::DVec3;

use super::Planet;
use crate::{
    cull::OrientedBox,
    geodesy::{Ecef, HeightRange, Patch},
};

/// The points along each side of an estimate.
const SIDE: usize = 3;

/// A grid of points at a patch's estimated maximum height, and a box round its terrain.
pub struct EstimatedBounds {
    pub tops: [Ecef; SIDE * SIDE],
    pub bounds: OrientedBox,
}

impl EstimatedBounds {
    pub fn new(patch: Patch, heights: HeightRange, planet: &Planet) -> Self {
        let region = patch.region();
        let share = |step: usize| step as f64 / (SIDE - 1) as f64;
        let verticals: [DVec3; SIDE * SIDE] = from_fn(|point| {
            region
                .at(share(point % SIDE), share(point / SIDE))
                .local_frame()
                .up
        });
        let feet = verticals.map(|up| planet.ellipsoid.surface_with_normal(up));
        let at = |height: f32| {
            let height = f64::from(height) * planet.exaggeration;
            from_fn(|point| Ecef(feet[point] + verticals[point] * height))
        };
        let bottoms: [Ecef; SIDE * SIDE] = at(heights.low);
        let tops = at(heights.high);
        let middle = region.centre().local_frame();
        let points = bottoms.iter().chain(&tops).map(|point: &Ecef| point.0);
        let bounds = OrientedBox::around([middle.east, middle.north, middle.up], points);
        Self { tops, bounds }
    }
}
