//! The description of a tileset that every kind of manifest comes down to.

use std::collections::BTreeMap;

use super::{availability::Availability, template::Template};
use crate::{
    format::{Decoded, credit::Credit, mesh::MeshFormat, raster::Encoding, unsupported},
    geodesy::{Region, Tiling},
};

#[derive(Clone, Debug, PartialEq)]
pub struct Manifest {
    /// Relative to the manifest, or absolute. Archives have none.
    pub template: Option<Template>,
    /// What the template calls each level, where that is not its number.
    pub level_names: BTreeMap<u8, String>,
    /// `None` for pictures.
    pub mesh: Option<MeshFormat>,
    /// `None` when it must be found by trying.
    pub tiling: Option<Tiling>,
    pub min_level: u8,
    pub max_level: Option<u8>,
    pub bounds: Option<Region>,
    pub encoding: Option<Encoding>,
    pub credits: Vec<Credit>,
    /// The quantized-mesh extensions that the layer has and this program reads.
    pub extensions: Vec<&'static str>,
    pub available: Option<Availability>,
    /// Tiles at multiples of this level list the tiles below them.
    pub metadata_interval: Option<u8>,
    pub parent: Option<String>,
}

impl Manifest {
    pub const UNKNOWN: Self = Self {
        template: None,
        level_names: BTreeMap::new(),
        mesh: None,
        tiling: None,
        min_level: 0,
        max_level: None,
        bounds: None,
        encoding: None,
        credits: Vec::new(),
        extensions: Vec::new(),
        available: None,
        metadata_interval: None,
        parent: None,
    };
}

pub(super) fn tiling(name: &str) -> Decoded<Tiling> {
    let has = |words: &[&str]| {
        words
            .iter()
            .any(|word| name.to_ascii_lowercase().contains(word))
    };
    if has(&["3857", "900913", "3785", "41001", "mercator"]) {
        Ok(Tiling::Mercator)
    } else if has(&["4326", "geodetic", "crs84"]) {
        Ok(Tiling::Geographic)
    } else {
        unsupported(format!(
            "its projection is {name}; only EPSG:4326 and EPSG:3857 are read"
        ))
    }
}
