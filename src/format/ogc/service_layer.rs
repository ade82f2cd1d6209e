//! A WMS or WMTS layer, as a tile pyramid. A WMS is requested in tiles too, so that its replies can be cached.

use glam::{DVec2, IVec2};

use crate::geodesy::{Projection, Region};

/// A region's projected extent is found from this many points along each side.
const EXTENT_POINTS: u32 = 16;
/// The image formats that can be decoded, in order of preference. PNG keeps transparency.
const FORMATS: [&str; 3] = ["png", "webp", "jp"];

/// Why a layer of a WMS or WMTS cannot be shown.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum UnusableLayer {
    #[error("it is not offered as PNG, JPEG or WebP")]
    UnknownFormat,
    #[error("it is offered in no coordinate system that is known")]
    UnknownCrs,
    #[error("its service does not say where its tiles are")]
    NoTileUrl,
}

pub struct ServiceLayer {
    pub name: String,
    pub title: String,
    pub credit: Option<String>,
    pub bounds: Option<Region>,
    /// The tile grid, or why the layer cannot be shown.
    pub grid: Result<Grid, UnusableLayer>,
}

#[derive(Clone)]
pub struct Grid {
    pub projection: Projection,
    /// The finest comes first.
    pub matrices: Vec<Matrix>,
    /// An address with `{TileMatrix}`, `{TileRow}` and `{TileCol}`, or with `{bbox}`.
    pub template: String,
    /// Whether `{bbox}` has its northings first.
    pub is_swapped: bool,
    /// Whether the server resamples each image, which would corrupt heights encoded as colours.
    pub is_resampled: bool,
}

#[derive(Clone)]
pub struct Matrix {
    pub name: String,
    /// The north-west corner, easting first.
    pub origin: DVec2,
    pub units_per_pixel: f64,
    pub tile_size: IVec2,
    /// The first and the last column and row that may have a tile.
    pub first: IVec2,
    pub last: IVec2,
}

impl Grid {
    pub fn address(&self, matrix: &Matrix, tile: IVec2) -> String {
        let size = matrix.tile_size.as_dvec2() * matrix.units_per_pixel * DVec2::new(1.0, -1.0);
        let corners =
            [IVec2::Y, IVec2::X].map(|corner| matrix.origin + (tile + corner).as_dvec2() * size);
        let [min, max] = corners.map(|corner| {
            if self.is_swapped {
                DVec2::new(corner.y, corner.x)
            } else {
                corner
            }
        });
        self.template
            .replace(
                "{bbox}",
                &format!("{},{},{},{}", min.x, min.y, max.x, max.y),
            )
            .replace("{TileMatrix}", &escaped(&matrix.name))
            .replace("{TileRow}", &tile.y.to_string())
            .replace("{TileCol}", &tile.x.to_string())
    }
}

impl ServiceLayer {
    /// The layer's projected bounds. If x is a longitude, there are three copies, 360° apart.
    pub fn extents_in(&self, projection: &Projection) -> Vec<[DVec2; 2]> {
        let is_cylindrical = projection.is_in_degrees() || projection.is_separable();
        let turns: &[f64] = if is_cylindrical {
            &[-360.0, 0.0, 360.0]
        } else {
            &[0.0]
        };
        let in_turn = |turn: &f64| {
            let bounds = self.bounds?;
            extent(
                &Region {
                    west: bounds.west + turn,
                    east: bounds.east + turn,
                    ..bounds
                },
                projection,
            )
        };
        turns.iter().filter_map(in_turn).collect()
    }
}

/// Bounds that pass the antimeridian by up to this many degrees are meant to end on it.
const OVERSHOOT: f64 = 2.0;

/// Whether west and east are counted on past the antimeridian, as from 0 to 360.
pub(super) fn runs_past_antimeridian([west, _, east, _]: [f64; 4]) -> bool {
    west < -180.0 - OVERSHOOT || east > 180.0 + OVERSHOOT
}

/// Reads west, south, east and north as services give them.
pub(super) fn region(bounds @ [west, south, east, north]: [f64; 4]) -> Option<Region> {
    let [west, east] = match runs_past_antimeridian(bounds) {
        true => [west, east],
        false => [west.max(-180.0), east.min(180.0)],
    };
    Region::from_bounds([west, south.max(-90.0), east, north.min(90.0)])
}

pub(super) fn extent(region: &Region, projection: &Projection) -> Option<[DVec2; 2]> {
    let shares = (0..=EXTENT_POINTS).map(|step| f64::from(step) / f64::from(EXTENT_POINTS));
    let places = shares
        .clone()
        .flat_map(|east| shares.clone().map(move |south| region.at(east, south)));
    let points = places.filter_map(|place| projection.project(DVec2::new(place.lon, place.lat)));
    points
        .map(|point| [point; 2])
        .reduce(|[min, max], [point, _]| [min.min(point), max.max(point)])
}

/// Percent-encodes text for a path or a query.
pub(super) fn escaped(text: &str) -> String {
    let escaped: String = url::form_urlencoded::byte_serialize(text.as_bytes()).collect();
    escaped.replace('+', "%20").replace("%3A", ":")
}

/// Appends a query whose values are already escaped. It replaces the endpoint's parameters of the same names.
pub(super) fn with_query(endpoint: &str, query: &[(&str, String)]) -> String {
    let (path, own) = endpoint.split_once('?').unwrap_or((endpoint, ""));
    let is_kept = |pair: &&str| {
        let name = pair.split('=').next().unwrap_or_default();
        !name.is_empty()
            && !query
                .iter()
                .any(|(given, _)| given.eq_ignore_ascii_case(name))
    };
    let given = query.iter().map(|(name, value)| format!("{name}={value}"));
    let pairs: Vec<_> = own
        .split('&')
        .filter(is_kept)
        .map(String::from)
        .chain(given)
        .collect();
    format!("{path}?{}", pairs.join("&"))
}

pub(super) fn best_format<'a>(formats: &[&'a str]) -> Result<&'a str, UnusableLayer> {
    let of_kind = |kind: &str| {
        let matching = formats.iter().filter(|format| {
            format
                .to_ascii_lowercase()
                .starts_with(&format!("image/{kind}"))
        });
        // The longer names are variants, such as PNG with 8 bits.
        matching.min_by_key(|format| format.len()).copied()
    };
    FORMATS
        .into_iter()
        .find_map(of_kind)
        .ok_or(UnusableLayer::UnknownFormat)
}
