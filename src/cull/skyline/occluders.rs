//! The drawn tiles that may hide others. They are only noted at first, since most never do.

use std::{ops::Range, sync::Arc};

use wide::{f32x4, i32x4};

use super::{
    footprint::Footprint,
    outlook::{BINS, Outlook},
    ridges::{Ridges, lanes_before, load, store},
    tops::{Block, FourColumns, Placing},
};
use crate::cull::{Fit, LANES};

const BINS_PER_SECTOR: usize = 8;
const SECTORS: usize = BINS / BINS_PER_SECTOR;

/// A sight line that nothing is yet known to block.
#[derive(Clone, Copy)]
pub struct Gap {
    pub bin: usize,
    pub slope: f32,
    pub depth: f32,
}

#[derive(Clone)]
pub struct Occluder {
    footprint: Arc<Footprint>,
    /// Whose tops are its own ground: a stand-in has only padded ones.
    fit: Fit,
    placing: Placing,
    quadrants: FourColumns,
}

#[derive(Clone)]
pub struct Occluders {
    pub all: Vec<Occluder>,
    /// Those of `all` that have not been raised.
    waiting: Vec<u32>,
    /// For each sector, a slope that none of them passes. The spare ones let the last be written four at a time.
    ceiling: [f32; SECTORS + LANES],
}

fn sectors(bins: Range<usize>) -> Range<usize> {
    bins.start / BINS_PER_SECTOR..bins.end.div_ceil(BINS_PER_SECTOR)
}

impl Occluder {
    pub fn raise(&self, ridges: &mut Ridges, outlook: &Outlook) {
        self.footprint.raise(ridges, outlook, &self.placing);
    }

    /// The depth at which its farthest quadrant begins.
    pub fn depth(&self) -> f32 {
        self.quadrants
            .depths
            .to_array()
            .into_iter()
            .fold(0.0, f32::max)
    }

    /// Whether any of a block's tops is in the way. This costs a tenth as much as raising the tile to find out.
    fn may_close(&self, gap: Gap, block: Block, quarters: &FourColumns, outlook: &Outlook) -> bool {
        let tops = &self.footprint.tops[self.fit];
        let reaching = quarters.reaching(gap.bin, gap.slope, gap.depth);
        let may_close = |lane: usize| {
            let quarter = block.quarter(lane);
            !tops.has_quarters(quarter)
                || self.may_close(
                    gap,
                    quarter,
                    &tops.quarters_of(quarter, &self.placing, outlook),
                    outlook,
                )
        };
        reaching != 0
            && (0..LANES)
                .filter(|lane| reaching >> lane & 1 == 1)
                .any(may_close)
    }
}

impl Default for Occluders {
    fn default() -> Self {
        Self {
            all: Vec::new(),
            waiting: Vec::new(),
            ceiling: [f32::MIN; SECTORS + LANES],
        }
    }
}

impl Occluders {
    pub fn reset(&mut self, ridges: &Ridges) {
        self.all.clear();
        self.waiting.clear();
        let under_picture = ridges.iter().step_by(BINS_PER_SECTOR);
        for (ceiling, (slope, _)) in self.ceiling.iter_mut().zip(under_picture) {
            *ceiling = slope;
        }
    }

    #[inline]
    pub fn add(
        &mut self,
        footprint: &Arc<Footprint>,
        fit: Fit,
        placing: Placing,
        outlook: &Outlook,
    ) {
        let quadrants = footprint.tops[fit].quarters_of(Block::TILE, &placing, outlook);
        for (lane, slope) in quadrants.slopes.to_array().into_iter().enumerate() {
            let sectors = sectors(quadrants.bins(lane));
            for sector in sectors.clone().step_by(LANES) {
                let ceiling = load(&self.ceiling, sector);
                let raised = ceiling.fast_max(f32x4::splat(slope));
                store(
                    &mut self.ceiling,
                    sector,
                    lanes_before(sector, sectors.end).select(raised, ceiling),
                );
            }
        }
        self.waiting.push(self.all.len() as u32);
        self.all.push(Occluder {
            footprint: footprint.clone(),
            fit,
            placing,
            quadrants,
        });
    }

    /// Whether any of four sight lines passes over them all.
    #[inline]
    pub fn are_cleared_by(&self, bins: i32x4, slopes: f32x4) -> bool {
        let ceiling = |bin: i32| {
            self.ceiling[..SECTORS]
                .get(bin as usize / BINS_PER_SECTOR)
                .copied()
                .unwrap_or(f32::MAX)
        };
        slopes
            .simd_gt(f32x4::from_array(bins.to_array().map(ceiling)))
            .any()
    }

    /// Raises one more that may close a gap. Returns whether there was one.
    pub fn raise_towards(&mut self, gap: Gap, ridges: &mut Ridges, outlook: &Outlook) -> bool {
        if gap.slope > self.ceiling[gap.bin / BINS_PER_SECTOR] {
            return false;
        }
        let may_close = |index: &u32| {
            let occluder = &self.all[*index as usize];
            occluder.may_close(gap, Block::TILE, &occluder.quadrants, outlook)
        };
        let Some(found) = self.waiting.iter().position(may_close) else {
            return false;
        };
        self.all[self.waiting.remove(found) as usize].raise(ridges, outlook);
        true
    }
}
