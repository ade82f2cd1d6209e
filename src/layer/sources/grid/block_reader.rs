//! Fetches the blocks of a pyramid under a region, and copies them into one window.
//!
//! Where the wanted level lacks a block, coarser levels fill the gap. Rasters and image tilesets both read this way.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use futures_util::future::join_all;
use glam::{DAffine2, DVec2, IVec2, Vec4};

use super::{Level, PixelTransform, PixelWindow, Pixels, Rect, accumulate, read_across};
use crate::{
    geodesy::{Projection, Region},
    io::LoadError,
    layer::{Filter, Role},
};

const BLOCKS_AT_ONCE: usize = 16;
/// A margin for rounding, when pixel positions are converted between levels.
const PIXEL_ROUNDING: f64 = 1e-3;

/// Which coarser levels may fill the holes in a block.
#[derive(Clone, Copy, PartialEq)]
pub enum Fill {
    Never,
    /// For voids in heights. Filling from further up would hide the layers beneath every real hole.
    FromNextLevel,
    /// For data that is only missing from this level.
    FromAnyLevel,
}

#[derive(Clone)]
pub struct Block {
    pub pixels: Option<Arc<Pixels>>,
    pub fill: Fill,
}

impl Block {
    /// A block that its level lacks.
    pub const MISSING: Self = Self {
        pixels: None,
        fill: Fill::FromAnyLevel,
    };
    /// A block where the source has no data at any level.
    pub const EMPTY: Self = Self {
        pixels: None,
        fill: Fill::Never,
    };
}

#[derive(Clone, Copy, PartialEq)]
pub enum BlockLayout {
    /// The pixels end at the level's extent, and the last blocks may be cut short.
    Bounded,
    /// Tiles of the whole world. Columns wrap round the globe, and a tile of any size fills its block.
    WorldTiles,
}

/// Which block to fetch.
pub struct BlockRequest {
    /// An index into the levels.
    pub level: usize,
    pub at: IVec2,
    /// Set once a finer level has failed. Only a block that is already in memory should then be returned.
    pub is_after_error: bool,
}

struct FetchedLevel {
    index: usize,
    blocks: HashMap<IVec2, Block>,
}

/// Reads one window. Its methods take the pyramid's levels: the wanted one, then those that may fill its gaps.
pub struct BlockReader {
    transform: PixelTransform,
    region: Region,
    layout: BlockLayout,
    role: Role,
    /// The levels that had any pixels, finest first.
    fetched: Vec<FetchedLevel>,
}

impl BlockReader {
    /// Each level replaces the `to_pixel` of `transform` with its own.
    pub fn new(transform: PixelTransform, region: Region, layout: BlockLayout, role: Role) -> Self {
        Self {
            transform,
            region,
            layout,
            role,
            fetched: Vec::new(),
        }
    }

    fn transform_of(&self, level: &Level, step: i32) -> PixelTransform {
        let transform = PixelTransform {
            to_pixel: level.to_pixel,
            ..self.transform.clone()
        };
        transform.reduced(step)
    }

    /// The window's pixels in a level that is reduced by `step`.
    fn window_rect(&self, level: &Level, step: i32) -> Rect {
        let rect = self.transform_of(level, step).pixels_for(&self.region);
        let extent = level.extent.blocks(IVec2::splat(step));
        match (self.layout, &self.transform.projection) {
            (BlockLayout::Bounded, _) => rect.within(extent),
            // Rows run on past a pole, where they repeat the last one.
            (BlockLayout::WorldTiles, Projection::Geographic) => rect,
            (BlockLayout::WorldTiles, _) => rect.within_rows_of(extent),
        }
    }

    /// The blocks of a level that hold some of its pixels.
    fn blocks_holding(&self, level: &Level, pixels: Rect) -> Rect {
        let stored = match self.layout {
            BlockLayout::Bounded => pixels.within(level.extent),
            BlockLayout::WorldTiles => pixels.within_rows_of(level.extent),
        };
        stored.blocks(level.block_size)
    }

    /// The blocks that the window needs from a level that is reduced by `step`.
    pub fn blocks_needed(&self, level: &Level, step: i32) -> Rect {
        self.blocks_holding(level, self.window_rect(level, step).scaled(step))
    }

