//! For each bin of bearings, the steepest sight line that is known to be blocked, and by how deep.

use std::ops::Range;

use wide::f32x4;

use super::{
    outlook::{BINS, Outlook},
    roof::Outline,
    simd::{STEPS, higher, load, lower, store},
};
use crate::cull::LANES;

/// The spare bins let the last ones be read four at a time.
const STORED_BINS: usize = BINS + LANES;

/// Two ends that differ by less than this in bins, and by this share in depth, are one point, rounded twice.
const SAME_BEARING: f32 = 0.02;
const SAME_DEPTH: f32 = 1e-4;
const NO_END: u32 = u32::MAX;

/// A corner of a line that runs under the ground. The line may step up or down there.
#[derive(Clone, Copy, Default)]
pub struct Vertex {
    /// In bins.
    pub bearing: f32,
    pub depth: f32,
    pub slope_arriving: f32,
    pub slope_leaving: f32,
}

/// A sight line that nothing is yet known to block.
#[derive(Clone, Copy)]
pub struct Gap {
    pub bin: usize,
    pub slope: f32,
    pub depth: f32,
}

/// Sight lines under this slope are blocked, by ground that is no deeper than this.
#[derive(Clone, Copy)]
struct Ridge {
    slope: f32,
    depth: f32,
}

/// Where a line starts or stops inside a bin. It blocks nothing until the next tile's line covers the rest.
#[derive(Clone, Copy)]
struct LooseEnd {
    tip: Vertex,
    ridge: Ridge,
    is_start: bool,
    /// The one before it in the same bin.
    previous: u32,
}

#[derive(Clone)]
pub struct Ridges {
    slopes: Box<[f32; STORED_BINS]>,
    depths: Box<[f32; STORED_BINS]>,
    loose_ends: Vec<LooseEnd>,
    last_end: Box<[u32; BINS]>,
}

/// Set in the lanes that are before `end`, of four from `first`.
#[inline]
fn lanes_before(first: usize, end: usize) -> f32x4 {
    STEPS.simd_lt(f32x4::splat((end - first) as i32 as f32))
}

/// The left edge of the bin that holds a bearing, or of the ones just outside the first and the last.
#[inline]
fn edge_before(bearing: f32) -> i32 {
    (lower(higher(bearing, -1.0), BINS as f32) + 1.0) as i32 - 1
}

impl Vertex {
    pub fn reversed(self) -> Self {
        Self {
            slope_arriving: self.slope_leaving,
            slope_leaving: self.slope_arriving,
            ..self
        }
    }
}

impl LooseEnd {
    /// Whether the two leave no gap.
    fn meets(&self, other: &Self) -> bool {
        let gap = (self.tip.bearing - other.tip.bearing) * if self.is_start { 1.0 } else { -1.0 };
        let is_same_depth = (self.tip.depth - other.tip.depth).abs() < self.tip.depth * SAME_DEPTH;
        self.is_start != other.is_start
            && gap
                < if is_same_depth {
                    SAME_BEARING
                } else {
                    -SAME_BEARING
                }
    }
}

impl Default for Ridges {
    fn default() -> Self {
        Self {
            slopes: Box::new([f32::MIN; STORED_BINS]),
            depths: Box::new([0.0; STORED_BINS]),
            loose_ends: Vec::new(),
            last_end: Box::new([NO_END; BINS]),
        }
    }
}

impl Ridges {
    /// Sight lines under the picture count as blocked, since no ground is drawn there.
    pub fn reset(&mut self, outlook: &Outlook) {
        for bin in (0..BINS).step_by(LANES) {
            store(
                &mut self.slopes[..],
                bin,
                outlook.under_picture(STEPS + bin as f32),
            );
        }
        self.depths.fill(0.0);
        self.loose_ends.clear();
        self.last_end.fill(NO_END);
    }

    #[inline]
    pub fn slope(&self, bin: usize) -> f32 {
        self.slopes[bin]
    }

    /// Whether ground within its depth now blocks a sight line.
    #[inline]
    pub fn blocks(&self, gap: Gap) -> bool {
        self.slopes[gap.bin] > gap.slope && self.depths[gap.bin] <= gap.depth
    }

    /// The slope and the depth in each bin.
    pub fn iter(&self) -> impl Iterator<Item = (f32, f32)> {
        self.slopes[..BINS]
            .iter()
            .copied()
            .zip(self.depths.iter().copied())
    }

    /// The first of these bins in which no ground within `depth` blocks this slope.
    #[inline]
    pub fn first_gap(&self, bins: Range<usize>, slope: f32, depth: f32) -> Option<usize> {
        self.first_open(bins, depth, |_| f32x4::splat(slope))
    }

