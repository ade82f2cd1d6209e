//! Reads the buildings, peaks and settlements of a Mapbox Vector Tile, in the OpenMapTiles or the Protomaps schema.

use fast_mvt::{
    MvtCoord, MvtError, MvtFeatureRef, MvtGeometry, MvtLineString, MvtPolygon, MvtReaderRef,
    MvtValueRef,
};
use glam::DVec2;

use super::{
    Decoded, FormatError,
    archive::compression::gunzip_within,
    footprint::{Footprint, MapFeatures, NamedPlace, Tags},
    limits,
    text::printable,
};
use crate::geodesy::{TileId, Tiling};

const BUILDING_LAYERS: [&str; 2] = ["building", "buildings"];
const PLACE_LAYERS: [&str; 5] = ["mountain_peak", "place", "physical_point", "places", "pois"];
/// A tile starts with the protobuf key of its first layer.
const LAYER_KEY: u8 = 0x1a;
/// Of one feature.
const MAX_TAGS: usize = 256;
const MAX_TAG_CHARACTERS: usize = 200;

/// Turns a layer's coordinates into longitude and latitude.
#[derive(Clone, Copy)]
struct TileFrame {
    id: TileId,
    tiling: Tiling,
    extent: f64,
}

impl From<MvtError> for FormatError {
    fn from(cause: MvtError) -> Self {
        Self::Invalid(format!("it is not a valid vector tile: {cause}"))
    }
}

impl TileFrame {
    fn degrees(self, point: MvtCoord) -> DVec2 {
        // Shapes may run into a buffer round the tile, but not round the world.
        let share = |units: i32| (f64::from(units) / self.extent).clamp(-1.0, 2.0);
        let column = f64::from(self.id.x) + share(point.x);
        let lon = column * 360.0 / f64::from(self.tiling.columns(self.id.level)) - 180.0;
        DVec2::new(
            lon,
            self.tiling
                .latitude(self.id.level, f64::from(self.id.y) + share(point.y)),
        )
    }

    fn ring(self, ring: &MvtLineString) -> Vec<DVec2> {
        let open = ring.0.split_last().map_or(&[][..], |(_, open)| open);
        open.iter().map(|point| self.degrees(*point)).collect()
    }

    fn polygon(self, polygon: &MvtPolygon) -> Option<Vec<Vec<DVec2>>> {
        let is_area = |ring: &Vec<DVec2>| ring.len() >= 3;
        let outer = Some(self.ring(polygon.exterior())).filter(is_area)?;
        let holes = polygon.interiors().iter().map(|ring| self.ring(ring));
        Some(
            std::iter::once(outer)
                .chain(holes.filter(is_area))
                .collect(),
        )
    }
}

fn tags_of(feature: MvtFeatureRef) -> Decoded<Tags> {
    let cut = |text: &str| printable(&text.chars().take(MAX_TAG_CHARACTERS).collect::<String>());
    let mut tags = Vec::new();
    for property in feature.properties().take(MAX_TAGS) {
        let (name, value) = property?;
        let text = match value {
            MvtValueRef::String(text) => cut(text),
            MvtValueRef::Float(number) => number.to_string(),
            MvtValueRef::Double(number) => (number as f32).to_string(),
            MvtValueRef::Int(number) | MvtValueRef::SInt(number) => number.to_string(),
            MvtValueRef::UInt(number) => number.to_string(),
            MvtValueRef::Bool(truth) => truth.to_string(),
            _ => continue,
        };
        tags.push((cut(name), text));
    }
    Ok(Tags(tags))
}

pub fn is_tile(bytes: &[u8]) -> bool {
    gunzip_within(bytes, limits::VECTOR_TILE)
        .is_ok_and(|bytes| bytes.first() == Some(&LAYER_KEY) && MvtReaderRef::new(&bytes).is_ok())
}

pub fn decode(bytes: &[u8], id: TileId, tiling: Tiling) -> Decoded<MapFeatures> {
    let bytes = gunzip_within(bytes, limits::VECTOR_TILE)?;
    limits::VECTOR_TILE.check(bytes.len() as u64)?;
    let mut found = MapFeatures::default();
    // Features share their tags' text, so a small tile can expand to much of it.
    let mut tag_bytes = 0;
    for layer in MvtReaderRef::new(&bytes)?.layers() {
        let has_buildings = BUILDING_LAYERS.contains(&layer.name());
        if !has_buildings && !PLACE_LAYERS.contains(&layer.name()) {
            continue;
        }
        let frame = TileFrame {
            id,
            tiling,
            extent: layer.extent().max(1).into(),
        };
        for feature in layer
            .features()
            .filter(|feature| feature.geom_type().is_some())
        {
            let tags = tags_of(feature)?;
            let size = |(name, value): &(String, String)| {
                name.len() + value.len() + size_of::<[String; 2]>()
            };
            tag_bytes += tags.0.iter().map(size).sum::<usize>();
            limits::MODEL_MEMORY.check(tag_bytes as u64)?;
            let polygons = match (feature.geometry(), has_buildings) {
                (Ok(MvtGeometry::Point(point)), false) => {
                    found
                        .places
                        .extend(NamedPlace::new(frame.degrees(point.0), &tags));
                    continue;
                }
                (Ok(MvtGeometry::Polygon(polygon)), true) => vec![polygon],
                (Ok(MvtGeometry::MultiPolygon(polygons)), true) => polygons.0,
                (Err(_), true) => {
                    found.unreadable += 1;
                    continue;
                }
                _ => continue,
            };
            let polygons = polygons.iter().filter_map(|polygon| frame.polygon(polygon));
            found
                .footprints
                .extend(Footprint::new(polygons.collect(), tags));
        }
    }
    Ok(found)
}
