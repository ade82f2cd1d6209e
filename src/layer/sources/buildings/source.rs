//! A layer of buildings as a source.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::{
    places::PlaceList,
    tile::{BuildingLayer, BuildingTile, Envelope, FootprintTiles},
};
use crate::{
    format::footprint::NamedPlace,
    geodesy::{HeightRange, TileId},
    io::LoadError,
    layer::{
        model_tile::SharedTile,
        report::{Audit, Report},
        source::{LoadedWindow, SampleRequest, Source, SourceMetadata},
        sources::models::ModelSource,
    },
};

/// Buildings show only from close by. This makes a flight to the layer end within 2.5 km of it.
const COARSEST: f64 = 1e4;

pub struct BuildingSource {
    model: ModelSource,
    places: Arc<PlaceList>,
}

impl BuildingSource {
    /// `root` is the smallest tile that holds all the buildings.
    pub fn new(
        metadata: SourceMetadata,
        tiles: Arc<dyn FootprintTiles>,
        (id, envelope): (TileId, Envelope),
        places: Arc<PlaceList>,
        offset: f64,
    ) -> Self {
        let layer = Arc::new(BuildingLayer {
            tiles,
            offset: offset as f32,
        });
        let root = BuildingTile::shared(layer, id, envelope, HeightRange::EARTH);
        let metadata = SourceMetadata {
            coverage: envelope.region,
            follows_ground: true,
            coarsest: COARSEST,
            ..metadata
        };
        Self {
            model: ModelSource::new(metadata, Some(root)),
            places,
        }
    }
}

impl Source for BuildingSource {
    fn metadata(&self) -> &SourceMetadata {
        self.model.metadata()
    }

    fn load(&self, request: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        self.model.load(request)
    }

    fn model_root(&self) -> Option<SharedTile> {
        self.model.model_root()
    }

    fn places(&self) -> Option<Arc<[NamedPlace]>> {
        Some(self.places.current())
    }

    fn audit<'a>(&'a self, options: &'a Audit) -> BoxFuture<'a, Result<Report, LoadError>> {
        self.model.audit(options)
    }
}
