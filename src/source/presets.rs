//! Public services known by name.

use std::time::Duration;

use crate::format::raster::Encoding;

#[derive(Clone, Copy, Debug)]
pub struct Preset {
    pub name: &'static str,
    pub is_terrain: bool,
    pub address: &'static str,
    pub max_level: Option<u8>,
    pub encoding: Option<Encoding>,
    /// HTML, as a manifest would give it.
    pub credit: &'static str,
    /// How long to cache a tile when the server does not say.
    pub lifetime: Duration,
    /// Whether its terms allow fetching tiles before they are in view.
    pub allows_preloading: bool,
}

/// The terrain and the imagery of `--online`.
pub const ONLINE: [&str; 2] = ["mapterhorn", "sentinel2"];

const IMAGERY: Preset = Preset {
    name: "",
    is_terrain: false,
    address: "",
    max_level: None,
    encoding: None,
    credit: "",
    lifetime: Duration::from_secs(7 * 24 * 3600),
    allows_preloading: true,
};

pub const PRESETS: [Preset; 6] = [
    Preset {
        name: "mapterhorn",
        is_terrain: true,
        address: "https://tiles.mapterhorn.com/tilejson.json",
        encoding: Some(Encoding::Terrarium),
        credit: "<a href='https://mapterhorn.com/attribution'>© Mapterhorn</a>",
        ..IMAGERY
    },
    Preset {
        name: "reearth",
        is_terrain: true,
        address: "https://terrain.reearth.land/cesium-mesh/ellipsoid/layer.json",
        max_level: Some(14),
        credit: "Re:Earth Terrain, <a href='https://mapterhorn.com/attribution'>© Mapterhorn</a>",
        ..IMAGERY
    },
    Preset {
        name: "aws",
        is_terrain: true,
        address: "https://s3.amazonaws.com/elevation-tiles-prod/terrarium/{z}/{x}/{y}.png",
        max_level: Some(15),
        encoding: Some(Encoding::Terrarium),
        credit: "Mapzen Terrain Tiles, from USGS, NOAA and \
                 <a href='https://github.com/tilezen/joerd/blob/master/docs/attribution.md'>other sources</a>",
        ..IMAGERY
    },
    Preset {
        name: "sentinel2",
        address: "https://tiles.maps.eox.at/wmts/1.0.0/s2cloudless_3857/default/g/{z}/{y}/{x}.jpg",
        max_level: Some(14),
        credit: "<a href='https://s2maps.eu'>Sentinel-2 cloudless</a> by EOX IT Services GmbH \
                 (contains modified Copernicus Sentinel data 2016 and 2017)",
        ..IMAGERY
    },
    Preset {
        name: "gibs",
        address: "https://gibs.earthdata.nasa.gov/wmts/epsg3857/best/BlueMarble_ShadedRelief_Bathymetry/default/\
                  GoogleMapsCompatible_Level8/{z}/{y}/{x}.jpeg",
        max_level: Some(8),
        credit: "NASA GIBS",
        ..IMAGERY
    },
    Preset {
        name: "osm",
        address: "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
        max_level: Some(19),
        credit: "<a href='https://www.openstreetmap.org/copyright'>© OpenStreetMap contributors</a>",
        allows_preloading: false,
        ..IMAGERY
    },
];

pub fn named(name: &str) -> Option<&'static Preset> {
    PRESETS
        .iter()
        .find(|preset| preset.name.eq_ignore_ascii_case(name.trim()))
}

/// Whether a source is one of the public services, by name or by address.
pub fn is_public(source: &str) -> bool {
    let site = |address: &str| {
        let url = url::Url::parse(address.trim()).ok()?;
        let host = url.host_str()?.trim_end_matches('.');
        // Anyone's bucket may be on this host.
        let bucket = url
            .path_segments()?
            .next()
            .filter(|_| host == "s3.amazonaws.com");
        Some(format!("{host}/{}", bucket.unwrap_or_default()))
    };
    let is_hosted = |wanted: String| {
        PRESETS
            .iter()
            .filter_map(|preset| site(preset.address))
            .any(|known| wanted.ends_with(&known))
    };
    named(source).is_some()
        || source.trim().starts_with("ion:")
        || site(source).is_some_and(is_hosted)
}
