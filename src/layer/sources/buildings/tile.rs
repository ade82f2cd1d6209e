//! The quadtree of a layer of buildings. Only its deepest tiles have content.

use std::sync::Arc;

use futures_util::future::{BoxFuture, try_join_all};

use super::extrusion::{FOUNDATION, MIN_EAVES, Site, extrude};
use crate::{
    cull::BoundingVolume,
    format::{
        footprint::{Footprint, MapFeatures},
        tiles3d::Refine,
    },
    geodesy::{HeightRange, Region, TileId, plane::Extent},
    io::{LoadError, compute},
    layer::model_tile::{LoadContext, LoadedTile, ModelTile, SharedTile, TileHeader},
};

/// The geometric error of leaving buildings out, in metres. By default they load within 27 km in a view 1920
/// pixels wide, where a house is half a pixel high.
const GEOMETRIC_ERROR: f64 = 256.0;
/// The terrain is read for a tile's volume only if the tile is smaller than this many degrees.
const LARGEST_FITTED: f64 = 0.2;

/// Footprints, by tile.
pub trait FootprintTiles: Send + Sync {
    /// The level that has the footprints.
    fn leaf_level(&self) -> u8;

    /// The space that a tile's buildings may fill; `None` if it has none.
    fn envelope(&self, id: TileId) -> BoxFuture<'_, Result<Option<Envelope>, LoadError>>;

    fn features(&self, id: TileId) -> BoxFuture<'_, Result<MapFeatures, LoadError>>;

    /// The rectangle that a tile's footprints are clipped to, if any.
    fn clip(&self, id: TileId) -> Option<Extent>;
}

#[derive(Clone, Copy)]
pub struct Envelope {
    pub region: Region,
    /// Metres above the ground.
    pub tallest: f32,
}

/// What the tiles of one layer share.
pub struct BuildingLayer {
    pub tiles: Arc<dyn FootprintTiles>,
    /// The metres of `#offset`.
    pub offset: f32,
}

/// A tile whose children are not yet known, or a leaf.
pub struct BuildingTile {
    header: TileHeader,
    id: TileId,
    layer: Arc<BuildingLayer>,
}

/// What loading an inner tile gives: the same tile, with its children.
struct Branch {
    header: TileHeader,
    children: Vec<SharedTile>,
}

fn header(volume: BoundingVolume, geometric_error: f64, content_names: Vec<String>) -> TileHeader {
    TileHeader {
        volume,
        geometric_error,
        refine: Refine::Add,
        content_names,
    }
}

impl BuildingTile {
    pub fn shared(
        layer: Arc<BuildingLayer>,
        id: TileId,
        envelope: Envelope,
        ground: HeightRange,
    ) -> SharedTile {
        let heights = [
            ground.low - FOUNDATION,
            ground.high + envelope.tallest.max(MIN_EAVES),
        ];
        let heights = heights.map(|height| f64::from(height + layer.offset));
        let volume = BoundingVolume::of_region(envelope.region, heights);
        let header = if id.level < layer.tiles.leaf_level() {
            header(volume, GEOMETRIC_ERROR, vec![format!("the index of {id}")])
        } else {
            header(volume, 0.0, vec![id.to_string()])
        };
        Arc::new(Self { header, id, layer })
    }

    async fn child(
        &self,
        id: TileId,
        context: LoadContext<'_>,
    ) -> Result<Option<SharedTile>, LoadError> {
        let Some(envelope) = self.layer.tiles.envelope(id).await? else {
            return Ok(None);
        };
        let ground = if envelope.region.height() < LARGEST_FITTED {
            context.ground.height_range(envelope.region).await?
        } else {
            HeightRange::EARTH
        };
        Ok(Some(Self::shared(self.layer.clone(), id, envelope, ground)))
    }

    async fn load_children(&self, context: LoadContext<'_>) -> Result<LoadedTile, LoadError> {
        let children = try_join_all(self.id.children().map(|id| self.child(id, context))).await?;
        let branch = Branch {
            header: header(self.header.volume, GEOMETRIC_ERROR, Vec::new()),
            children: children.into_iter().flatten().collect(),
        };
        Ok(LoadedTile {
            external_roots: vec![Arc::new(branch)],
            ..LoadedTile::default()
        })
    }

    async fn load_buildings(&self, context: LoadContext<'_>) -> Result<LoadedTile, LoadError> {
        let MapFeatures {
            footprints,
            unreadable,
            ..
        } = self.layer.tiles.features(self.id).await?;
        let vertices = footprints.iter().flat_map(Footprint::vertices).collect();
        let mut ground = context.ground.heights_under(vertices).await?;
        for height in &mut ground {
            *height += self.layer.offset;
        }
        let clip = self.layer.tiles.clip(self.id);
        let mut model = compute(move || {
            extrude(
                &footprints,
                &Site {
                    ground: &ground,
                    clip,
                },
            )
        })
        .await?;
        model
            .finish()
            .map_err(|cause| LoadError::bad_file(self.header.name(), cause))?;
        if unreadable > 0 {
            model.warnings.push(format!(
                "{unreadable} buildings have outlines that cannot be read"
            ));
        }
        Ok(LoadedTile {
            model,
            ..LoadedTile::default()
        })
    }
}

impl ModelTile for BuildingTile {
    fn header(&self) -> &TileHeader {
        &self.header
    }

    fn load<'a>(
        &'a self,
        context: LoadContext<'a>,
    ) -> BoxFuture<'a, Result<LoadedTile, LoadError>> {
        if self.id.level < self.layer.tiles.leaf_level() {
            Box::pin(self.load_children(context))
        } else {
            Box::pin(self.load_buildings(context))
        }
    }
}

impl ModelTile for Branch {
    fn header(&self) -> &TileHeader {
        &self.header
    }

    fn children(&self) -> Vec<SharedTile> {
        self.children.clone()
    }

    fn load<'a>(&'a self, _: LoadContext<'a>) -> BoxFuture<'a, Result<LoadedTile, LoadError>> {
        Box::pin(async { Ok(LoadedTile::default()) })
    }
}
