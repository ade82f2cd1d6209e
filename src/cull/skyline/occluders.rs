//! The drawn tiles that may hide others. Their crest lines are rasterised on demand, because most never hide
//! anything.

use std::{array::from_fn, sync::Arc};

use wide::{f32x4, i32x4};

use super::{
    bins::{Gap, SkylineBins},
    columns::FourColumns,
    footprint::{Footprint, Lines},
    frame::{BINS, SkylineFrame},
    max_height_pyramid::PyramidBlock,
    tile_position::TilePosition,
};
use crate::cull::{Fit, LANES, Lanes};

/// A spoke is a group of this many bins, and a sector is four spokes.
const BINS_PER_SPOKE: usize = 8;
const BINS_PER_SECTOR: usize = BINS_PER_SPOKE * LANES;
const SECTORS: usize = BINS / BINS_PER_SECTOR;
const SPOKE_STARTS: i32x4 = i32x4::from_array([0, 8, 16, 24]);

#[derive(Clone)]
pub struct TileOccluder {
    quadrants: FourColumns,
    position: TilePosition,
    footprint: Arc<Footprint>,

    /// The lines not yet rasterised; `None` until they are first needed.
    unraised: Option<Lines>,
}

/// An occluder in one sector.
#[derive(Clone, Copy)]
struct SectorEntry {
    /// The occluder's maximum slope in each spoke, then the maximum over it and all earlier occluders.
    own: f32x4,
    ceiling: f32x4,
    occluder: usize,
}

#[derive(Clone, Default)]
pub struct Occluders {
    pub all: Vec<TileOccluder>,
    sectors: [Vec<SectorEntry>; SECTORS],
    /// For each spoke, the slope above which a sight line is in view and clears every occluder.
    ceilings: [f32x4; SECTORS],
}

impl TileOccluder {
    pub fn raise_all(&self, skyline_bins: &mut SkylineBins, frame: &SkylineFrame) {
        self.footprint.raise(
            self.footprint.useful_lines(&self.position),
            skyline_bins,
            frame,
        );
    }

    /// The depth at which its farthest quadrant begins.
    pub fn depth(&self) -> f32 {
        self.quadrants
            .depths
            .to_array()
            .into_iter()
            .fold(0.0, f32::max)
    }

    /// Rasterises the lines that probably block `gap`, steepest first, until one does. Returns whether one did.
    fn close(&mut self, gap: Gap, skyline_bins: &mut SkylineBins, frame: &SkylineFrame) -> bool {
        let quadrants = self.quadrants.reaching(gap);
        if quadrants == Lanes::NONE {
            return false;
        }
        let footprint = &self.footprint;
        let unraised = self
            .unraised
            .get_or_insert_with(|| footprint.useful_lines(&self.position));
        let lines = footprint.lines_through(quadrants).among(*unraised);
        let mut candidates = footprint.lines_across(gap, lines, &self.position, frame);
        while let Some(line) = candidates.take_steepest() {
            *unraised = unraised.without(line);
            footprint.raise(line, skyline_bins, frame);
            if skyline_bins.blocks(gap) {
                return true;
            }
        }
        false
    }
}

/// For each spoke of a sector, the steepest of the columns that touch it.
#[inline]
fn steepest_in(sector: usize, columns: &FourColumns) -> f32x4 {
    let starts = SPOKE_STARTS + (sector * BINS_PER_SECTOR) as i32;
    let ends = (starts + BINS_PER_SPOKE as i32).round_float();
    let starts = starts.round_float();
    let firsts = columns.first_bins.round_float().to_array();
    let lasts = columns.end_bins.round_float().to_array();
    let mut steepest = f32x4::splat(f32::MIN);
    for (lane, slope) in columns.slopes.to_array().into_iter().enumerate() {
        let touches =
            ends.simd_gt(f32x4::splat(firsts[lane])) & starts.simd_lt(f32x4::splat(lasts[lane]));
        steepest = touches.select(steepest.fast_max(f32x4::splat(slope)), steepest);
    }
    steepest
}

impl Occluders {
    pub fn reset(&mut self, skyline_bins: &SkylineBins) {
        self.all.clear();
        for (sector, entries) in self.sectors.iter_mut().enumerate() {
            entries.clear();
            let under_viewport = |spoke: usize| {
                skyline_bins.slope(sector * BINS_PER_SECTOR + spoke * BINS_PER_SPOKE)
            };
            self.ceilings[sector] = f32x4::from_array(from_fn(under_viewport));
        }
    }

    #[inline]
    pub fn add(
        &mut self,
        footprint: &Arc<Footprint>,
        fit: Fit,
        position: TilePosition,
        frame: &SkylineFrame,
    ) {
        let quadrants = footprint.tops[fit].quarters_of(PyramidBlock::TILE, &position, frame);
        let first_bin = quadrants.first_bins.reduce_min() as usize;
        let end_bin = quadrants.end_bins.reduce_max() as usize;
        for sector in first_bin / BINS_PER_SECTOR..end_bin.div_ceil(BINS_PER_SECTOR) {
            let own = steepest_in(sector, &quadrants);
            let ceiling = self.ceilings[sector].fast_max(own);
            self.ceilings[sector] = ceiling;
            self.sectors[sector].push(SectorEntry {
                own,
                ceiling,
                occluder: self.all.len(),
            });
        }
        self.all.push(TileOccluder {
            quadrants,
            position,
            footprint: footprint.clone(),
            unraised: None,
        });
    }

    /// A copy without the sector lists, for the finished skyline, which rasterises every line.
    pub fn to_keep(&self) -> Self {
        Self {
            all: self.all.clone(),
            ceilings: self.ceilings,
            ..Self::default()
        }
    }

    /// How far each of four sight lines passes above every occluder. A line outside the bins gets a large negative
    /// value.
    #[inline]
    pub fn clearances(&self, bins: i32x4, slopes: f32x4) -> f32x4 {
        let ceiling = |bin: i32| {
            let sector = self.ceilings.get(bin as usize / BINS_PER_SECTOR);
            sector.map_or(f32::MAX, |spokes| {
                spokes.as_array()[bin as usize / BINS_PER_SPOKE % LANES]
            })
        };
        slopes - f32x4::from_array(bins.to_array().map(ceiling))
    }

    /// Rasterises lines that may block `gap`, newest occluder first, until one does. Returns whether one did.
    pub fn close(
        &mut self,
        gap: Gap,
        skyline_bins: &mut SkylineBins,
        frame: &SkylineFrame,
    ) -> bool {
        let spoke = gap.bin / BINS_PER_SPOKE % LANES;
        let entries = self.sectors[gap.bin / BINS_PER_SECTOR].iter().rev();
        for entry in entries.take_while(|entry| entry.ceiling.as_array()[spoke] > gap.slope) {
            let occluder = &mut self.all[entry.occluder];
            if entry.own.as_array()[spoke] > gap.slope && occluder.close(gap, skyline_bins, frame) {
                return true;
            }
        }
        false
    }
}
