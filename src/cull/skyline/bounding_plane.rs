//! A tilted plane above a small block of terrain. On a slope it is a much tighter bound than the maximum height.

use std::ops::Range;

use glam::Vec2;
use wide::f32x4;

use super::{
    frame::{BEARING_ROUNDING, BINS, LIFT_ROUNDING, SLOPE_ROUNDING, SkylineFrame},
    simd::{STEPS, higher, lower},
};

/// A plane nearer than this multiple of its position error is not used, so that first-order error terms dominate.
const NEAREST: f32 = 20.0;
/// This factor covers the higher-order error terms.
const HIGHER_ORDERS: f32 = 1.2;
/// An outline narrower than this many bins is treated as level.
const NARROWEST: f32 = 0.5;

#[derive(Clone, Copy, Debug, Default)]
pub struct BoundingPlane {
    pub middle: f32,
    /// The plane's rise from west to east, and from north to south.
    pub rise: Vec2,
}

pub struct PlaneCorners {
    pub across: f32x4,
    pub depth: f32x4,
    pub lifts: f32x4,
}

/// A straight line on screen that bounds a block from above.
pub struct ScreenBound {
    pub bins: Range<usize>,
    pub depth: f32,
    /// The upper bound on the block's slope in `first_bin`, and its change per bin.
    first_bin: i32,
    first_slope: f32,
    gradient: f32,
    steepest: f32,
}

#[inline]
fn min(values: f32x4) -> f32 {
    values.fast_reduce_min()
}

#[inline]
fn greatest(values: f32x4) -> f32 {
    values.fast_reduce_max()
}

#[inline]
fn spread(values: f32x4) -> f32 {
    greatest(values) - min(values)
}

impl PlaneCorners {
    /// The plane's projection lies within the hull of its projected corners. The terrain may be `sideways` radians
    /// out of place.
    #[inline]
    pub fn outline(&self, sideways: f32, frame: &SkylineFrame) -> Option<ScreenBound> {
        let depth = min(self.depth) - sideways;
        if depth <= sideways * NEAREST {
            return None;
        }
        // Between the corners, the sphere's curvature lifts the surface above a straight line.
        let bulge = (spread(self.across).powi(2) + spread(self.depth).powi(2)) / 8.0
            + spread(self.lifts).powi(2) / 2.0;
        let rounding = (self.lifts.abs() + frame.eye_lift.abs()) * LIFT_ROUNDING;
        let fall = (self.across * self.across + self.depth * self.depth) * 0.5;
        let slopes = (frame.excess(self.lifts) + rounding + bulge - fall) / self.depth;
        let bearings = self.across / self.depth;

        let spreading = (1.0 + greatest(bearings.abs())) * HIGHER_ORDERS;
        let steepness = greatest(slopes.abs());
        let slope_doubt = sideways * (steepness * HIGHER_ORDERS / depth + 2.0 * spreading)
            + steepness * SLOPE_ROUNDING;
        let bin_doubt = frame.bins_in(sideways * spreading / depth) + BEARING_ROUNDING;

        let bins = frame.bin_of(bearings);
        let left = min(bins);
        let right = greatest(bins);
        let slope_at = |bin: f32| {
            greatest(
                bins.simd_eq(f32x4::splat(bin))
                    .select(slopes, f32x4::splat(f32::MIN)),
            )
        };
        let gradient = if right - left < NARROWEST {
            0.0
        } else {
            (slope_at(right) - slope_at(left)) / (right - left)
        };
        let whole = |bin: f32| lower(higher(bin, 0.0), BINS as f32) as i32;
        let first = whole(left - bin_doubt);
        let at_first_edge = greatest(slopes - (bins - first as f32) * gradient);
        Some(ScreenBound {
            bins: first as usize..whole(right + bin_doubt + 1.0) as usize,
            depth,
            first_bin: first,
            first_slope: at_first_edge
                + higher(gradient, 0.0)
                + gradient.abs() * bin_doubt
                + slope_doubt,
            gradient,
            steepest: greatest(slopes) + slope_doubt,
        })
    }
}

impl ScreenBound {
    #[inline]
    pub fn level(bins: Range<usize>, slope: f32, depth: f32) -> Self {
        Self {
            bins,
            depth,
            first_bin: 0,
            first_slope: slope,
            gradient: 0.0,
            steepest: slope,
        }
    }

    /// The tighter of two valid outlines. `level` must be horizontal.
    #[inline]
    pub fn within(self, level: Self) -> Self {
        Self {
            bins: self.bins.start.max(level.bins.start)..self.bins.end.min(level.bins.end),
            depth: higher(self.depth, level.depth),
            steepest: lower(self.steepest, level.steepest),
            ..self
        }
    }

    /// The outline's slopes in the four bins from `bin`.
    #[inline]
    pub fn slopes_from(&self, bin: usize) -> f32x4 {
        let steps = STEPS + (bin as i32 - self.first_bin) as f32;
        (steps * self.gradient + self.first_slope).fast_min(f32x4::splat(self.steepest))
    }
}
