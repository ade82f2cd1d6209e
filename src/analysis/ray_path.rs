//! The path of light between two points, which refraction bends.

use glam::DVec3;

use super::ground::EARTH;
use crate::geodesy::{Ecef, Geodetic};

#[derive(Clone, Copy)]
pub struct RayPath {
    pub from: DVec3,
    pub to: DVec3,

    /// Refraction bends the line into an arc, whose middle is this many metres above the chord.
    bow: f64,
}

impl RayPath {
    /// `up` is the vertical at `from`.
    pub fn new(from: DVec3, to: DVec3, up: DVec3, refraction: f64) -> Self {
        let level_squared = (to - from).reject_from_normalized(up).length_squared();
        Self {
            from,
            to,
            bow: refraction * level_squared / (8.0 * EARTH.mean_radius()),
        }
    }

    pub fn length(&self) -> f64 {
        self.from.distance(self.to)
    }

    fn rise_at(&self, share: f64) -> f64 {
        4.0 * self.bow * share * (1.0 - share)
    }

    /// The position at a share of the way along.
    pub fn at(&self, share: f64) -> Geodetic {
        let straight = EARTH.to_geodetic(Ecef(self.from.lerp(self.to, share)));
        straight.at_height(straight.height + self.rise_at(share))
    }

    /// As [`Self::at`], in Earth-centred coordinates.
    pub fn point_at(&self, share: f64) -> DVec3 {
        let straight = self.from.lerp(self.to, share);
        straight + straight.normalize() * self.rise_at(share)
    }

    /// How many straight segments follow the arc to within `tolerance` metres.
    pub fn segments(&self, tolerance: f64) -> usize {
        (self.bow.abs() / tolerance).sqrt().ceil().max(1.0) as usize
    }
}
