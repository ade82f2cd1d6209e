//! An opened tileset: which tiles it has on the Earth, and their bytes.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use super::{
    discover::numbering::Numbering,
    store::{
        access::{Index, Store},
        listing::PlacedListing,
    },
};
use crate::{
    format::{Decoded, manifest::Manifest},
    geodesy::{Region, TileId, Tiling},
    io::{Download, Fetched, LoadError, Location},
    layer::{
        Role,
        source::{Origin, SourceMetadata, SourceStatus},
    },
};

/// A tile fetched on opening, which shows what kind of tileset this is.
pub struct SampleTile {
    pub id: TileId,
    pub bytes: Vec<u8>,
}

#[derive(Default)]
pub struct RequestCounts {
    asked: AtomicUsize,
    found: AtomicUsize,
    forbidden: AtomicUsize,
}

pub struct Tileset {
    pub manifest: Manifest,
    pub location: Location,
    pub store: Arc<dyn Store>,
    pub numbering: Numbering,
    pub index: Option<Arc<dyn Index>>,
    /// The tiles that the manifest lists. The store may not have them all.
    pub promises: Option<Arc<PlacedListing>>,
    /// The levels that have tiles or, with no index, may have. There is at least one.
    pub levels: Vec<u8>,
    /// Whether anything says where the levels end.
    pub is_depth_known: bool,
    /// Whether a missing tile has no descendants, as the public services guarantee.
    pub is_dense: bool,
    pub is_remote: bool,
    /// The declared bounds, unless the tiles have shown them to be wrong.
    pub bounds: Option<Region>,
    pub samples: Vec<SampleTile>,
    /// Where the metadata disagrees with the tiles.
    pub disagreements: Vec<String>,
    /// Warnings for the user about how the tileset was read.
    pub notes: Vec<String>,
    pub tally: RequestCounts,
}

impl Tileset {
    pub fn tiling(&self) -> Tiling {
        self.numbering.tiling
    }

    pub fn first_level(&self) -> u8 {
        self.levels.first().copied().unwrap_or(0)
    }

    pub fn last_level(&self) -> u8 {
        self.levels.last().copied().unwrap_or(0)
    }

    /// Whether any tile of `level` lies in `under`; `None` if only asking for them would tell.
    pub async fn holds(&self, level: u8, under: TileId) -> Result<Option<bool>, LoadError> {
        if !self.levels.contains(&level) {
            return Ok(Some(false));
        }
        match &self.index {
            Some(index) => index.holds(level, under).await.map(Some),
            None if self
                .bounds
                .is_some_and(|bounds| !bounds.overlaps(&self.tiling().region(under))) =>
            {
                Ok(Some(false))
            }
            None => Ok(None),
        }
    }

    /// The first level below a tile that has tiles in it, or may have.
    pub async fn next_level_under(&self, id: TileId) -> Result<Option<u8>, LoadError> {
        for &level in &self.levels {
            if level > id.level && self.holds(level, id).await? != Some(false) {
                return Ok(Some(level));
            }
        }
        Ok(None)
    }

    pub async fn has_below(&self, id: TileId) -> Result<Option<bool>, LoadError> {
        let may_have = self.next_level_under(id).await?.is_some();
        Ok(Some(may_have).filter(|may_have| !may_have || self.index.is_some()))
    }

    /// Up to `max` tiles of a level, in order; none if there is no index.
    pub async fn some_tiles(
        &self,
        level: u8,
        max: usize,
        first_quadrant: usize,
    ) -> Result<Vec<TileId>, LoadError> {
        let mut found = Vec::new();
        let mut open: Vec<_> = self.tiling().roots().collect();
        while found.len() < max
            && let Some(id) = open.pop()
        {
            match self.holds(level, id).await? {
                Some(true) if id.level == level => found.push(id),
                // Alternating the quadrant order at each level leads to the tileset's middle, not its corner.
                Some(true) => {
                    open.extend((0..4).map(|turn| {
                        id.child(turn ^ first_quadrant ^ (usize::from(id.level % 2) * 3))
                    }))
                }
                _ => {}
            }
        }
        Ok(found)
    }

    pub fn describe(&self, id: TileId) -> String {
        self.numbering
            .address(id)
            .map_or_else(|| id.to_string(), |address| self.store.describe(address))
    }

    /// Fetches a tile from the store, whatever the hints say.
    pub async fn download(&self, id: TileId) -> Result<Option<Download>, LoadError> {
        let Some(address) = self.numbering.address(id) else {
            return Ok(None);
        };
        let fetched = self.store.read(address).await?;
        self.tally
            .forbidden
            .fetch_add(matches!(fetched, Fetched::Forbidden).into(), Relaxed);
        Ok(fetched.found())
    }

    /// `None` if there is no such tile.
    pub async fn tile<T: Send + 'static>(
        &self,
        id: TileId,
        decode: impl Fn(&[u8]) -> Decoded<T> + Send + 'static,
    ) -> Result<Option<T>, LoadError> {
        let download = match self.samples.iter().find(|sample| sample.id == id) {
            Some(sample) => Some(
                Download::local(sample.bytes.clone(), self.location.clone())
                    .named(self.describe(id)),
            ),
            None => self.download(id).await?,
        };
        let tile = match download {
            Some(download) => Some(download.decode(decode).await?),
            None => None,
        };
        self.tally.asked.fetch_add(1, Relaxed);
        self.tally.found.fetch_add(tile.is_some().into(), Relaxed);
        Ok(tile)
    }

    pub fn metadata(&self, role: Role) -> SourceMetadata {
        SourceMetadata {
            credits: self.manifest.credits.clone(),
            notes: self.notes.clone(),
            ..SourceMetadata::new(role, Origin::of(self.is_remote))
        }
    }

    pub fn status(&self) -> SourceStatus {
        let RequestCounts {
            asked,
            found,
            forbidden,
        } = &self.tally;
        let is_refused =
            found.load(Relaxed) == 0 && forbidden.load(Relaxed) > 0 && self.samples.is_empty();
        let refusal = || {
            format!(
                "{} refuses every tile (403 Forbidden); check the address and any key",
                self.location
            )
        };
        SourceStatus {
            requested: Some(asked.load(Relaxed)),
            refusal: is_refused.then(refusal),
            notes: Vec::new(),
        }
    }
}
