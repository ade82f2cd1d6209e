//! The labels of the built-in cities and peaks, and of the places that vector tiles add to them.

use std::{
    collections::HashMap,
    sync::{Arc, LazyLock},
};

use super::{Elevation, Kind, Marker, MarkerSet};
use crate::{
    features::gazetteer::{CITIES, City, PEAKS, Peak},
    format::footprint::{NamedPlace, PlaceKind},
};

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
const DISTRICT_REACH: f32 = 8e3;
/// The label ranges of a layer's places. Higher peaks reach further.
const TOWN_REACH: f32 = 6e4;
const VILLAGE_REACH: f32 = 1.5e4;
const MINOR_PEAK_REACH: f32 = 1e4;
const REACH_PER_METRE: f32 = 10.0;
/// A layer's place within this many degrees of a built-in one of the same name is that place.
const SAME_PLACE: f64 = 0.1;

fn of_city((rank, city): (usize, &City)) -> Marker {
    Marker {
        name: city.name.as_str().into(),
        lon: city.lon,
        lat: city.lat,
        elevation: Elevation::OverGround(0.0),
        kind: Kind::City,
        reach: if city.is_district {
            DISTRICT_REACH
        } else {
            CITY_REACH / (1.0 + rank as f32 / CITIES_PER_STEP).powf(CITY_FALL)
        },
    }
}

fn of_peak(peak: &Peak) -> Marker {
    Marker {
        name: peak.name.as_str().into(),
        lon: peak.lon,
        lat: peak.lat,
        elevation: Elevation::OverGround(0.0),
        kind: Kind::Peak(Some(peak.altitude as f32)),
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

/// Whether the gazetteer has a place already.
pub fn is_built_in(place: &NamedPlace) -> bool {
    static BY_NAME: LazyLock<HashMap<&str, Vec<[f64; 2]>>> = LazyLock::new(|| {
        let cities = CITIES.iter().map(|city| (&city.name, [city.lon, city.lat]));
        let peaks = PEAKS.iter().map(|peak| (&peak.name, [peak.lon, peak.lat]));
        let mut by_name = HashMap::<_, Vec<_>>::new();
        for (name, position) in cities.chain(peaks) {
            by_name.entry(name.as_str()).or_default().push(position);
        }
        by_name
    });
    let mut namesakes = BY_NAME.get(place.name.as_str()).into_iter().flatten();
    namesakes.any(|[lon, lat]| (lon - place.lon).hypot(lat - place.lat) < SAME_PLACE)
}

fn of_place(place: &NamedPlace) -> Marker {
    let (kind, reach) = match place.kind {
        PlaceKind::Town => (Kind::City, TOWN_REACH),
        PlaceKind::Village => (Kind::City, VILLAGE_REACH),
        PlaceKind::Peak(metres) => (
            Kind::Peak(metres),
            MINOR_PEAK_REACH + metres.unwrap_or(0.0).max(0.0) * REACH_PER_METRE,
        ),
    };
    Marker {
        name: place.name.as_str().into(),
        lon: place.lon,
        lat: place.lat,
        elevation: Elevation::OverGround(0.0),
        kind,
        reach,
    }
}

/// The labels of the layers' places that the gazetteer lacks.
pub fn of_places(lists: &[Arc<[NamedPlace]>]) -> Arc<MarkerSet> {
    let places = lists.iter().flat_map(|list| list.iter());
    Arc::new(MarkerSet::new(
        places
            .filter(|place| !is_built_in(place))
            .map(of_place)
            .collect(),
    ))
}
