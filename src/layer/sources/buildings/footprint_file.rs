//! Buildings from a file of features, such as GeoJSON, and the town that is built in.

use std::{
    collections::{HashMap, hash_map::Entry},
    sync::{Arc, LazyLock},
};

use futures_util::future::BoxFuture;

use super::{
    extrusion::HOUSE_HEIGHT,
    parts::drop_covered_outlines,
    places::PlaceList,
    source::BuildingSource,
    tile::{Envelope, FootprintTiles},
};
use crate::{
    format::{
        Decoded, FormatError, credit,
        footprint::{Footprint, MapFeatures},
    },
    geodesy::{Region, TileId, Tiling, plane::Extent, wrap_longitude},
    io::{LoadError, Location},
    layer::{
        Role,
        source::{Origin, Source, SourceMetadata},
        sources::{
            embedded::sound,
            features::{FeatureFile, read_document},
        },
        spec::ReadOptions,
    },
};

/// The name of the built-in town.
pub const TOWN: &str = "garmisch";
const TOWN_CREDIT: &str = "Garmisch: <a href='https://www.openstreetmap.org/copyright'>© OpenStreetMap contributors</a> (ODbL)";
/// Its tiles are about 600 m across in the middle latitudes.
const LEAF_LEVEL: u8 = 16;

/// Each footprint is in the tile of its first vertex, and is not cut.
#[derive(Default)]
struct FootprintIndex {
    leaves: HashMap<TileId, Vec<Footprint>>,
    envelopes: HashMap<TileId, Envelope>,
}

impl FootprintIndex {
    fn add(&mut self, footprint: Footprint) {
        let vertices: Vec<_> = footprint.vertices().collect();
        let Extent { min, max } = Extent::of(&vertices);
        let own = Envelope {
            region: Region {
                west: min.x,
                south: min.y,
                east: max.x,
                north: max.y,
            },
            tallest: footprint
                .height
                .unwrap_or(footprint.min_height + HOUSE_HEIGHT),
        };
        let leaf =
            Tiling::Mercator.tile_at(LEAF_LEVEL, wrap_longitude(vertices[0].x), vertices[0].y);
        for id in (0..=LEAF_LEVEL).map(|level| leaf.ancestor(level)) {
            match self.envelopes.entry(id) {
                Entry::Vacant(entry) => _ = entry.insert(own),
                Entry::Occupied(mut entry) => {
                    let all = entry.get_mut();
                    all.region = all.region.union(&own.region);
                    all.tallest = all.tallest.max(own.tallest);
                }
            }
        }
        self.leaves.entry(leaf).or_default().push(footprint);
    }

    /// The deepest inner tile that holds everything.
    fn root(&self) -> Option<(TileId, Envelope)> {
        let mut id = TileId::default();
        loop {
            let mut children = id
                .children()
                .into_iter()
                .filter(|child| self.envelopes.contains_key(child));
            match (children.next(), children.next()) {
                (Some(only), None) if only.level < LEAF_LEVEL => id = only,
                _ => return Some((id, *self.envelopes.get(&id)?)),
            }
        }
    }
}

impl FootprintTiles for FootprintIndex {
    fn leaf_level(&self) -> u8 {
        LEAF_LEVEL
    }

    fn envelope(&self, id: TileId) -> BoxFuture<'_, Result<Option<Envelope>, LoadError>> {
        Box::pin(async move { Ok(self.envelopes.get(&id).copied()) })
    }

    fn features(&self, id: TileId) -> BoxFuture<'_, Result<MapFeatures, LoadError>> {
        let footprints = self.leaves.get(&id).cloned().unwrap_or_default();
        Box::pin(async {
            Ok(MapFeatures {
                footprints,
                ..MapFeatures::default()
            })
        })
    }

    fn clip(&self, _: TileId) -> Option<Extent> {
        None
    }
}

fn open(
    content: FeatureFile,
    file: &Location,
    options: &ReadOptions,
    metadata: SourceMetadata,
) -> Decoded<Arc<dyn Source>> {
    let document = read_document(content, file, options)?;
    let mut features = MapFeatures::of_document(&document);
    drop_covered_outlines(&mut features.footprints);
    let mut index = FootprintIndex::default();
    for footprint in features.footprints {
        index.add(footprint);
    }
    let no_polygons = || {
        FormatError::Invalid("it has no polygons to make buildings of; give it as --overlay".into())
    };
    let root = index.root().ok_or_else(no_polygons)?;
    let places = Arc::new(PlaceList::default());
    places.add(features.places);
    let highlight = Some(root.1.region).filter(Region::is_regional);
    let metadata = SourceMetadata {
        highlight,
        notes: document.notes(),
        ..metadata
    };
    Ok(Arc::new(BuildingSource::new(
        metadata,
        Arc::new(index),
        root,
        places,
        options.offset,
    )))
}

pub fn open_file(
    content: FeatureFile,
    file: &Location,
    options: &ReadOptions,
) -> Decoded<Arc<dyn Source>> {
    open(
        content,
        file,
        options,
        SourceMetadata::new(Role::Model, Origin::Local),
    )
}

pub fn built_in_town() -> Arc<dyn Source> {
    static SOURCE: LazyLock<Arc<dyn Source>> = LazyLock::new(|| {
        let bytes = include_bytes!("../../../../assets/garmisch.geojson.gz");
        let metadata = SourceMetadata {
            credits: credit::from_html(TOWN_CREDIT),
            ..SourceMetadata::new(Role::Model, Origin::BuiltIn)
        };
        sound(open(
            FeatureFile::Bytes(bytes),
            &Location::Local(TOWN.into()),
            &ReadOptions::default(),
            metadata,
        ))
    });
    SOURCE.clone()
}
