//! Lines and rings in a plane, such as that of longitude and latitude.

use std::ops::{Add, Mul};

use glam::DVec2;

/// A rectangle. Unlike a [`Region`](super::Region), it does not wrap round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub min: DVec2,
    pub max: DVec2,
}

impl Extent {
    pub fn of(points: &[DVec2]) -> Self {
        Self {
            min: points.iter().copied().fold(DVec2::MAX, DVec2::min),
            max: points.iter().copied().fold(DVec2::MIN, DVec2::max),
        }
    }

    pub fn size(&self) -> DVec2 {
        self.max - self.min
    }

    pub fn grown(&self, margin: DVec2) -> Self {
        Self {
            min: self.min - margin,
            max: self.max + margin,
        }
    }

    /// The part of a segment that is inside, by the method of Liang and Barsky.
    pub fn clip_segment(&self, from: DVec2, to: DVec2) -> Option<[DVec2; 2]> {
        let step = to - from;
        let mut enter = 0.0_f64;
        let mut leave = 1.0_f64;
        for axis in 0..2 {
            if step[axis] != 0.0 {
                let at_least = (self.min[axis] - from[axis]) / step[axis];
                let at_most = (self.max[axis] - from[axis]) / step[axis];
                enter = enter.max(at_least.min(at_most));
                leave = leave.min(at_least.max(at_most));
            } else if !(self.min[axis]..=self.max[axis]).contains(&from[axis]) {
                return None;
            }
        }
        (enter <= leave).then(|| [from + step * enter, from + step * leave])
    }

    /// Clips a ring to the rectangle.
    pub fn clip_ring(&self, ring: &[DVec2]) -> Vec<DVec2> {
        let ring = keep_where(ring, |point| point.x - self.min.x);
        let ring = keep_where(&ring, |point| self.max.x - point.x);
        let ring = keep_where(&ring, |point| point.y - self.min.y);
        keep_where(&ring, |point| self.max.y - point.y)
    }
}

/// The two ends of each side of a ring.
pub fn sides<P: Copy>(ring: &[P]) -> impl Iterator<Item = (P, P)> {
    ring.iter()
        .copied()
        .zip(ring.iter().copied().cycle().skip(1))
}

/// Cuts a ring along a straight line, and keeps the side on which `depth` is positive.
pub fn keep_where<P>(ring: &[P], depth: impl Fn(P) -> f64) -> Vec<P>
where
    P: Copy + Add<Output = P> + Mul<f64, Output = P>,
{
    let mut kept = Vec::new();
    for (from, to) in sides(ring) {
        let is_inside = depth(from) >= 0.0;
        if is_inside {
            kept.push(from);
        }
        if is_inside != (depth(to) >= 0.0) {
            let share = depth(from) / (depth(from) - depth(to));
            kept.push(from * (1.0 - share) + to * share);
        }
    }
    kept
}

pub fn ring_holds(ring: &[DVec2], point: DVec2) -> bool {
    let crosses_to_the_east = |(from, to): &(DVec2, DVec2)| {
        (from.y > point.y) != (to.y > point.y)
            && from.lerp(*to, (point.y - from.y) / (to.y - from.y)).x > point.x
    };
    sides(ring).filter(crosses_to_the_east).count() % 2 == 1
}

#[inline]
pub fn squared_distance_to_segment(point: DVec2, from: DVec2, to: DVec2) -> f64 {
    let step = to - from;
    let share = (point - from).dot(step) / step.length_squared().max(f64::MIN_POSITIVE);
    point.distance_squared(from + step * share.clamp(0.0, 1.0))
}

/// Simplifies a line to within `tolerance` (Douglas–Peucker), and passes each segment to `segment`. In the worst case
/// it recurses once per point.
pub fn simplify(line: &[DVec2], tolerance: f64, segment: &mut impl FnMut(DVec2, DVec2)) {
    let [from, ref between @ .., to] = *line else {
        return;
    };
    let strays = between
        .iter()
        .map(|point| squared_distance_to_segment(*point, from, to));
    match strays.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((furthest, error_bound)) if error_bound > tolerance * tolerance => {
            simplify(&line[..furthest + 2], tolerance, segment);
            simplify(&line[furthest + 1..], tolerance, segment);
        }
        _ => segment(from, to),
    }
}