    /// The first sight line to an outline that is not blocked.
    #[inline]
    pub fn first_gap_to(&self, outline: &Outline) -> Option<Gap> {
        let depth = outline.depth;
        let bin = self.first_open(outline.bins.clone(), depth, |bin| outline.slopes_from(bin))?;
        Some(Gap {
            bin,
            slope: outline.slopes_from(bin).as_array()[0],
            depth,
        })
    }

    #[inline]
    fn first_open(
        &self,
        bins: Range<usize>,
        depth: f32,
        slopes_from: impl Fn(usize) -> f32x4,
    ) -> Option<usize> {
        let mut bin = bins.start;
        let end = bins.end.min(BINS);
        while bin < end {
            let is_steeper = load(&self.slopes[..], bin).simd_gt(slopes_from(bin));
            let is_nearer = load(&self.depths[..], bin).simd_le(f32x4::splat(depth));
            let blocked = (is_steeper & is_nearer).to_bitmask().trailing_ones() as usize;
            if blocked < LANES {
                return Some(bin + blocked).filter(|gap| *gap < end);
            }
            bin += LANES;
        }
        None
    }

    /// Raises each bin that a line crosses from left to right, to the line's lowest in it.
    pub fn raise(&mut self, line: &[Vertex]) {
        let [first, .., last] = line else { return };
        let mut bin = edge_before(first.bearing);
        let first_bin = bin;
        let mut so_far = Ridge {
            slope: f32::MAX,
            depth: 0.0,
        };
        for (from, to) in line.iter().zip(&line[1..]) {
            let depth = higher(from.depth, to.depth);
            so_far.slope = lower(so_far.slope, from.slope_leaving);
            so_far.depth = higher(so_far.depth, depth);
            let reached = edge_before(to.bearing);
            if reached > bin {
                let gradient =
                    (to.slope_arriving - from.slope_leaving) / (to.bearing - from.bearing);
                let slope_at =
                    |edge: i32| from.slope_leaving + gradient * (edge as f32 - from.bearing);
                let next_slope = slope_at(bin + 1);
                so_far.slope = lower(so_far.slope, next_slope);
                if bin == first_bin {
                    self.add_loose_end(bin, *first, so_far, true);
                } else {
                    self.raise_bin(bin as usize, so_far);
                }
                let lowest_in_next = Ridge {
                    slope: next_slope + lower(gradient, 0.0),
                    depth,
                };
                self.raise_along(
                    (bin + 1) as usize..reached as usize,
                    lowest_in_next,
                    gradient,
                );
                bin = reached;
                so_far = Ridge {
                    slope: slope_at(reached),
                    depth,
                };
            }
            so_far.slope = lower(so_far.slope, to.slope_arriving);
        }
        if bin > first_bin {
            self.add_loose_end(bin, *last, so_far, false);
        }
    }

    #[inline]
    fn raise_bin(&mut self, bin: usize, ridge: Ridge) {
        if ridge.slope > self.slopes[bin] {
            self.slopes[bin] = ridge.slope;
            self.depths[bin] = ridge.depth;
        }
    }

    /// `first` is the ridge in the first bin, and each after it is `gradient` steeper.
    #[inline]
    fn raise_along(&mut self, bins: Range<usize>, first: Ridge, gradient: f32) {
        let depth = f32x4::splat(first.depth);
        let mut bin = bins.start;
        while bin < bins.end {
            let slope = (STEPS + (bin - bins.start) as i32 as f32) * gradient + first.slope;
            let slopes = load(&self.slopes[..], bin);
            let depths = load(&self.depths[..], bin);
            let is_raised = slope.simd_gt(slopes) & lanes_before(bin, bins.end);
            store(&mut self.slopes[..], bin, is_raised.select(slope, slopes));
            store(&mut self.depths[..], bin, is_raised.select(depth, depths));
            bin += LANES;
        }
    }

    fn add_loose_end(&mut self, bin: i32, tip: Vertex, ridge: Ridge, is_start: bool) {
        let bin = bin as usize;
        if bin >= BINS || ridge.slope <= self.slopes[bin] {
            return;
        }
        let end = LooseEnd {
            tip,
            ridge,
            is_start,
            previous: self.last_end[bin],
        };
        let mut earlier = end.previous;
        while let Some(&other) = self.loose_ends.get(earlier as usize) {
            if end.meets(&other) {
                let slope = lower(ridge.slope, other.ridge.slope);
                self.raise_bin(
                    bin,
                    Ridge {
                        slope,
                        depth: higher(ridge.depth, other.ridge.depth),
                    },
                );
            }
            earlier = other.previous;
        }
        self.last_end[bin] = self.loose_ends.len() as u32;
        self.loose_ends.push(end);
    }
}