    /// Fetches the finest level that has any pixels, then what its gaps need. Returns the first error.
    ///
    /// `step` is the reduction that is planned for the first level.
    pub async fn fetch<F>(
        &mut self,
        levels: &[Level],
        step: i32,
        fetch_block: impl Fn(BlockRequest) -> F,
    ) -> Option<LoadError>
    where
        F: Future<Output = Result<Block, LoadError>>,
    {
        let mut error = None;
        for (index, level) in levels.iter().enumerate() {
            let step = if index == 0 { step } else { 1 };
            let wanted: Vec<IVec2> = self.blocks_needed(level, step).cells().collect();
            let blocks = fetch_blocks(index, &wanted, &fetch_block, &mut error).await;
            self.keep(index, blocks);
            if !self.fetched.is_empty() {
                break;
            }
        }
        let Some(base) = self.fetched.first() else {
            return error;
        };
        let base_index = base.index;
        let base_level = &levels[base_index];
        let fillable = base
            .blocks
            .iter()
            .filter(|(_, block)| block.fill != Fill::Never);
        let mut gaps: Vec<_> = fillable.map(|(at, block)| (*at, block.fill)).collect();
        for (index, level) in levels.iter().enumerate().skip(base_index + 1) {
            let needed = self.blocks_needed(level, 1);
            let under = |at| {
                self.blocks_holding(level, pixels_under(base_level, at, level))
                    .within(needed)
            };
            let wanted: HashSet<IVec2> =
                gaps.iter().flat_map(|(at, _)| under(*at).cells()).collect();
            if wanted.is_empty() {
                break;
            }
            let mut wanted = Vec::from_iter(wanted);
            wanted.sort_unstable_by_key(|at| (at.y, at.x));
            let blocks = fetch_blocks(index, &wanted, &fetch_block, &mut error).await;
            let is_lacking = |at: IVec2| blocks[&at].fill == Fill::FromAnyLevel;
            gaps.retain(|&(at, fill)| {
                fill == Fill::FromAnyLevel && under(at).cells().any(is_lacking)
            });
            self.keep(index, blocks);
        }
        error
    }

    fn keep(&mut self, index: usize, blocks: HashMap<IVec2, Block>) {
        if blocks.values().any(|block| block.pixels.is_some()) {
            self.fetched.push(FetchedLevel { index, blocks });
        }
    }

    /// The indices of the levels that had pixels, finest first.
    pub fn levels_found(&self) -> impl Iterator<Item = usize> {
        self.fetched.iter().map(|fetched| fetched.index)
    }

    /// The width of the widest block of the finest level found.
    pub fn widest_block(&self) -> i32 {
        let blocks = self
            .fetched
            .iter()
            .take(1)
            .flat_map(|base| base.blocks.values());
        let widths = blocks.filter_map(|block| Some(block.pixels.as_ref()?.size.x));
        widths.max().unwrap_or(0)
    }

    /// The window of the finest level found, reduced by `step`. `None` if no level had pixels.
    pub fn into_window(self, levels: &[Level], step: i32) -> Option<PixelWindow> {
        let (base, coarser_levels) = self.fetched.split_first()?;
        let base_level = &levels[base.index];
        let mut window = self.copy_blocks(base_level, base, step);
        for coarser in coarser_levels {
            let level = &levels[coarser.index];
            let pixel_ratio = between_levels(base_level, level)
                .matrix2
                .determinant()
                .abs()
                .sqrt();
            let surplus = f64::from(step) * pixel_ratio + PIXEL_ROUNDING;
            let coarse = self.copy_blocks(level, coarser, 1 << (surplus as u32).max(1).ilog2());
            let is_fillable = |pixel: IVec2| {
                let at = self
                    .stored_pixel(base_level, pixel * step)
                    .div_euclid(base_level.block_size);
                match base
                    .blocks
                    .get(&at)
                    .map_or(Fill::FromAnyLevel, |block| block.fill)
                {
                    Fill::Never => false,
                    Fill::FromNextLevel => coarser.index == base.index + 1,
                    Fill::FromAnyLevel => true,
                }
            };
            fill_holes(&mut window, &coarse, is_fillable, self.role);
        }
        Some(window)
    }

