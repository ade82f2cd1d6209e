//! The decoded tiles of a mesh pyramid, and what they say of the tiles under them.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use crate::{
    format::{
        Decoded,
        mesh::{MeshFormat, Surface},
    },
    geodesy::{HeightRange, MAX_LEVEL, TileId},
    io::{LoadError, LruCache},
    layer::{
        Relief,
        sources::tileset::{
            discover::{
                explore::Explore,
                numbering::{Numbering, Rows},
            },
            store::listing::{Listing, PlacedListing},
            tiles::Tileset,
        },
    },
};

const CACHE_BYTES: usize = 32 << 20;

pub struct SourceMesh {
    pub surface: Arc<Surface>,
    pub relief: Arc<Relief>,
    pub heights: HeightRange,
    /// The descendants that the tile's metadata lists. The list is evicted with the tile.
    listed: Option<PlacedListing>,
    /// A heightmap's bit for each child that exists.
    children: Option<u8>,
}

pub struct MeshTiles {
    pub tileset: Tileset,
    format: MeshFormat,
    lru_cache: LruCache<TileId, Option<Arc<SourceMesh>>>,
}

impl SourceMesh {
    fn decode(bytes: &[u8], format: MeshFormat, id: TileId, numbering: Numbering) -> Decoded<Self> {
        let tile = format.decode(bytes)?;
        let surface = Surface::from_mesh(&tile)?;
        let relief = Relief::from_mesh(&tile, &surface, &numbering.tiling.region(id));
        let listed = tile.available.map(|available| PlacedListing {
            listing: Listing::available(&available, id.level + 1),
            numbering: Numbering {
                rows: Rows::FromSouth,
                ..numbering
            },
        });
        Ok(Self {
            heights: HeightRange::of(tile.heights),
            surface: Arc::new(surface),
            relief: Arc::new(relief),
            listed,
            children: tile.children,
        })
    }

    fn bytes(&self) -> usize {
        self.surface.bytes()
            + self.relief.bytes()
            + self
                .listed
                .as_ref()
                .map_or(0, |listed| listed.listing.bytes())
    }
}

impl MeshTiles {
    pub fn new(tileset: Tileset, format: MeshFormat) -> Self {
        let weigh = |tile: &Option<Arc<SourceMesh>>| tile.as_ref().map_or(0, |tile| tile.bytes());
        Self {
            tileset,
            format,
            lru_cache: LruCache::new(CACHE_BYTES, weigh),
        }
    }

    pub fn peek(&self, id: TileId) -> Option<Arc<SourceMesh>> {
        self.lru_cache.peek(id)?
    }

    /// `None` if there is no such tile.
    pub fn get(&self, id: TileId) -> BoxFuture<'_, Result<Option<Arc<SourceMesh>>, LoadError>> {
        let format = self.format;
        let numbering = self.tileset.numbering;
        Box::pin(self.lru_cache.get(id, async move {
            if self.has(id).await? == Some(false) || self.is_under_the_end(id) {
                return Ok(None);
            }
            self.tileset
                .tile(id, move |bytes| {
                    SourceMesh::decode(bytes, format, id, numbering).map(Arc::new)
                })
                .await
        }))
    }

    /// Whether an ancestor is known to be missing. A mesh tileset skips no levels, because other viewers need every
    /// ancestor.
    fn is_under_the_end(&self, id: TileId) -> bool {
        let mut ancestors = (0..id.level).map(|level| self.lru_cache.peek(id.ancestor(level)));
        let has_begun = ancestors.any(|ancestor| matches!(ancestor, Some(Some(_))));
        self.tileset.index.is_none()
            && has_begun
            && ancestors.any(|ancestor| matches!(ancestor, Some(None)))
    }

    /// The ancestor whose metadata, or whose mask, lists a tile.
    fn lister_of(&self, id: TileId) -> Option<TileId> {
        let interval = self
            .tileset
            .manifest
            .metadata_interval
            .or((self.format == MeshFormat::Heightmap).then_some(1))?;
        let level = id.level.checked_sub(1)? / interval * interval;
        (level >= self.tileset.first_level()).then(|| id.ancestor(level))
    }

    /// Whether the tiles above say that a tile exists; `None` if they do not say.
    async fn is_listed(&self, id: TileId) -> Result<Option<bool>, LoadError> {
        let Some(lister) = self.lister_of(id) else {
            return Ok(None);
        };
        let Some(tile) = self.get(lister).await? else {
            return Ok(Some(false));
        };
        let by_metadata = tile
            .listed
            .as_ref()
            .map(|listed| listed.lists(id.level, id));
        Ok(by_metadata.or(tile.children.map(|mask| mask >> id.quadrant() & 1 == 1)))
    }

    /// Whether the tiles list their own descendants, which overrides the manifest's bounds and zooms.
    fn is_self_listing(&self) -> bool {
        self.tileset.index.is_none() && self.tileset.manifest.metadata_interval.is_some()
    }

    pub fn last_possible_level(&self) -> u8 {
        if self.is_self_listing() {
            MAX_LEVEL
        } else {
            self.tileset.last_level()
        }
    }

    /// How far down an index or the roots' metadata tell which tiles exist.
    pub fn last_level_known(&self) -> u8 {
        match (&self.tileset.index, self.tileset.manifest.metadata_interval) {
            (Some(_), _) => MAX_LEVEL,
            (None, Some(interval)) => interval - 1,
            (None, None) => 0,
        }
    }
}

impl Explore for MeshTiles {
    fn tileset(&self) -> &Tileset {
        &self.tileset
    }

    async fn has(&self, id: TileId) -> Result<Option<bool>, LoadError> {
        let is_self_listing = self.is_self_listing();
        match self.tileset.holds(id.level, id).await? {
            None if id.level == 0 && is_self_listing => Ok(Some(true)),
            Some(hinted) if !is_self_listing => Ok(Some(hinted)),
            hinted => Ok(self.is_listed(id).await?.or(hinted)),
        }
    }

    async fn has_below(&self, id: TileId) -> Result<Option<bool>, LoadError> {
        if self.tileset.index.is_some()
            || id.level >= MAX_LEVEL
            || id.level + 1 < self.tileset.first_level()
        {
            return self.tileset.has_below(id).await;
        }
        let mut answer = Some(false);
        for child in id.children() {
            match self.has(child).await? {
                Some(true) => return Ok(Some(true)),
                Some(false) => {}
                None => answer = None,
            }
        }
        Ok(answer)
    }

    async fn is_filler(&self, id: TileId) -> Result<bool, LoadError> {
        Ok(self
            .get(id)
            .await?
            .is_none_or(|tile| tile.surface.heights.iter().all(|height| *height == 0.0)))
    }

    async fn is_promised(&self, id: TileId) -> bool {
        match &self.tileset.promises {
            Some(promises) => promises.lists(id.level, id),
            None => self.is_listed(id).await == Ok(Some(true)),
        }
    }
}
