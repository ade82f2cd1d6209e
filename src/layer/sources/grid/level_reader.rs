//! Reads the part of one raster that lies under a region, from the level that suits the request.

use super::{
    Block, BlockLayout, BlockReader, BlockRequest, Fill, Level, Raster,
    composite::{MosaicWindow, SourceWindow},
};
use crate::{
    io::{ErrorKind, LoadError, compute},
    layer::{
        Role,
        source::{Purpose, SampleRequest},
    },
};

/// A level is fine enough if it has this share of the samples that were asked for.
const FINE_ENOUGH: f64 = 0.75;
/// A raster is not shown if even its coarsest level would need more blocks than this.
const MAX_BLOCKS: usize = 256;
/// Under the last level that has blocks, this many more are tried before the data is taken to end.
const MAX_SKIPPED_LEVELS: usize = 2;

/// The level of a raster that suits a request.
struct LevelChoice<'a> {
    raster: &'a dyn Raster,
    request: SampleRequest,
    /// The samples per degree that satisfy the request.
    enough: f64,
    index: usize,
}

impl<'a> LevelChoice<'a> {
    fn new(raster: &'a dyn Raster, request: SampleRequest) -> Self {
        let wanted = if raster.placement().projection.is_in_degrees() {
            request.per_degree_of_graticule()
        } else {
            request.per_degree
        };
        let mut choice = Self {
            raster,
            request,
            enough: wanted * FINE_ENOUGH,
            index: 0,
        };
        let is_enough = |level: &Level| choice.per_degree(level) >= choice.enough;
        choice.index = raster.levels().iter().rposition(is_enough).unwrap_or(0);
        choice
    }

    fn per_degree(&self, level: &Level) -> f64 {
        let placement = self.raster.placement();
        placement.per_degree(level) * placement.crowding_in(&self.request.region)
    }

    /// The power of two by which a level can be reduced, and still be fine enough.
    fn step(&self, level: &Level) -> i32 {
        let surplus = self.per_degree(level) / self.enough;
        let surplus = surplus.min(level.extent.size().max_element().into());
        1 << (surplus as u32).max(1).ilog2()
    }

    /// The chosen level, then those that may fill its gaps.
    fn levels(&self) -> &'a [Level] {
        let levels = &self.raster.levels()[self.index..];
        if self.raster.may_lack_blocks() {
            levels
        } else {
            &levels[..1]
        }
    }

    async fn fetch_block(&self, request: BlockRequest) -> Result<Block, LoadError> {
        if request.is_after_error {
            return Ok(Block::EMPTY);
        }
        let pixels = self
            .raster
            .block(self.index + request.level, request.at)
            .await?;
        Ok(pixels.map_or(Block::MISSING, |pixels| Block {
            pixels: Some(pixels),
            fill: Fill::Never,
        }))
    }

    /// Fails an analysis that would read an overview with a hole, which a damaged block under it leaves.
    fn require_no_damage(&self) -> Result<(), LoadError> {
        let is_at_risk = self.index > 0 && self.request.purpose == Purpose::Analysis;
        match self.raster.damage().filter(|_| is_at_risk) {
            Some(damage) => Err(LoadError::new(ErrorKind::BadData, damage)),
            None => Ok(()),
        }
    }

    /// Sets the window's resolution from the levels that the `readers` found.
    fn describe(&self, window: &mut MosaicWindow, readers: &[BlockReader]) {
        let found = || readers.iter().flat_map(BlockReader::levels_found);
        let is_filled = self.raster.may_lack_blocks() && found().max() != Some(0);
        window.is_estimated = (self.index > 0 || is_filled) && !self.raster.has_true_bounds();
        window.lacks_blocks = !readers.is_empty() && found().next().is_none();

        let skipped = found().min().unwrap_or(0);
        let level = &self.levels()[skipped];
        window.per_degree = self.per_degree(level) / f64::from(self.step(level));
        if skipped > MAX_SKIPPED_LEVELS || skipped > 0 && self.index == 0 {
            window.finest = window.per_degree;
        }
    }
}

pub async fn read_raster(
    raster: &dyn Raster,
    request: SampleRequest,
    role: Role,
) -> Result<MosaicWindow, LoadError> {
    let placement = raster.placement();
    let finest_level = &raster.levels()[0];
    let choice = LevelChoice::new(raster, request);
    let levels = choice.levels();
    let step = choice.step(&levels[0]);
    let mut loaded = MosaicWindow {
        finest: choice.per_degree(finest_level),
        ..MosaicWindow::default()
    };

    let mut readers = Vec::new();
    for transform in placement.frames(&levels[0], &request.region) {
        let mut reader = BlockReader::new(transform, request.region, BlockLayout::Bounded, role);
        let block_count = reader.blocks_needed(&levels[0], step).area();
        if block_count > MAX_BLOCKS && request.purpose == Purpose::Analysis {
            let cause = "a layer has no level coarse enough for this; give a finer resolution";
            return Err(LoadError::new(ErrorKind::InvalidInput, cause));
        } else if block_count > MAX_BLOCKS {
            loaded.unread.push(placement.region);
            return Ok(loaded);
        } else if block_count > 0 {
            let error = reader
                .fetch(levels, step, |block| choice.fetch_block(block))
                .await;
            loaded.error = loaded.error.or(error);
            readers.push(reader);
        }
    }
    choice.require_no_damage()?;
    choice.describe(&mut loaded, &readers);

    let member_per_degree = placement.per_degree(finest_level);
    let steps: Vec<_> = levels.iter().map(|level| choice.step(level)).collect();
    let levels = levels.to_vec();
    compute(move || {
        let into_window = |reader: BlockReader| {
            let base = reader.levels_found().next()?;
            reader.into_window(&levels, steps[base])
        };
        for window in readers.into_iter().filter_map(into_window) {
            loaded.is_whole |= window.is_whole(&request.region);
            loaded
                .parts
                .push(SourceWindow::new(window, member_per_degree));
        }
        loaded
    })
    .await
}
