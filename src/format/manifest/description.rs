//! The description of a tileset that every kind of manifest is parsed into.

use std::collections::BTreeMap;

use glam::DVec2;

use super::{availability::Availability, template::Template};
use crate::{
    format::{Decoded, credit::Credit, mesh::MeshFormat, raster::Packing, unsupported},
    geodesy::{Region, Tiling},
};

/// A tileset's metadata. Its bounds, zooms and grid are only hints, because tilers often get them wrong.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Manifest {
    /// Relative to the manifest, or absolute. Archives have none.
    pub template: Option<Template>,
    /// What the template calls each zoom, where that is not its number.
    pub zoom_names: BTreeMap<u8, String>,
    /// `None` for images.
    pub mesh: Option<MeshFormat>,
    /// Whether its tiles are Mapbox Vector Tiles.
    pub is_vector: bool,
    pub tiling: Option<Tiling>,
    pub rows_from_south: Option<bool>,
    /// The stored zoom minus the tiling's level.
    pub zoom_offset: i8,
    pub min_zoom: Option<u8>,
    pub max_zoom: Option<u8>,
    pub bounds: Option<Region>,
    /// The bounds with x and y exchanged, as old gdal2tiles wrote them.
    pub swapped_bounds: Option<Region>,
    /// Set if the tiles are on neither the geographic nor the Web Mercator grid.
    pub custom_grid: Option<CustomGrid>,
    pub packing: Option<Packing>,
    pub credits: Vec<Credit>,
    /// The quantized-mesh extensions that the layer has and this program reads.
    pub extensions: Vec<&'static str>,
    pub available: Option<Availability>,
    /// Tiles at multiples of this level list the tiles below them.
    pub metadata_interval: Option<u8>,
    pub parent: Option<String>,
}

/// A grid in a coordinate system of the tileset's choosing. Lengths are in that system's units.
#[derive(Clone, Debug, PartialEq)]
pub struct CustomGrid {
    /// An EPSG code or well-known text.
    pub system: String,
    /// The corner from which columns and rows count.
    pub origin: DVec2,
    pub min: DVec2,
    pub max: DVec2,
    pub tile_size: [u32; 2],
    pub units_per_pixel: BTreeMap<u8, f64>,
}

pub(super) fn tiling(name: &str) -> Decoded<Tiling> {
    let lower = name.to_ascii_lowercase();
    let has = |words: &[&str]| {
        lower
            .split(|c: char| !c.is_alphanumeric())
            .any(|word| words.contains(&word))
    };
    if has(&[
        "3857",
        "900913",
        "3785",
        "41001",
        "102100",
        "102113",
        "mercator",
        "webmercator",
        "webmercatorquad",
    ]) {
        Ok(Tiling::Mercator)
    } else if has(&["4326", "4490", "geodetic", "crs84", "worldcrs84quad"]) {
        Ok(Tiling::Geographic)
    } else {
        unsupported(format!(
            "its projection is {name}; only EPSG:4326 and EPSG:3857 are read"
        ))
    }
}
