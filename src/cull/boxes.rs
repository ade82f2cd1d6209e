//! Oriented bounding boxes, singly and four at a time in SIMD lanes.

use std::ops::Range;

use glam::{DVec3, Vec3};
use wide::{f32x4, f64x4};

use super::{Fit, Lanes};

/// A relative margin for `f32` rounding: about a dozen roundings of one part in 2²⁴.
pub(super) const F32_ROUNDING: f32 = 1e-6;

#[derive(Clone, Copy, Debug, Default)]
pub struct OrientedBox {
    pub centre: DVec3,
    /// Perpendicular unit vectors. For terrain they are east, north and up.
    pub axes: [DVec3; 3],
    pub half: DVec3,
}

impl OrientedBox {
    pub fn around(axes: [DVec3; 3], points: impl Iterator<Item = DVec3>) -> Self {
        let mut min = DVec3::MAX;
        let mut max = DVec3::MIN;
        for point in points {
            let along = DVec3::from(axes.map(|axis| axis.dot(point)));
            min = min.min(along);
            max = max.max(along);
        }
        let middle = (min + max) / 2.0;
        Self {
            centre: axes[0] * middle.x + axes[1] * middle.y + axes[2] * middle.z,
            axes,
            half: (max - min) / 2.0,
        }
    }

    /// A point in the box's own axes, measured from its centre.
    pub fn local(&self, point: DVec3) -> DVec3 {
        DVec3::from(self.axes.map(|axis| axis.dot(point - self.centre)))
    }

    pub fn distance(&self, point: DVec3) -> f64 {
        (self.local(point).abs() - self.half)
            .max(DVec3::ZERO)
            .length()
    }

    /// The range of distances along a ray that is inside the box.
    pub fn crossing(&self, origin: DVec3, direction: DVec3) -> Option<Range<f64>> {
        let start = self.local(origin);
        let per_metre = DVec3::from(self.axes.map(|axis| axis.dot(direction))).recip();
        let one_side = (-self.half - start) * per_metre;
        let other_side = (self.half - start) * per_metre;
        let enters = one_side.min(other_side).max_element().max(0.0);
        let leaves = one_side.max(other_side).min_element();
        (enters <= leaves).then_some(enters..leaves)
    }

    /// With a margin of so many metres on every side.
    pub fn grown(&self, metres: f64) -> Self {
        Self {
            half: self.half + metres,
            ..*self
        }
    }

    /// The vectors from the centre to the middles of three faces.
    pub fn half_axes(&self) -> [DVec3; 3] {
        [0, 1, 2].map(|axis| self.axes[axis] * self.half[axis])
    }

    /// How far the box extends from its centre along a unit vector.
    pub fn reach(&self, direction: DVec3) -> f64 {
        DVec3::from(self.axes.map(|axis| axis.dot(direction).abs())).dot(self.half)
    }

    pub fn corners(&self) -> [DVec3; 8] {
        std::array::from_fn(|index| self.corner(index))
    }

    /// Bits 0, 1 and 2 of `index` choose the side along each axis.
    pub fn corner(&self, index: usize) -> DVec3 {
        let side = |axis: usize| {
            self.axes[axis] * self.half[axis] * if index >> axis & 1 == 1 { 1.0 } else { -1.0 }
        };
        self.centre + side(0) + side(1) + side(2)
    }
}

/// The boxes of four sibling tiles, one to a SIMD lane. Each also has a padded size, about the same centre.
#[derive(Clone, Copy, Default)]
pub struct FourBoxes {
    centre: [f64x4; 3],
    pub(super) axes: [[f32x4; 3]; 3],
    half: [f32x4; 3],
    padded_half: [f32x4; 3],
}

/// The vectors from the eye to four box centres. They are subtracted in `f64`, then stored as `f32`.
#[derive(Clone, Copy)]
pub struct FourOffsets(pub(super) [f32x4; 3]);

#[inline]
pub(super) fn dot(a: &[f32x4; 3], b: &[f32x4; 3]) -> f32x4 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(super) fn splat(vector: Vec3) -> [f32x4; 3] {
    vector.to_array().map(f32x4::splat)
}

/// The lanes whose distance is no more than `reach`.
#[inline]
pub fn within_reach(distances: f32x4, reach: f32) -> Lanes {
    Lanes::from_bits(distances.simd_le(f32x4::splat(reach)).to_bitmask())
}

impl FourBoxes {
    pub fn set(&mut self, lane: usize, exact: &OrientedBox, padded_half: DVec3) {
        let slack = padded_half.max_element() * f64::from(F32_ROUNDING);
        for i in 0..3 {
            self.centre[i].as_mut_array()[lane] = exact.centre[i];
            self.half[i].as_mut_array()[lane] = (exact.half[i] + slack) as f32;
            self.padded_half[i].as_mut_array()[lane] = (padded_half[i] + slack) as f32;
            for j in 0..3 {
                self.axes[i][j].as_mut_array()[lane] = exact.axes[i][j] as f32;
            }
        }
    }

    pub fn get(&self, lane: usize, fit: Fit) -> OrientedBox {
        let vector =
            |lanes: &[f32x4; 3]| Vec3::from(lanes.map(|along| along.as_array()[lane])).as_dvec3();
        OrientedBox {
            centre: self.centre.map(|along| along.as_array()[lane]).into(),
            axes: self.axes.each_ref().map(vector),
            half: vector(match fit {
                Fit::Exact => &self.half,
                Fit::Padded => &self.padded_half,
            }),
        }
    }

    #[inline]
    pub fn offsets(&self, eye: DVec3) -> FourOffsets {
        let along = |i: usize| {
            f32x4::from_array(
                (self.centre[i] - eye[i])
                    .to_array()
                    .map(|metres| metres as f32),
            )
        };
        FourOffsets([along(0), along(1), along(2)])
    }

    #[inline]
    pub fn distances(&self, offsets: &FourOffsets) -> f32x4 {
        let gap =
            |i: usize| (dot(&self.axes[i], &offsets.0).abs() - self.half[i]).fast_max(f32x4::ZERO);
        let gaps = [gap(0), gap(1), gap(2)];
        dot(&gaps, &gaps).sqrt()
    }

    /// The boxes whose every point is below the eye by a steeper slope than `slopes`.
    #[inline]
    pub fn overlooked(&self, offsets: &FourOffsets, slopes: f32x4) -> Lanes {
        let far_side = |axis: usize| dot(&self.axes[axis], &offsets.0).abs() + self.half[axis];
        let east = far_side(0);
        let north = far_side(1);
        let above = -dot(&self.axes[2], &offsets.0) - self.half[2];
        let min_rise_squared = slopes * slopes * (east * east + north * north);
        Lanes::from_bits((above * above.abs()).simd_gt(min_rise_squared).to_bitmask())
    }

    /// The half sizes: padded in these lanes, exact in the others.
    #[inline]
    pub(super) fn halves(&self, padded: Lanes) -> [f32x4; 3] {
        let mask = padded.mask();
        let along = |axis: usize| mask.select(self.padded_half[axis], self.half[axis]);
        [along(0), along(1), along(2)]
    }
}
