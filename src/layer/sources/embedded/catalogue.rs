//! The insets that are built in. `scripts/make-assets.py` writes their files, and says where each lies.

use std::sync::{Arc, LazyLock};

use serde::Deserialize;

use super::{
    data::sound,
    inset::{File, Inset, InsetLayout},
};
use crate::layer::{Role, source::Source};

const SRTM: &str = "NASA SRTM";
const COPERNICUS: &str = "produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space \
    GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved";
const MARBLE: &str = "FreeTiler.com";
const LANDSAT: &str = "USGS Landsat 7";

/// The procedural detail allowed over heights, over 600 m imagery, and over 30 m imagery.
const NONE: f32 = 0.0;
const MAX: f32 = 0.8;
const SOME: f32 = 0.3;

macro_rules! file {
    ($name:literal, $credit:expr, $procedural_detail:expr) => {
        File {
            name: $name,
            bytes: include_bytes!(concat!("../../../../assets/regions/", $name)),
            credit: $credit,
            procedural_detail: $procedural_detail,
        }
    };
}

/// The insets' files, lowest layer first.
static FILES: [File; 14] = [
    file!("khumbu.grid", SRTM, NONE),
    file!("everest.grid", COPERNICUS, NONE),
    file!("grand-canyon.grid", SRTM, NONE),
    file!("south-rim.grid", SRTM, NONE),
    file!("innsbruck.grid", SRTM, NONE),
    file!("fuji.grid", SRTM, NONE),
    file!("fuji-summit.grid", SRTM, NONE),
    file!("rainier.grid", SRTM, NONE),
    file!("khumbu.webp", MARBLE, MAX),
    file!("everest.webp", LANDSAT, SOME),
    file!("grand-canyon.webp", MARBLE, MAX),
    file!("innsbruck.webp", MARBLE, MAX),
    file!("fuji.webp", MARBLE, MAX),
    file!("rainier.webp", MARBLE, MAX),
];

#[derive(Deserialize)]
struct CatalogueEntry {
    file: String,
    #[serde(flatten)]
    layout: InsetLayout,
}

/// Lowest first.
#[derive(Default)]
pub struct Insets {
    pub heights: Vec<Arc<dyn Source>>,
    pub colours: Vec<Arc<dyn Source>>,
}

pub static INSETS: LazyLock<Insets> = LazyLock::new(|| {
    let catalogue = include_str!("../../../../assets/regions/catalogue.json");
    let listings: Vec<CatalogueEntry> = sound(serde_json::from_str(catalogue));
    let mut insets = Insets::default();
    for file in FILES {
        let listing = listings.iter().find(|listing| listing.file == file.name);
        let layout = sound(listing.ok_or(file.name)).layout;
        let inset = Arc::new(Inset::new(file, layout));
        match layout.role() {
            Role::Terrain => insets.heights.push(inset),
            Role::Imagery | Role::Overlay | Role::Model => insets.colours.push(inset),
        }
    }
    insets
});
