//! Buildings and places from a tileset of vector tiles.

use std::sync::Arc;

use futures_util::future::{BoxFuture, join_all};

use super::{
    parts::drop_covered_outlines,
    places::PlaceList,
    source::BuildingSource,
    tile::{Envelope, FootprintTiles},
};
use crate::{
    format::{footprint::MapFeatures, vector_tile},
    geodesy::{Region, TileId, plane::Extent},
    io::{ErrorKind, LoadError},
    layer::{
        Role,
        source::{Source, SourceMetadata},
        sources::tileset::tiles::Tileset,
        spec::ReadOptions,
    },
};

/// The zoom at which OpenMapTiles has every building. It is used if nothing says where the zooms end.
const USUAL_LEAF_LEVEL: u8 = 14;
/// Deeper tiles add no buildings, and shallower ones have none.
const MAX_LEAF_LEVEL: u8 = 16;
const MIN_LEAF_LEVEL: u8 = 12;
/// A tile that has not been fetched may hold the tallest building in the world, in metres.
const TALLEST: f32 = 850.0;
/// The most tiles of a local tileset that are read for their places when it opens.
const MAX_SCANNED: usize = 32;

struct VectorTiles {
    tileset: Tileset,
    leaf_level: u8,
    places: Arc<PlaceList>,
}

impl VectorTiles {
    /// The deepest inner tile that holds everything.
    async fn root(&self) -> Result<(TileId, Envelope), LoadError> {
        let mut id = TileId::default();
        while id.level + 1 < self.leaf_level {
            let mut children = Vec::new();
            for child in id.children() {
                children.extend(self.envelope(child).await?.map(|_| child));
            }
            match children[..] {
                [only] => id = only,
                _ => break,
            }
        }
        Ok((id, self.whole(id)))
    }

    fn whole(&self, id: TileId) -> Envelope {
        Envelope {
            region: self.tileset.tiling().region(id),
            tallest: TALLEST,
        }
    }

    /// Reads the places of the deepest level that has few tiles, so that they can be searched for from anywhere.
    async fn scan_places(&self) -> Result<(), LoadError> {
        for &level in self.tileset.levels.iter().rev() {
            let ids = self.tileset.some_tiles(level, MAX_SCANNED + 1, 0).await?;
            if ids.len() <= MAX_SCANNED {
                // A tile that cannot be read is reported when a view needs it.
                join_all(ids.into_iter().map(|id| self.features(id))).await;
                break;
            }
        }
        Ok(())
    }
}

impl FootprintTiles for VectorTiles {
    fn leaf_level(&self) -> u8 {
        self.leaf_level
    }

    fn envelope(&self, id: TileId) -> BoxFuture<'_, Result<Option<Envelope>, LoadError>> {
        Box::pin(async move {
            let may_hold = self.tileset.holds(self.leaf_level, id).await? != Some(false);
            Ok(may_hold.then(|| self.whole(id)))
        })
    }

    fn features(&self, id: TileId) -> BoxFuture<'_, Result<MapFeatures, LoadError>> {
        let tiling = self.tileset.tiling();
        let decode = move |bytes: &[u8]| {
            let mut features = vector_tile::decode(bytes, id, tiling)?;
            drop_covered_outlines(&mut features.footprints);
            Ok(features)
        };
        Box::pin(async move {
            let mut features = self.tileset.tile(id, decode).await?.unwrap_or_default();
            if let Some(refusal) = self.tileset.status().refusal {
                return Err(LoadError::new(ErrorKind::AccessDenied, refusal));
            }
            self.places.add(std::mem::take(&mut features.places));
            Ok(features)
        })
    }

    fn clip(&self, id: TileId) -> Option<Extent> {
        Some(self.tileset.tiling().region(id).extent())
    }
}

pub async fn open_tileset(
    tileset: Tileset,
    options: &ReadOptions,
) -> Result<Arc<dyn Source>, LoadError> {
    if tileset.tiling().roots().count() > 1 {
        return Err(LoadError::bad_file(
            &tileset.location,
            "vector tiles are read only on the Web Mercator grid",
        ));
    }
    let deepest = if tileset.is_depth_known {
        MAX_LEAF_LEVEL
    } else {
        USUAL_LEAF_LEVEL
    };
    let usable = tileset.levels.iter().rfind(|level| **level <= deepest);
    let leaf_level = usable.copied().unwrap_or(tileset.first_level());
    let mut metadata = tileset.metadata(Role::Model);
    if leaf_level < MIN_LEAF_LEVEL {
        metadata.notes.push(format!(
            "its tiles end at zoom {leaf_level}, so it is unlikely to have buildings"
        ));
    }
    let places = Arc::new(PlaceList::default());
    let tiles = VectorTiles {
        tileset,
        leaf_level,
        places: places.clone(),
    };
    if !tiles.tileset.is_remote {
        tiles.scan_places().await?;
    }
    let root = tiles.root().await?;
    let declared = tiles
        .tileset
        .bounds
        .filter(|bounds| root.1.region.overlaps(bounds));
    let highlight = declared
        .filter(Region::is_regional)
        .or(Some(root.1.region).filter(Region::is_regional));
    let metadata = SourceMetadata {
        highlight,
        ..metadata
    };
    Ok(Arc::new(BuildingSource::new(
        metadata,
        Arc::new(tiles),
        root,
        places,
        options.offset,
    )))
}
