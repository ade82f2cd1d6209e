//! Rasterises one crest line into bins, keeping its lowest slope and greatest depth in each.

use wide::f32x4;

use super::{
    frame::BINS,
    simd::{STEPS, higher, load, lower, store},
};
use crate::cull::LANES;

/// Most segments span fewer bins than this, and are drawn without a loop.
const BINS_AT_ONCE: usize = 2 * LANES;
/// The bins, one slot on each side for everything outside them, and padding for SIMD writes.
const SLOTS: usize = BINS + 2 + BINS_AT_ONCE;

/// A projected vertex of a crest line. The line may step up or down at it.
#[derive(Clone, Copy, Default)]
pub struct Vertex {
    /// In bins.
    pub bearing: f32,
    pub depth: f32,
    pub slope_arriving: f32,
    pub slope_leaving: f32,
}

/// Sight lines below `slope` are blocked by terrain no further away than `depth`.
#[derive(Clone, Copy)]
pub struct BlockedSlope {
    pub slope: f32,
    pub depth: f32,
}

/// One rasterised line. Only the bins from its first vertex to its last are valid.
#[derive(Clone)]
pub struct LineRaster {
    slopes: Box<[f32; SLOTS]>,
    depths: Box<[f32; SLOTS]>,
}

impl Vertex {
    pub fn reversed(self) -> Self {
        Self {
            slope_arriving: self.slope_leaving,
            slope_leaving: self.slope_arriving,
            ..self
        }
    }

    /// The vertex's bin, clamped to one bin outside the range.
    #[inline]
    pub fn bin(&self) -> i32 {
        self.slot() as i32 - 1
    }

    #[inline]
    fn slot(&self) -> usize {
        let slot = (self.bearing + 1.0) as i32;
        slot.clamp(0, BINS as i32 + 1) as usize
    }
}

impl Default for LineRaster {
    fn default() -> Self {
        Self {
            slopes: Box::new([0.0; SLOTS]),
            depths: Box::new([0.0; SLOTS]),
        }
    }
}

impl LineRaster {
    /// Rasterises a line that runs from left to right, replacing the previous line.
    ///
    /// If the line doubles back, its forward segments still cover every bearing, so only those are drawn.
    #[inline]
    pub fn draw(&mut self, line: &[Vertex]) {
        let Some((mut from, rest)) = line.split_first() else {
            return;
        };
        let mut first = from.slot();
        self.slopes[first] = f32::MAX;
        self.depths[first] = 0.0;
        for to in rest {
            let last = to.slot();
            if to.bearing > from.bearing {
                self.draw_piece(from, to, first, last);
            }
            from = to;
            first = last;
        }
    }

    /// Draws one segment. It merges into its first slot, and may write past its last, which the next segment
    /// overwrites.
    #[inline]
    fn draw_piece(&mut self, from: &Vertex, to: &Vertex, first: usize, last: usize) {
        let shared_slope = self.slopes[first];
        let shared_depth = self.depths[first];
        let depth = higher(from.depth, to.depth);
        let lowest = f32x4::splat(lower(from.slope_leaving, to.slope_arriving));
        let gradient = (to.slope_arriving - from.slope_leaving) / (to.bearing - from.bearing);

        // A rising piece is lowest at a bin's left edge, and a falling one at its right.
        let lowest_edge = first as i32 - i32::from(gradient >= 0.0);
        let mut offsets = STEPS + (lowest_edge as f32 - from.bearing);
        let mut slot = first;
        while slot <= last {
            for _ in 0..BINS_AT_ONCE / LANES {
                let slopes = (offsets * gradient + from.slope_leaving).fast_max(lowest);
                store(&mut self.slopes[..], slot, slopes);
                store(&mut self.depths[..], slot, f32x4::splat(depth));
                offsets += LANES as f32;
                slot += LANES;
            }
        }
        self.slopes[first] = lower(self.slopes[first], shared_slope);
        self.depths[first] = higher(depth, shared_depth);
    }

    #[inline]
    pub fn ridge_in(&self, bin: usize) -> BlockedSlope {
        BlockedSlope {
            slope: self.slopes[bin + 1],
            depth: self.depths[bin + 1],
        }
    }

    #[inline]
    pub fn slopes_from(&self, bin: usize) -> f32x4 {
        load(&self.slopes[..], bin + 1)
    }

    #[inline]
    pub fn depths_from(&self, bin: usize) -> f32x4 {
        load(&self.depths[..], bin + 1)
    }
}
