//! A file as a pyramid: the levels that it stores, then coarser overviews that are generated here.
//!
//! A generated block is reduced from the blocks under it on first use. So requesting the coarsest level makes one
//! pass over the file, holding only a few blocks of each level.

use std::{
    collections::HashMap,
    sync::{
        Arc, LazyLock, OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use futures_util::{StreamExt, future::BoxFuture, stream};
use glam::IVec2;

use super::{
    Level, OverviewCache, Pixels, Placement, Raster, RasterError, Rect, Samples, read_blocks,
    reduce,
};
use crate::{
    geodesy::Crs,
    io::{LoadError, LruCache, compute},
    layer::{Role, progress::OVERVIEWS},
};

/// The block cache of all open files may use 1/N of the tile memory limit.
const MEMORY_PART: usize = 4;
const DEFAULT_CACHE_BYTES: usize = 128 << 20;
/// The ratio between generated levels, and the size at which they stop.
const STEP: i32 = 4;
const SMALLEST: i32 = 64;
/// Strips are read at least this many rows at a time, and small tiles this many pixels a side.
pub const BLOCK_ROWS: i32 = 64;
pub const BLOCK_SIDE: i32 = 256;
const BLOCKS_AT_ONCE: usize = 4;

type CachedBlock = Option<Arc<Pixels>>;

/// The block cache, keyed by file, level and block.
static BLOCKS: LazyLock<LruCache<(u64, usize, IVec2), CachedBlock>> = LazyLock::new(|| {
    LruCache::new(DEFAULT_CACHE_BYTES, |block| {
        block.as_ref().map_or(0, |pixels| pixels.bytes())
    })
});

/// Sizes the block cache from the tile memory limit, `bytes`.
pub fn keep_blocks_within(bytes: usize) {
    BLOCKS.set_limit(bytes / MEMORY_PART);
}

/// The levels that a file stores.
pub trait StoredLevels: Send + Sync {
    fn role(&self) -> Role;

    /// `None` where it has no data.
    fn read(&self, level: usize, rect: Rect) -> BoxFuture<'_, Result<Option<Samples>, LoadError>>;

    /// False if a rectangle is known to be empty, which saves reading every block of a sparse file.
    fn may_have_data(&self, _level: usize, _rect: Rect) -> BoxFuture<'_, Result<bool, LoadError>> {
        Box::pin(async { Ok(true) })
    }

    /// As [`Raster::may_lack_blocks`].
    fn may_lack_blocks(&self) -> bool {
        false
    }
}

pub struct BlockRaster {
    source: Box<dyn StoredLevels>,
    role: Role,
    placement: Placement,
    is_ellipsoidal: bool,
    levels: Vec<Level>,
    /// How many of the levels are the file's own.
    stored: usize,
    cache_slot: Option<OverviewCache>,
    number: u64,
    /// How many pixels of the first generated level are done, for the progress bar.
    made: AtomicU64,
    /// The first block that could not be read while an overview was being made.
    damage: OnceLock<String>,
}

/// The next generated level. Over a striped file its blocks are strips too, so that each strip is read once.
fn generated_level(finer: &Level, is_tiled: bool) -> Level {
    let width = finer.extent.blocks(IVec2::splat(STEP)).size().x;
    finer.reduced(
        STEP,
        if is_tiled {
            IVec2::splat(BLOCK_SIDE)
        } else {
            IVec2::new(width, BLOCK_ROWS)
        },
    )
}

impl BlockRaster {
    /// `levels` are the stored ones, finest first, and `is_tiled` describes the last. With only one, the overviews have
    /// true height bounds.
    pub fn new(
        source: Box<dyn StoredLevels>,
        mut levels: Vec<Level>,
        is_tiled: bool,
        crs: Crs,
        cache_slot: Option<OverviewCache>,
    ) -> Result<Self, RasterError> {
        static OPENED: AtomicU64 = AtomicU64::new(0);
        let stored = levels.len();
        while let Some(last) = levels
            .last()
            .filter(|last| last.extent.size().max_element() > SMALLEST)
        {
            levels.push(generated_level(last, is_tiled));
        }
        Ok(Self {
            placement: Placement::new(crs.projection, &levels[0])?,
            is_ellipsoidal: crs.vertical.is_ellipsoidal,
            role: source.role(),
            source,
            levels,
            stored,
            cache_slot,
            number: OPENED.fetch_add(1, Relaxed),
            made: AtomicU64::new(0),
            damage: OnceLock::new(),
        })
    }

    fn pixels_of(&self, level: usize, block: IVec2) -> Rect {
        let Level {
            extent, block_size, ..
        } = self.levels[level];
        Rect {
            start: block * block_size,
            end: (block + 1) * block_size,
        }
        .within(extent)
    }

    async fn read(&self, level: usize, block: IVec2) -> Result<CachedBlock, LoadError> {
        let rect = self.pixels_of(level, block);
        let samples = self.source.read(level, rect).await?;
        Ok(samples.map(|samples| {
            Arc::new(Pixels {
                size: rect.size(),
                samples,
            })
        }))
    }

    /// The blocks of a level under a rectangle. A damaged block is recorded and skipped.
    async fn blocks_under(
        &self,
        level: usize,
        rect: Rect,
    ) -> Result<HashMap<IVec2, Arc<Pixels>>, LoadError> {
        let Level {
            extent, block_size, ..
        } = self.levels[level];
        let fetch = |at| async move { (at, self.block(level, at).await) };
        let wanted: Vec<_> = rect
            .within(extent)
            .blocks(block_size)
            .cells()
            .map(fetch)
            .collect();
        let mut arrivals = stream::iter(wanted).buffered(if level < self.stored {
            BLOCKS_AT_ONCE
        } else {
            2
        });
        let mut blocks = HashMap::new();
        while let Some((at, outcome)) = arrivals.next().await {
            match outcome {
                Ok(pixels) => blocks.extend(pixels.map(|pixels| (at, pixels))),
                Err(error) if error.is_transient() => return Err(error),
                Err(error) => _ = self.damage.set(error.message),
            }
        }
        Ok(blocks)
    }

    async fn make(&self, level: usize, block: IVec2) -> Result<CachedBlock, LoadError> {
        let rect = self.pixels_of(level, block);
        let coarsest_stored = self.stored - 1;
        let under = rect.scaled(STEP.pow((level - coarsest_stored) as u32));
        let under = under.within(self.levels[coarsest_stored].extent);
        if !self.source.may_have_data(coarsest_stored, under).await? {
            return Ok(None);
        }
        if let Some(cache_slot) = &self.cache_slot
            && let Some(pixels) = cache_slot.get(level, block, rect.size()).await
        {
            return Ok(Some(Arc::new(pixels)));
        }
        let _making = (level > self.stored).then(|| OVERVIEWS.begin());
        let finer = self.blocks_under(level - 1, rect.scaled(STEP)).await?;
        if level == self.stored {
            let made = self.made.fetch_add(rect.area() as u64, Relaxed) + rect.area() as u64;
            OVERVIEWS.report(made as f32 / self.levels[level].extent.area() as f32);
        }
        if finer.is_empty() {
            return Ok(None);
        }
        let block_size = self.levels[level - 1].block_size;
        let role = self.role;
        let shrink = move || {
            let pixels = reduce(rect, STEP, role, |first, out| {
                read_blocks(&finer, block_size, first, out)
            });
            Arc::new(Pixels {
                size: rect.size(),
                samples: Samples::Reduced(pixels),
            })
        };
        let pixels = compute(shrink).await?;
        if let Some(cache_slot) = self
            .cache_slot
            .as_ref()
            .filter(|_| self.damage.get().is_none())
        {
            cache_slot.put(level, block, pixels.clone()).await;
        }
        Ok(Some(pixels))
    }
}

impl Raster for BlockRaster {
    fn placement(&self) -> &Placement {
        &self.placement
    }

    fn levels(&self) -> &[Level] {
        &self.levels
    }

    fn block(&self, level: usize, block: IVec2) -> BoxFuture<'_, Result<CachedBlock, LoadError>> {
        let load = async move {
            if level < self.stored {
                self.read(level, block).await
            } else {
                self.make(level, block).await
            }
        };
        Box::pin(BLOCKS.get((self.number, level, block), load))
    }

    fn has_true_bounds(&self) -> bool {
        self.stored == 1
    }

    fn may_lack_blocks(&self) -> bool {
        self.source.may_lack_blocks()
    }

    fn is_ellipsoidal(&self) -> bool {
        self.is_ellipsoidal
    }

    fn damage(&self) -> Option<String> {
        self.damage.get().cloned()
    }
}
