//! The skyline as a traversal builds it, from near to far.

use std::sync::Arc;

use glam::DVec3;
use wide::f32x4;

use super::{
    bins::{Gap, SkylineBins},
    bounding_plane::ScreenBound,
    footprint::Footprint,
    frame::{BINS, SkylineFrame},
    max_height_pyramid::{MaxHeightPyramid, PyramidBlock},
    occluders::Occluders,
    simd::greatest_lane,
    summits::FourSightLines,
    tile_position::TilePosition,
};
use crate::cull::{Fit, LANES, View};

#[derive(Clone, Default)]
pub struct Skyline {
    pub(super) frame: SkylineFrame,
    pub(super) occluders: Occluders,
    skyline_bins: SkylineBins,
}

impl Skyline {
    /// Starts afresh for a view of an ellipsoid with these radii.
    pub fn reset(&mut self, view: &View, radii: DVec3) {
        self.frame = SkylineFrame::new(view, radii);
        self.skyline_bins.reset(&self.frame);
        self.occluders.reset(&self.skyline_bins);
    }

    /// Tests a tile, and returns whether earlier tiles hide it. A visible tile that `occludes` becomes an occluder.
    #[inline]
    pub fn test_tile(&mut self, footprint: &Arc<Footprint>, fit: Fit, occludes: bool) -> bool {
        let shows = self.has_summit_in_sight(footprint.sights(fit, &self.frame));
        if shows && !occludes {
            return false;
        }
        let Some(position) = footprint.position(&self.frame) else {
            return false;
        };
        let is_hidden = !shows && self.hides(&footprint.tops[fit], PyramidBlock::TILE, &position);
        if occludes && !is_hidden {
            self.occluders.add(footprint, fit, position, &self.frame);
        }
        is_hidden
    }

    /// Whether a summit is visible. If none clears all occluders, the best one is tested against their crest lines.
    #[inline]
    fn has_summit_in_sight(&mut self, mut sights: FourSightLines) -> bool {
        sights.slopes = self
            .skyline_bins
            .clamp_to_viewport(sights.bins, sights.slopes);
        let clearances = self.occluders.clearances(sights.bins, sights.slopes);
        if clearances.simd_gt(f32x4::ZERO).any() {
            return true;
        }
        let likeliest = sights.get(greatest_lane(clearances));
        likeliest.bin < BINS && !self.blocks(likeliest)
    }

    /// Tests a block's quarters, the steepest first, so that a visible tile exits early.
    fn hides(
        &mut self,
        tops: &MaxHeightPyramid,
        block: PyramidBlock,
        position: &TilePosition,
    ) -> bool {
        let quarters = tops.quarters_of(block, position, &self.frame);
        let steepest = greatest_lane(quarters.slopes);
        for lane in (0..LANES).map(|turn| turn ^ steepest) {
            let slope = quarters.slopes.as_array()[lane];
            let depth = quarters.depths.as_array()[lane];
            let bins = quarters.bins(lane);
            let quarter = block.quarter(lane);
            let is_beside_bins = slope == f32::INFINITY;
            if !is_beside_bins
                && self
                    .skyline_bins
                    .first_gap(bins.clone(), slope, depth)
                    .is_none()
            {
                continue;
            }
            let is_hidden = if tops.has_quarters(quarter) {
                self.hides(tops, quarter, position)
            } else {
                let level = ScreenBound::level(bins, slope, depth);
                let outline = match tops.outline_of(quarter, position, &self.frame) {
                    Some(plane) => plane.within(level),
                    None => level,
                };
                !is_beside_bins && self.hides_outline(outline)
            };
            if !is_hidden {
                return false;
            }
        }
        true
    }

    fn hides_outline(&mut self, mut outline: ScreenBound) -> bool {
        while let Some(gap) = self.skyline_bins.first_gap_to(&outline) {
            if !self
                .occluders
                .close(gap, &mut self.skyline_bins, &self.frame)
            {
                return false;
            }
            outline.bins.start = gap.bin + 1;
        }
        true
    }

    #[inline]
    fn blocks(&mut self, gap: Gap) -> bool {
        self.skyline_bins.blocks(gap)
            || self
                .occluders
                .close(gap, &mut self.skyline_bins, &self.frame)
    }
}
