//! The coordinate frame of the skyline: level at the eye, in scaled space.
//!
//! A point on the unit sphere is `across` to the right and `depth` ahead. Its *bearing* is across ÷ depth, and its
//! *slope* is rise ÷ depth. That is the projection of a level camera, so straight lines stay straight. A *lift* is a
//! radius minus one, which keeps heights precise in `f32`.

use glam::{DVec3, Vec3};
use wide::f32x4;

use crate::{
    cull::{
        View,
        boxes::{dot, splat},
    },
    geodesy::Ecef,
};

/// Bearings are counted in this many bins from the left of the viewport.
pub const BINS: usize = 512;

/// The tangent of the widest bearing that is kept, about 63°.
const WIDEST: f64 = 2.0;
/// The viewport is widened by this many radians, to cover the rounding of its planes to `f32`.
const VIEWPORT_ROUNDING: f32 = 1e-4;
/// A margin in bins. An `f32` near [`BINS`] is precise to 1/16000, and a near point's bearing loses a few hundred
/// times that.
pub const BEARING_ROUNDING: f32 = 0.05;
/// A slope's relative error: a few dozen roundings of one part in 2²⁴, with room for cancellation in its rise.
pub const SLOPE_ROUNDING: f32 = 1e-4;
/// A lift is rounded twice, and the eye's once, each to one part in 2²⁴.
pub const LIFT_ROUNDING: f32 = 3e-7;
/// A fall of this much is 60° round the globe. Soon after that, depth decreases with distance.
pub const FURTHEST_FALL: f32 = 0.5;

#[derive(Clone, Copy, Default)]
pub struct SkylineFrame {
    radii: DVec3,
    right: DVec3,
    ahead: DVec3,
    up: DVec3,
    wide_right: [f32x4; 3],
    wide_ahead: [f32x4; 3],
    pub eye_lift: f32,
    /// Bins in a unit of bearing, and the bearing that one bin spans.
    scale: f32,
    bin_width: f32,
    /// Whether the bins span the whole viewport, so that anything outside them is out of view.
    pub spans_viewport: bool,
    /// The inward normals of the viewport's sides: across, deep and up.
    sides: [Vec3; 4],
}

/// Four points of the unit sphere, in the eye's frame.
#[derive(Clone, Copy)]
pub struct FourSpherePoints {
    pub across: f32x4,
    pub depth: f32x4,
    /// How far each point is below the eye's tangent plane.
    pub fall: f32x4,
}

pub struct FourSlopeRanges {
    pub bottoms: f32x4,
    pub tops: f32x4,
}

impl SkylineFrame {
    pub fn new(view: &View, radii: DVec3) -> Self {
        let eye = view.frame.eye / radii;
        let up = eye.normalize_or(DVec3::Z);
        let level_right = (view.frame.right() / radii).reject_from_normalized(up);
        let right = level_right.normalize_or(up.any_orthonormal_vector());
        let ahead = up.cross(right);
        let in_frame =
            |vector: DVec3| DVec3::new(vector.dot(right), vector.dot(ahead), vector.dot(up));
        let bearing = |corner: DVec3| {
            let ray = in_frame(corner / radii);
            ray.x.abs() / ray.y.max(0.0) + f64::from(VIEWPORT_ROUNDING)
        };
        let widest = view
            .corner_rays()
            .map(bearing)
            .into_iter()
            .fold(0.0, f64::max);
        let scale = (BINS as f64 / 2.0 / widest.min(WIDEST)) as f32;
        let [left_side, right_side, bottom, top, _rear] = view.planes();
        Self {
            radii,
            right,
            ahead,
            up,
            wide_right: splat(right.as_vec3()),
            wide_ahead: splat(ahead.as_vec3()),
            eye_lift: (eye.length() - 1.0) as f32,
            scale,
            bin_width: scale.recip(),
            spans_viewport: widest < WIDEST,
            sides: [left_side, right_side, bottom, top]
                .map(|normal| in_frame((normal * radii).normalize()).as_vec3()),
        }
    }

    pub fn radii(&self) -> DVec3 {
        self.radii
    }

    /// The vector from the eye's direction to `direction`, in the eye's frame.
    #[inline]
    pub fn towards(&self, direction: DVec3) -> [f32x4; 3] {
        splat((direction - self.up).as_vec3())
    }

    /// Places four points that are given as `offsets` from a tile's centre, `middle`.
    #[inline]
    pub fn locate(&self, middle: &[f32x4; 3], offsets: &[f32x4; 3]) -> FourSpherePoints {
        let chord = [
            middle[0] + offsets[0],
            middle[1] + offsets[1],
            middle[2] + offsets[2],
        ];
        FourSpherePoints {
            across: dot(&chord, &self.wide_right),
            depth: dot(&chord, &self.wide_ahead),
            fall: dot(&chord, &chord) * 0.5,
        }
    }

    /// How far terrain with this lift is above the eye's radius, relative to its own radius.
    #[inline]
    pub fn excess(&self, lift: f32x4) -> f32x4 {
        (lift - self.eye_lift) / (lift + 1.0)
    }

    /// Converts bearings to fractional bins.
    #[inline]
    pub fn bin_of(&self, bearing: f32x4) -> f32x4 {
        bearing * self.scale + BINS as f32 / 2.0
    }

    pub fn bins_in(&self, bearing: f32) -> f32 {
        bearing * self.scale
    }

    fn bearing_of(&self, bin: f32x4) -> f32x4 {
        (bin - BINS as f32 / 2.0) * self.bin_width
    }

    #[inline]
    pub fn bearing_in_middle_of(&self, bin: usize) -> f32 {
        (bin as i32 as f32 + 0.5 - BINS as f32 / 2.0) * self.bin_width
    }

    #[inline]
    pub fn half_bin(&self) -> f32 {
        self.bin_width / 2.0
    }

    /// The slopes of four points, with no margin for rounding.
    #[inline]
    pub fn rough_slopes(&self, across: f32x4, depth: f32x4, lift: f32x4) -> f32x4 {
        let fall = (across * across + depth * depth) * 0.5;
        let radius = lift + 1.0;
        (lift - self.eye_lift - fall * radius) / (radius * depth)
    }

    /// The slopes of the viewport's bottom and top edges in four bins.
    #[inline]
    pub fn openings(&self, bins: f32x4) -> FourSlopeRanges {
        let middle = self.bearing_of(bins + 0.5);
        let mut openings = FourSlopeRanges {
            bottoms: f32x4::splat(f32::MIN),
            tops: f32x4::splat(f32::MAX),
        };
        for side in self
            .sides
            .iter()
            .filter(|side| side.z.abs() > VIEWPORT_ROUNDING)
        {
            let most_inward =
                middle * side.x + (side.y + side.x.abs() * 0.5 / self.scale + VIEWPORT_ROUNDING);
            let limits = most_inward * -side.z.recip();
            if side.z > 0.0 {
                openings.bottoms = openings.bottoms.fast_max(limits);
            } else {
                openings.tops = openings.tops.fast_min(limits);
            }
        }
        openings
    }

    /// The point at a bin's centre with this slope and depth.
    pub fn point(&self, bin: usize, slope: f32, depth: f32) -> Ecef {
        let bearing = f64::from(self.bearing_in_middle_of(bin));
        let level = (self.ahead + self.right * bearing) * f64::from(depth);
        let cosine = (1.0 - level.length_squared()).max(0.0).sqrt();
        let radius = (1.0 + f64::from(self.eye_lift)) / (cosine - f64::from(slope * depth));
        Ecef((self.up * cosine + level) * radius * self.radii)
    }
}
