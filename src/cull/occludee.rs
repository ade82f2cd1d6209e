//! Occludee points. If the horizon hides a tile's occludee point, it hides the whole tile.

use std::f64::consts::FRAC_PI_2;

use glam::DVec3;

/// A point in scaled space, as a radius and an angle from the axis on which the occludee point lies.
#[derive(Clone, Copy, Debug, Default)]
pub struct PolarPoint {
    /// Radians from the axis.
    pub angle: f64,
    pub radius: f64,
}

impl PolarPoint {
    pub fn of(point: DVec3, direction: DVec3) -> Self {
        Self {
            angle: point.cross(direction).length().atan2(point.dot(direction)),
            radius: point.length(),
        }
    }
}

/// The occludee point's distance along the axis, in units of `floor`, the occluder's radius.
pub fn occludee_distance(reaches: impl Iterator<Item = PolarPoint>, floor: f64) -> Option<f64> {
    let mut widest = None;
    for PolarPoint { angle, radius } in reaches {
        let spread = angle + (floor / radius.max(floor)).acos();
        if !(spread < FRAC_PI_2 && radius.is_finite()) {
            return None;
        }
        widest = Some(spread.max(widest.unwrap_or(0.0)));
    }
    // The last factor covers rounding in the cosine of a tiny angle.
    widest.map(|spread| (1.0 + 1e-14) / spread.cos())
}

/// Keeps the points that no other exceeds in both angle and radius. Only those can determine the occludee point.
pub fn outermost(reaches: &mut [PolarPoint]) -> &[PolarPoint] {
    reaches.sort_unstable_by(|a, b| b.angle.total_cmp(&a.angle));
    let mut kept = 0;
    for index in 0..reaches.len() {
        if kept == 0 || reaches[index].radius > reaches[kept - 1].radius {
            reaches[kept] = reaches[index];
            kept += 1;
        }
    }
    &reaches[..kept]
}