    /// The stored pixel that stands for `pixel`, which in world tiles may be past a pole.
    fn stored_pixel(&self, level: &Level, pixel: IVec2) -> IVec2 {
        match self.layout {
            BlockLayout::Bounded => pixel,
            BlockLayout::WorldTiles => pixel.with_y(pixel.y.clamp(0, level.extent.end.y - 1)),
        }
    }

    fn copy_blocks(&self, level: &Level, fetched: &FetchedLevel, step: i32) -> PixelWindow {
        let read_block = |at: IVec2, first: IVec2, out: &mut [Vec4]| {
            let pixels = fetched
                .blocks
                .get(&at)
                .and_then(|block| block.pixels.as_ref());
            match (pixels, self.layout) {
                (None, _) => out.fill(Vec4::ZERO),
                (Some(pixels), BlockLayout::Bounded) => pixels.read(first, out),
                (Some(pixels), BlockLayout::WorldTiles) => {
                    pixels.read_stretched(level.block_size, first, out, self.role)
                }
            }
        };
        let read_row = |first: IVec2, out: &mut [Vec4]| {
            read_across(
                level.block_size,
                self.stored_pixel(level, first),
                out,
                read_block,
            );
        };
        let rect = self.window_rect(level, step);
        PixelWindow::gather(
            self.transform_of(level, step),
            rect,
            step,
            self.role,
            read_row,
        )
    }
}

/// Fetches blocks of one level. A block that fails counts as missing, and the first error is kept.
async fn fetch_blocks<F>(
    level: usize,
    wanted: &[IVec2],
    fetch_block: &impl Fn(BlockRequest) -> F,
    error: &mut Option<LoadError>,
) -> HashMap<IVec2, Block>
where
    F: Future<Output = Result<Block, LoadError>>,
{
    let is_after_error = error.is_some();
    let mut blocks = HashMap::new();
    for batch in wanted.chunks(BLOCKS_AT_ONCE) {
        let fetch = |&at: &IVec2| {
            fetch_block(BlockRequest {
                level,
                at,
                is_after_error,
            })
        };
        let outcomes = join_all(batch.iter().map(fetch)).await;
        for (at, outcome) in batch.iter().zip(outcomes) {
            let block = outcome.unwrap_or_else(|failure| {
                error.get_or_insert(failure);
                Block::MISSING
            });
            blocks.insert(*at, block);
        }
    }
    blocks
}

/// Converts pixel positions from one level to another.
fn between_levels(from: &Level, to: &Level) -> DAffine2 {
    to.to_pixel * from.to_pixel.inverse()
}

/// The pixels of `coarse` under one block of `fine`.
fn pixels_under(fine: &Level, block: IVec2, coarse: &Level) -> Rect {
    let to_coarse = between_levels(fine, coarse);
    let corner = |block: IVec2| to_coarse.transform_point2((block * fine.block_size).as_dvec2());
    let [a, b] = [block, block + 1].map(corner);
    Rect {
        start: (a.min(b) + PIXEL_ROUNDING).floor().as_ivec2(),
        end: (a.max(b) - PIXEL_ROUNDING).ceil().as_ivec2(),
    }
}

fn fill_holes(
    window: &mut PixelWindow,
    coarse: &PixelWindow,
    is_fillable: impl Fn(IVec2) -> bool,
    role: Role,
) {
    let to_coarse = coarse.frame().to_pixel * window.frame().to_pixel.inverse();
    for (pixel, value) in window.rect.cells().zip(&mut window.pixels) {
        if value.w < 1.0 && is_fillable(pixel) {
            let at = to_coarse.transform_point2(pixel.as_dvec2() + 0.5);
            accumulate(value, filling(coarse, at, role), 1.0 - value.w, role);
        }
    }
}

/// A coarser level's value for a hole. It takes the coverage of its own pixel, so the window's edge does not fade it.
fn filling(coarse: &PixelWindow, at: DVec2, role: Role) -> Vec4 {
    let own = coarse.get(at.floor().as_ivec2());
    if own.w <= 0.0 {
        return Vec4::ZERO;
    }
    let smooth = coarse.filtered(at - 0.5, Filter::Linear);
    match role {
        Role::Imagery | Role::Overlay | Role::Model => smooth / smooth.w * own.w,
        Role::Terrain => {
            let metres = smooth.x / smooth.w;
            Vec4::new(metres * own.w, own.y.min(metres), own.z.max(metres), own.w)
        }
    }
}
