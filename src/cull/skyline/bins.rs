//! The skyline's storage. Each bin of bearings holds the steepest blocked slope, and the depth of the terrain that
//! blocks it.

use std::ops::Range;

use wide::{f32x4, i32x4};

use super::{
    bounding_plane::ScreenBound,
    frame::{BINS, SkylineFrame},
    line_raster::{BlockedSlope, LineRaster, Vertex},
    simd::{STEPS, higher, load, lower, store},
};
use crate::cull::LANES;

/// The extra bins let SIMD reads run past the last bin.
const STORED_BINS: usize = BINS + LANES;

/// Two line ends within this many bins, and the next constant's relative depth, are the same point after rounding.
const SAME_BEARING: f32 = 0.02;
const SAME_DEPTH: f32 = 1e-4;
const NO_END: u32 = u32::MAX;

/// A sight line that the skyline does not block yet.
#[derive(Clone, Copy)]
pub struct Gap {
    pub bin: usize,
    pub slope: f32,
    pub depth: f32,
}

/// The end of a crest line inside a bin. The bin is raised only when the next tile's line covers the rest of it.
#[derive(Clone, Copy)]
struct LooseEnd {
    tip: Vertex,
    ridge: BlockedSlope,
    is_start: bool,
    /// The index of the previous loose end in the same bin.
    previous: u32,
}

#[derive(Clone)]
pub struct SkylineBins {
    slopes: Box<[f32; STORED_BINS]>,
    depths: Box<[f32; STORED_BINS]>,
    /// The slope of the viewport's top edge in each bin. Steeper sight lines are out of view.
    viewport_tops: Box<[f32; STORED_BINS]>,
    loose_ends: Vec<LooseEnd>,
    last_end: Box<[u32; BINS]>,
    /// Scratch space for the line that is being rasterised.
    raster: LineRaster,
}

/// A mask of the four bins from `first` that are below `end`.
#[inline]
fn lanes_before(first: usize, end: usize) -> f32x4 {
    STEPS.simd_lt(f32x4::splat((end - first) as i32 as f32))
}

impl LooseEnd {
    /// Whether the two ends join with no gap.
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

impl Default for SkylineBins {
    fn default() -> Self {
        Self {
            slopes: Box::new([f32::MIN; STORED_BINS]),
            depths: Box::new([0.0; STORED_BINS]),
            viewport_tops: Box::new([f32::MAX; STORED_BINS]),
            loose_ends: Vec::new(),
            last_end: Box::new([NO_END; BINS]),
            raster: LineRaster::default(),
        }
    }
}

impl SkylineBins {
    /// Starts the skyline at the viewport's bottom edge, because nothing below that is drawn.
    pub fn reset(&mut self, frame: &SkylineFrame) {
        for bin in (0..BINS).step_by(LANES) {
            let openings = frame.openings(STEPS + bin as f32);
            store(&mut self.slopes[..], bin, openings.bottoms);
            store(&mut self.viewport_tops[..], bin, openings.tops);
        }
        self.depths.fill(0.0);
        self.loose_ends.clear();
        self.last_end.fill(NO_END);
    }

    #[inline]
    pub fn slope(&self, bin: usize) -> f32 {
        self.slopes[bin]
    }

    /// Clamps four slopes to the viewport's top edge.
    #[inline]
    pub fn clamp_to_viewport(&self, bins: i32x4, slopes: f32x4) -> f32x4 {
        let top = |bin: i32| *self.viewport_tops.get(bin as usize).unwrap_or(&f32::MAX);
        slopes.fast_min(f32x4::from_array(bins.to_array().map(top)))
    }

    /// Whether terrain nearer than the gap's depth now blocks it.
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

    /// The first of `bins` in which no terrain nearer than `depth` blocks `slope`.
    #[inline]
    pub fn first_gap(&self, bins: Range<usize>, slope: f32, depth: f32) -> Option<usize> {
        self.first_open(bins, depth, |_| f32x4::splat(slope))
    }

    /// The first unblocked sight line to a block's outline.
    #[inline]
    pub fn first_gap_to(&self, outline: &ScreenBound) -> Option<Gap> {
        let depth = outline.depth;
        let bin = self.first_open(outline.bins.clone(), depth, |bin| outline.slopes_from(bin))?;
        Some(Gap {
            bin,
            slope: lower(
                outline.slopes_from(bin).as_array()[0],
                self.viewport_tops[bin],
            ),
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
            let in_viewport = slopes_from(bin).fast_min(load(&self.viewport_tops[..], bin));
            let is_steeper = load(&self.slopes[..], bin).simd_gt(in_viewport);
            let is_nearer = load(&self.depths[..], bin).simd_le(f32x4::splat(depth));
            let blocked = (is_steeper & is_nearer).to_bitmask().trailing_ones() as usize;
            if blocked < LANES {
                return Some(bin + blocked).filter(|gap| *gap < end);
            }
            bin += LANES;
        }
        None
    }

    /// Raises each bin that `line` crosses completely to the line's lowest slope in that bin.
    pub fn raise(&mut self, line: &[Vertex]) {
        let [first, .., last] = line else { return };
        if first.bin() >= last.bin() {
            return;
        }
        self.raster.draw(line);
        self.raise_to_raster((first.bin() + 1) as usize..last.bin() as usize);
        self.add_loose_end(*first, true);
        self.add_loose_end(*last, false);
    }

    /// Whether `ridge` hides more than the bin's current value: it is steeper or, if the bin is blocked to the top,
    /// nearer.
    #[inline]
    fn gains_by(&self, bin: usize, ridge: BlockedSlope) -> bool {
        if self.slopes[bin] > self.viewport_tops[bin] {
            ridge.slope > self.viewport_tops[bin] && ridge.depth < self.depths[bin]
        } else {
            ridge.slope > self.slopes[bin]
        }
    }

    #[inline]
    fn raise_bin(&mut self, bin: usize, ridge: BlockedSlope) {
        if self.gains_by(bin, ridge) {
            self.slopes[bin] = ridge.slope;
            self.depths[bin] = ridge.depth;
        }
    }

    /// As [`Self::raise_bin`], four at a time.
    #[inline]
    fn raise_to_raster(&mut self, bins: Range<usize>) {
        let end = bins.end.min(BINS);
        let mut bin = bins.start;
        while bin < end {
            let new_slopes = self.raster.slopes_from(bin);
            let new_depths = self.raster.depths_from(bin);
            let slopes = load(&self.slopes[..], bin);
            let depths = load(&self.depths[..], bin);
            let tops = load(&self.viewport_tops[..], bin);
            let gains = slopes.simd_gt(tops).select(
                new_slopes.simd_gt(tops) & new_depths.simd_lt(depths),
                new_slopes.simd_gt(slopes),
            );
            let is_raised = gains & lanes_before(bin, end);
            store(
                &mut self.slopes[..],
                bin,
                is_raised.select(new_slopes, slopes),
            );
            store(
                &mut self.depths[..],
                bin,
                is_raised.select(new_depths, depths),
            );
            bin += LANES;
        }
    }

    fn add_loose_end(&mut self, tip: Vertex, is_start: bool) {
        let bin = tip.bin() as usize;
        if bin >= BINS {
            return;
        }
        let ridge = self.raster.ridge_in(bin);
        if !self.gains_by(bin, ridge) {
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
                    BlockedSlope {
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
