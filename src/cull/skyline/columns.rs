//! Screen bounds of vertical columns of terrain, four at a time.

use std::ops::Range;

use wide::{f32x4, i32x4};

use super::{
    bins::Gap,
    frame::{BEARING_ROUNDING, BINS, LIFT_ROUNDING, SLOPE_ROUNDING, SkylineFrame},
};
use crate::cull::Lanes;

/// A depth of nearly zero that is still safe to divide by.
pub const SHALLOWEST: f32 = 1e-12;

#[derive(Clone, Copy)]
pub struct FourColumns {
    pub first_bins: i32x4,
    pub end_bins: i32x4,
    /// Each column's steepest slope. It is infinite if the column may be visible outside the bins.
    pub slopes: f32x4,
    pub depths: f32x4,
}

/// Four rectangles of the level plane.
pub struct FourRectangles {
    pub across: f32x4,
    pub depth: f32x4,
    pub half_width: f32,
    pub half_depth: f32,
}

impl FourColumns {
    /// Bounds the columns that stand on `plots` and reach up to `lifts`.
    #[inline]
    pub fn new(frame: &SkylineFrame, plots: &FourRectangles, lifts: f32x4) -> Self {
        let near = (plots.depth - plots.half_depth).fast_max(f32x4::splat(SHALLOWEST));
        let far = (plots.depth + plots.half_depth).fast_max(near);
        let left = plots.across - plots.half_width;
        let right = plots.across + plots.half_width;
        let min_bearing = left / left.simd_lt(f32x4::ZERO).select(near, far);
        let greatest_bearing = right / right.simd_gt(f32x4::ZERO).select(near, far);
        let first = frame.bin_of(min_bearing) - BEARING_ROUNDING;
        let end = frame.bin_of(greatest_bearing) + (1.0 + BEARING_ROUNDING);

        // The sphere falls by at least half the squared distance. So terrain below the eye has its steepest slope at
        // its own horizon distance, or at the nearest point to that.
        let aside = (plots.across.abs() - plots.half_width).fast_max(f32x4::ZERO);
        let excess = frame.excess(lifts) + (lifts.abs() + frame.eye_lift.abs()) * LIFT_ROUNDING;
        let rise = excess - aside * aside * 0.5;
        let highest_at = (rise * -2.0)
            .fast_max(f32x4::ZERO)
            .sqrt()
            .fast_max(near)
            .fast_min(far);
        let slopes = rise / highest_at - highest_at * 0.5;
        let mut slopes = slopes + slopes.abs() * SLOPE_ROUNDING;

        let all_bins = f32x4::splat(BINS as f32);
        if !frame.spans_viewport {
            let is_in_bins = first.simd_ge(f32x4::ZERO) & end.simd_le(all_bins);
            slopes = is_in_bins.select(slopes, f32x4::splat(f32::INFINITY));
        }
        let whole = |bins: f32x4| {
            bins.fast_max(f32x4::ZERO)
                .fast_min(all_bins)
                .fast_trunc_int()
        };
        Self {
            first_bins: whole(first),
            end_bins: whole(end),
            slopes,
            depths: near,
        }
    }

    #[inline]
    pub fn bins(&self, lane: usize) -> Range<usize> {
        self.first_bins.as_array()[lane] as usize..self.end_bins.as_array()[lane] as usize
    }

    /// The columns that cover a gap's bin, are steeper than the gap, and start nearer.
    #[inline]
    pub fn reaching(&self, gap: Gap) -> Lanes {
        let bin = i32x4::splat(gap.bin as i32);
        let touches = !self.first_bins.simd_gt(bin) & self.end_bins.simd_gt(bin);
        let is_in_the_way = self.slopes.simd_gt(f32x4::splat(gap.slope))
            & self.depths.simd_lt(f32x4::splat(gap.depth));
        Lanes::from_bits(touches.to_bitmask() & is_in_the_way.to_bitmask())
    }
}
