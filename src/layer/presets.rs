//! Public services known by name.

use std::time::Duration;

use super::Role;
use crate::{
    format::{
        credit,
        manifest::Manifest,
        raster::{Encoding, Packing},
    },
    geodesy::Tiling,
};

#[derive(Clone, Copy, Debug)]
pub struct Preset {
    pub name: &'static str,
    pub role: Role,
    pub address: &'static str,
    pub max_zoom: Option<u8>,
    pub encoding: Option<Encoding>,
    /// HTML, as a manifest would give it.
    pub credit: &'static str,
    /// How long to cache a tile when the server does not say.
    pub lifetime: Duration,
    /// Whether its terms allow fetching tiles that nobody is looking at.
    pub allows_preloading: bool,
}

/// The terrain, the imagery and the buildings of `--online`.
pub const ONLINE: [&str; 3] = ["mapterhorn", "sentinel2", ONLINE_BUILDINGS];
pub const ONLINE_BUILDINGS: &str = "openfreemap";

const IMAGERY: Preset = Preset {
    name: "",
    role: Role::Imagery,
    address: "",
    max_zoom: None,
    encoding: None,
    credit: "",
    lifetime: Duration::from_secs(7 * 24 * 3600),
    allows_preloading: true,
};

pub static PRESETS: [Preset; 7] = [
    Preset {
        name: "mapterhorn",
        role: Role::Terrain,
        address: "https://tiles.mapterhorn.com/tilejson.json",
        encoding: Some(Encoding::Terrarium),
        credit: "<a href='https://mapterhorn.com/attribution'>© Mapterhorn</a>",
        ..IMAGERY
    },
    Preset {
        name: "reearth",
        role: Role::Terrain,
        address: "https://terrain.reearth.land/cesium-mesh/ellipsoid/layer.json",
        max_zoom: Some(14),
        credit: "Re:Earth Terrain, <a href='https://mapterhorn.com/attribution'>© Mapterhorn</a>, Protomaps, \
                 <a href='https://www.openstreetmap.org/copyright'>© OpenStreetMap contributors</a>",
        ..IMAGERY
    },
    Preset {
        name: "aws",
        role: Role::Terrain,
        address: "https://s3.amazonaws.com/elevation-tiles-prod/terrarium/{z}/{x}/{y}.png",
        max_zoom: Some(15),
        encoding: Some(Encoding::Terrarium),
        credit: "Mapzen Terrain Tiles, from USGS, NOAA and \
                 <a href='https://github.com/tilezen/joerd/blob/master/docs/attribution.md'>other sources</a>",
        ..IMAGERY
    },
    Preset {
        name: "sentinel2",
        address: "https://tiles.maps.eox.at/wmts/1.0.0/s2cloudless_3857/default/g/{z}/{y}/{x}.jpg",
        max_zoom: Some(14),
        credit: "<a href='https://cloudless.eox.at'>EOxCloudless</a> by EOX IT Services GmbH \
                 (contains modified Copernicus Sentinel data 2016 and 2017)",
        ..IMAGERY
    },
    Preset {
        name: "gibs",
        address: "https://gibs.earthdata.nasa.gov/wmts/epsg3857/best/BlueMarble_ShadedRelief_Bathymetry/default/\
                  GoogleMapsCompatible_Level8/{z}/{y}/{x}.jpeg",
        max_zoom: Some(8),
        credit: "NASA GIBS",
        ..IMAGERY
    },
    Preset {
        name: "osm",
        address: "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
        max_zoom: Some(19),
        credit: "<a href='https://www.openstreetmap.org/copyright'>© OpenStreetMap contributors</a>",
        allows_preloading: false,
        ..IMAGERY
    },
    Preset {
        name: "openfreemap",
        role: Role::Model,
        address: "https://tiles.openfreemap.org/planet",
        max_zoom: Some(14),
        credit: "<a href='https://openfreemap.org'>OpenFreeMap</a> <a href='https://www.openmaptiles.org/'>© OpenMapTiles</a> \
                 Data from <a href='https://www.openstreetmap.org/copyright'>OpenStreetMap</a>",
        ..IMAGERY
    },
];

pub fn named(name: &str) -> Option<&'static Preset> {
    PRESETS
        .iter()
        .find(|preset| preset.name.eq_ignore_ascii_case(name.trim()))
}

/// The hosts that `--online` asks.
pub fn online_hosts() -> Vec<String> {
    let host = |name| {
        Some(
            url::Url::parse(named(name)?.address)
                .ok()?
                .host_str()?
                .to_owned(),
        )
    };
    ONLINE.into_iter().filter_map(host).collect()
}

/// The host of an address. On Amazon S3, which anyone can use, it includes the bucket.
fn site(address: &str) -> Option<String> {
    let url = url::Url::parse(&address.trim().replace("{s}", "a")).ok()?;
    let host = url.host_str()?.trim_end_matches('.');
    let bucket = url
        .path_segments()?
        .next()
        .filter(|_| host == "s3.amazonaws.com");
    Some(format!(".{host}/{}", bucket.unwrap_or_default()))
}

/// The public service that a source names, by preset name or by address. Its terms apply either way.
pub fn hosting(source: &str) -> Option<&'static Preset> {
    let wanted = site(source).unwrap_or_default();
    let hosts =
        |preset: &&Preset| site(preset.address).is_some_and(|known| wanted.ends_with(&known));
    named(source).or_else(|| PRESETS.iter().find(hosts))
}

pub fn is_public(source: &str) -> bool {
    hosting(source).is_some()
        || ["ion:", "satellites:"]
            .iter()
            .any(|start| source.trim().starts_with(start))
}

impl Preset {
    /// Adds the preset's settings to the service's manifest.
    pub fn apply_to(&self, manifest: &mut Manifest) {
        manifest.credits = credit::from_html(self.credit);
        manifest.max_zoom = self.max_zoom.or(manifest.max_zoom);
        manifest.packing = self.encoding.map(Packing::Named).or(manifest.packing);
        if manifest.mesh.is_none() {
            manifest.tiling.get_or_insert(Tiling::Mercator);
        }
    }
}
