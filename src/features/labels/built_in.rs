//! The labels of the built-in cities and peaks.

use std::sync::{Arc, LazyLock};

use super::{Elevation, Kind, Marker, MarkerSet};
use crate::features::gazetteer::{CITIES, City, PEAKS, Peak};

/// The largest cities are labelled within this many metres. The range falls with rank, by the next constants' step
/// and power.
const CITY_REACH: f32 = 9e7;
const CITIES_PER_STEP: f32 = 4.0;
const CITY_FALL: f32 = 0.6;
/// The label range of peaks, by Natural Earth's rank. Local summits rank last.
const PEAK_REACH: f32 = 9e6;
const PEAK_FALL: f32 = 1.4;
const LOCAL_RANK: u8 = 10;
const LOCAL_REACH: f32 = 1.2e5;

fn of_city((rank, city): (usize, &City)) -> Marker {
    Marker {
        name: city.name.as_str().into(),
        lon: city.lon,
        lat: city.lat,
        elevation: Elevation::OverGround(0.0),
        kind: Kind::City,
        reach: CITY_REACH / (1.0 + rank as f32 / CITIES_PER_STEP).powf(CITY_FALL),
    }
}

fn of_peak(peak: &Peak) -> Marker {
    Marker {
        name: peak.name.as_str().into(),
        lon: peak.lon,
        lat: peak.lat,
        elevation: Elevation::OverGround(0.0),
        kind: Kind::Peak(peak.altitude as f32),
        reach: match peak.rank {
            LOCAL_RANK => LOCAL_REACH,
            rank => PEAK_REACH / f32::from(rank).powf(PEAK_FALL),
        },
    }
}

pub static BUILT_IN: LazyLock<Arc<MarkerSet>> = LazyLock::new(|| {
    let markers = CITIES
        .iter()
        .enumerate()
        .map(of_city)
        .chain(PEAKS.iter().map(of_peak));
    Arc::new(MarkerSet::new(markers.collect()))
});
