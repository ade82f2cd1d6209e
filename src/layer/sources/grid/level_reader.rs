//! Reads the part of one raster that lies under a region, from the level that suits the request.

use std::{collections::HashMap, sync::Arc};

use futures_util::future::join_all;
use glam::{IVec2, Vec4};

use super::{
    Level, PixelTransform, PixelWindow, Pixels, Raster, Rect,
    composite::{MosaicWindow, SourceWindow},
    read_blocks,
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
const BLOCKS_AT_ONCE: usize = 16;

/// The pixels of one frame, and the blocks that they come from.
struct FetchedBlocks {
    frame: PixelTransform,
    rect: Rect,
    blocks: HashMap<IVec2, Arc<Pixels>>,
}

pub async fn read_raster(
    raster: &dyn Raster,
    request: SampleRequest,
    role: Role,
) -> Result<MosaicWindow, LoadError> {
    let placement = raster.placement();
    let levels = raster.levels();
    let per_degree =
        |level: &Level| placement.per_degree(level) * placement.crowding_in(&request.region);
    let wanted = if placement.projection.is_in_degrees() {
        request.per_degree_of_graticule()
    } else {
        request.per_degree
    };
    let enough = wanted * FINE_ENOUGH;
    let index = levels
        .iter()
        .rposition(|level| per_degree(level) >= enough)
        .unwrap_or(0);
    let mut loaded_window = read_level(raster, index, enough, request, role).await?;
    let mut finest_found = loaded_window.has_blocks.then_some(index);
    for coarser in index + 1..levels.len() {
        if !raster.may_lack_blocks() || !loaded_window.lacks_blocks || loaded_window.error.is_some()
        {
            break;
        }
        let beneath = read_level(raster, coarser, enough, request, role).await?;
        finest_found = finest_found.or(beneath.has_blocks.then_some(coarser));
        loaded_window.lacks_blocks = beneath.lacks_blocks;
        loaded_window.absorb(beneath);
    }
    if let Some(found) = finest_found.filter(|found| *found > index) {
        loaded_window.per_degree = per_degree(&levels[found]);
        if found > index + MAX_SKIPPED_LEVELS || index == 0 {
            loaded_window.finest = loaded_window.per_degree;
        }
    }
    Ok(loaded_window)
}

/// A level with twice `enough` samples per degree, or more, is reduced.
async fn read_level(
    raster: &dyn Raster,
    index: usize,
    enough: f64,
    request: SampleRequest,
    role: Role,
) -> Result<MosaicWindow, LoadError> {
    let placement = raster.placement();
    let levels = raster.levels();
    let per_degree =
        |level: &Level| placement.per_degree(level) * placement.crowding_in(&request.region);
    let level = levels[index];
    let surplus = (per_degree(&level) / enough).min(level.extent.size().max_element().into());
    let step = 1 << (surplus as u32).max(1).ilog2();

    let mut loaded_window = MosaicWindow {
        per_degree: per_degree(&level) / f64::from(step),
        finest: per_degree(&levels[0]),
        is_estimated: index > 0 && !raster.has_true_bounds(),
        ..MosaicWindow::default()
    };
    let mut pieces = Vec::new();
    for frame in placement.frames(&level, &request.region) {
        let frame = frame.reduced(step);
        let rect = frame
            .pixels_for(&request.region)
            .within(level.extent.blocks(IVec2::splat(step)));
        let wanted = rect
            .scaled(step)
            .within(level.extent)
            .blocks(level.block_size);
        if wanted.area() > MAX_BLOCKS && request.purpose == Purpose::Analysis {
            let cause = "a layer has no level coarse enough for this; give a finer resolution";
            return Err(LoadError::new(ErrorKind::InvalidInput, cause));
        } else if wanted.area() > MAX_BLOCKS {
            return Ok(MosaicWindow {
                unread: vec![placement.region],
                finest: loaded_window.finest,
                ..MosaicWindow::default()
            });
        } else if wanted.area() > 0 {
            let blocks = fetch_blocks(raster, index, wanted, &mut loaded_window.error).await;
            loaded_window.has_blocks |= !blocks.is_empty();
            loaded_window.lacks_blocks |= blocks.len() < wanted.area();
            if blocks.is_empty() && raster.may_lack_blocks() {
                continue;
            }
            pieces.push(FetchedBlocks {
                frame,
                rect,
                blocks,
            });
        }
    }
    // An overview that was made round a damaged block has a hole there.
    if let Some(damage) = raster
        .damage()
        .filter(|_| index > 0 && request.purpose == Purpose::Analysis)
    {
        return Err(LoadError::new(ErrorKind::BadData, damage));
    }
    // A level that stands in for a finer one must rank below it.
    let member_per_degree = placement.per_degree(if raster.may_lack_blocks() {
        &level
    } else {
        &levels[0]
    });
    compute(move || {
        for piece in pieces {
            let window = piece.into_window(&level, step, role);
            loaded_window.is_whole |= window.is_whole(&request.region);
            loaded_window
                .parts
                .push(SourceWindow::new(window, member_per_degree));
        }
        loaded_window
    })
    .await
}

/// Fetches blocks. A block that fails is skipped, and the first error is kept.
async fn fetch_blocks(
    raster: &dyn Raster,
    level: usize,
    wanted: Rect,
    error: &mut Option<LoadError>,
) -> HashMap<IVec2, Arc<Pixels>> {
    let wanted: Vec<_> = wanted.cells().collect();
    let mut blocks = HashMap::new();
    for batch in wanted.chunks(BLOCKS_AT_ONCE) {
        for (at, outcome) in batch
            .iter()
            .zip(join_all(batch.iter().map(|at| raster.block(level, *at))).await)
        {
            match outcome {
                Ok(pixels) => blocks.extend(pixels.map(|pixels| (*at, pixels))),
                Err(failure) => *error = error.take().or(Some(failure)),
            }
        }
    }
    blocks
}

impl FetchedBlocks {
    fn into_window(self, level: &Level, step: i32, role: Role) -> PixelWindow {
        let read =
            |first, out: &mut [Vec4]| read_blocks(&self.blocks, level.block_size, first, out);
        PixelWindow::gather(self.frame, self.rect, step, role, read)
    }
}
