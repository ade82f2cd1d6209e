//! The decoded tiles of an image pyramid. Missing levels are generated from finer ones.

use std::sync::Arc;

use futures_util::future::{BoxFuture, try_join_all};
use glam::{IVec2, Vec4};

use crate::{
    geodesy::TileId,
    io::{LoadError, LruCache, compute},
    layer::{
        Role,
        sources::{
            grid::{Fill, Pixels, Rect, Samples, read_across, reduce},
            tileset::{ImageDecoder, discover::explore::Explore, tiles::Tileset},
        },
    },
};

const CACHE_BYTES: usize = 32 << 20;
/// A missing level is generated from at most this many levels below: 64 local tiles, or 16 remote ones.
const LOCAL_REACH: u8 = 3;
const REMOTE_REACH: u8 = 2;
/// A set whose first level has no more tiles than this is small enough to be shown from any distance.
const SMALL_LOCAL_SET: usize = 1024;
const SMALL_REMOTE_SET: usize = 16;
/// A generated tile is no larger than this.
const MAX_GENERATED_SIDE: i32 = 512;

pub struct ImageTile {
    pub pixels: Arc<Pixels>,
    pub fill: Fill,
}

pub struct ImageTiles {
    pub tileset: Tileset,
    pub reader: Arc<ImageDecoder>,
    /// The usual pixels along a tile's side.
    pub side: i32,
    /// The coarsest level that is shown.
    pub first_shown: u8,
    lru_cache: LruCache<TileId, Option<Arc<ImageTile>>>,
}

impl ImageTile {
    /// `fill` applies if the tile has holes.
    fn new(pixels: Pixels, fill: Fill) -> Arc<Self> {
        let is_solid = pixels.all(|pixel| pixel.w >= 1.0);
        Arc::new(Self {
            fill: if is_solid { Fill::Never } else { fill },
            pixels: Arc::new(pixels),
        })
    }
}

/// Whether a pixel is what tilers pad a region with.
pub fn is_padding(pixel: Vec4, role: Role) -> bool {
    const NEARLY_BLACK: f32 = 3.0;
    const NEARLY_WHITE: f32 = 252.0;
    pixel.w == 0.0
        || match role {
            Role::Terrain => pixel.x == 0.0,
            Role::Imagery | Role::Overlay | Role::Model => {
                pixel.truncate().max_element() < NEARLY_BLACK
                    || pixel.truncate().min_element() > NEARLY_WHITE
            }
        }
}

impl ImageTiles {
    pub async fn new(tileset: Tileset, reader: ImageDecoder, side: i32) -> Result<Self, LoadError> {
        let weigh =
            |tile: &Option<Arc<ImageTile>>| tile.as_ref().map_or(0, |tile| tile.pixels.bytes());
        let mut tiles = Self {
            tileset,
            reader: Arc::new(reader),
            side,
            first_shown: 0,
            lru_cache: LruCache::new(CACHE_BYTES, weigh),
        };
        let tileset = &tiles.tileset;
        let first = tileset.first_level();
        let small = if tileset.is_remote {
            SMALL_REMOTE_SET
        } else {
            SMALL_LOCAL_SET
        };
        let count = match (&tileset.index, tileset.bounds) {
            (Some(_), _) => tileset.some_tiles(first, small + 1, 0).await?.len(),
            (None, Some(bounds)) => tileset
                .tiling()
                .covering(first, &bounds)
                .take(small + 1)
                .count(),
            (None, None) => usize::MAX,
        };
        if count > small {
            tiles.first_shown = first.saturating_sub(tiles.reach());
        }
        Ok(tiles)
    }

    fn reach(&self) -> u8 {
        if self.tileset.is_remote {
            REMOTE_REACH
        } else {
            LOCAL_REACH
        }
    }

    /// The tile, if it has been read already.
    pub fn peek(&self, id: TileId) -> Option<Option<Arc<ImageTile>>> {
        self.lru_cache.peek(id)
    }

    /// `None` if there is no such tile, and none can be made.
    pub fn get(&self, id: TileId) -> BoxFuture<'_, Result<Option<Arc<ImageTile>>, LoadError>> {
        Box::pin(self.lru_cache.get(id, async move {
            match self.tileset.holds(id.level, id).await? {
                Some(false) => self.make(id).await,
                _ if self.is_under_the_end(id) => Ok(None),
                _ => self.read(id).await,
            }
        }))
    }

    fn is_under_the_end(&self, id: TileId) -> bool {
        let is_missing = |level: u8| matches!(self.peek(id.ancestor(level)), Some(None));
        self.tileset.is_dense && (self.tileset.first_level()..id.level).any(is_missing)
    }

    async fn read(&self, id: TileId) -> Result<Option<Arc<ImageTile>>, LoadError> {
        let reader = self.reader.clone();
        let fill = match reader.role {
            Role::Terrain => Fill::FromNextLevel,
            Role::Imagery | Role::Overlay | Role::Model => Fill::Never,
        };
        let region = self.tileset.tiling().region(id);
        self.tileset
            .tile(id, move |bytes| {
                Ok(ImageTile::new(reader.decode(bytes, &region)?, fill))
            })
            .await
    }

    async fn make(&self, id: TileId) -> Result<Option<Arc<ImageTile>>, LoadError> {
        let Some(next) = self.tileset.next_level_under(id).await? else {
            return Ok(None);
        };
        let depth = next - id.level;
        if depth > self.reach() && next > self.tileset.first_level() {
            return Ok(None);
        }
        let mut children = Vec::new();
        // Load a deep pyramid one child at a time, or its whole base would be in memory at once.
        for some in id
            .children()
            .chunks(if depth > LOCAL_REACH { 1 } else { 4 })
        {
            children.extend(try_join_all(some.iter().map(|child| self.get(*child))).await?);
        }
        if children.iter().all(Option::is_none) {
            return Ok(None);
        }
        let side = self.side;
        let role = self.reader.role;
        compute(move || Some(join(&children, side, role))).await
    }
}

/// One tile from its four children.
fn join(children: &[Option<Arc<ImageTile>>], side: i32, role: Role) -> Arc<ImageTile> {
    let step = 2
        * (side as u32)
            .div_ceil(MAX_GENERATED_SIDE as u32)
            .next_power_of_two() as i32;
    let rect = Rect::of_size(IVec2::splat(2 * side / step));
    let read_child = |child: IVec2, first: IVec2, out: &mut [Vec4]| match &children
        [(child.y * 2 + child.x) as usize]
    {
        Some(child) => child
            .pixels
            .read_stretched(IVec2::splat(side), first, out, role),
        None => out.fill(Vec4::ZERO),
    };
    let pixels = reduce(rect, step, role, |first, out| {
        read_across(IVec2::splat(side), first, out, read_child)
    });
    ImageTile::new(
        Pixels {
            size: rect.size(),
            samples: Samples::Reduced(pixels),
        },
        // A hole may only mean that a child is missing.
        Fill::FromAnyLevel,
    )
}

impl Explore for ImageTiles {
    fn tileset(&self) -> &Tileset {
        &self.tileset
    }

    async fn is_filler(&self, id: TileId) -> Result<bool, LoadError> {
        let Some(tile) = self.get(id).await? else {
            return Ok(true);
        };
        let role = self.reader.role;
        compute(move || tile.pixels.all(|pixel| is_padding(pixel, role))).await
    }
}
