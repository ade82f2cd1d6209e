//! Finding a place from what was typed: coordinates, or the name of a feature, a city, a peak or a built-in region.

use std::sync::LazyLock;

use crate::features::fleet::{Body, Fleet};
use crate::{
    features::gazetteer::{CITIES, City, PEAKS, Peak},
    features::labels::is_built_in,
    format::footprint::{NamedPlace, PlaceKind},
    format::vector::{Feature, Outline, Shape},
    geodesy::{CoordinateError, Pose, Region, format_position, parse_lat_lon},
    layer::{Stack, sources::features::region_of},
    navigation::{Landmark, SIGHTS, ScenicView},
    viewer::{layers::features::Overlays, spelling::fold, units::Units},
};

const MAX_MATCHES: usize = 6;
/// Words that are optional in a peak's name.
const PEAK_WORDS: [&str; 7] = [
    "mount", "mont", "monte", "mountain", "peak", "pico", "cerro",
];
/// Peaks come before all but this many of the largest cities.
const GREAT_CITIES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Destination {
    View(Pose),
    Landmark(Landmark),
    Region(Region),
    /// The index of a satellite or a vehicle in the fleet.
    Object(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub name: String,
    /// A peak's metres above sea level.
    pub altitude: Option<f64>,
    pub destination: Destination,
}

impl Place {
    pub fn label(&self, units: Units) -> String {
        match self.altitude {
            Some(metres) => format!("{}, {}", self.name, units.height(metres)),
            None => self.name.clone(),
        }
    }
}

/// A place, with its names and its country folded.
struct SearchEntry {
    place: Place,
    names: Vec<String>,
    country: String,
}

/// Best first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum MatchQuality {
    Full,
    Beginning,
    LaterWord,
}

/// Best known first.
static ENTRIES: LazyLock<Vec<SearchEntry>> = LazyLock::new(|| {
    let (great_cities, other_cities) = CITIES.split_at(GREAT_CITIES.min(CITIES.len()));
    let mut entries: Vec<_> = SIGHTS.iter().map(SearchEntry::of_sight).collect();
    entries.extend(great_cities.iter().map(SearchEntry::of_city));
    entries.extend(PEAKS.iter().map(SearchEntry::of_peak));
    entries.extend(other_cities.iter().map(SearchEntry::of_city));
    entries
});

/// A peak's name as written, without those words, and with "mount" before it.
fn forms_of_peak(name: &str) -> [String; 3] {
    let name = fold(name);
    let words: Vec<_> = name
        .split(' ')
        .filter(|word| !PEAK_WORDS.contains(word))
        .collect();
    let bare = words.join(" ");
    [format!("mount {bare}"), bare, name]
}

impl SearchEntry {
    fn of_sight(sight: &ScenicView) -> Self {
        let names = std::iter::once(&sight.name).chain(sight.aliases);
        Self {
            place: Place {
                name: format!("{}, the built-in view", sight.name),
                altitude: None,
                destination: Destination::View(sight.pose),
            },
            names: names.map(|name| fold(name)).collect(),
            country: String::new(),
        }
    }

    fn of_city(city: &City) -> Self {
        let landmark = Landmark {
            lon: city.lon,
            lat: city.lat,
            is_peak: false,
        };
        Self {
            place: Place {
                name: format!("{}, {}", city.name, city.country),
                altitude: None,
                destination: Destination::Landmark(landmark),
            },
            names: vec![fold(&city.name)],
            country: fold(&city.country),
        }
    }

    fn of_peak(peak: &Peak) -> Self {
        let landmark = Landmark {
            lon: peak.lon,
            lat: peak.lat,
            is_peak: true,
        };
        let names = [&peak.name, &peak.other_name]
            .into_iter()
            .filter(|name| !name.is_empty());
        Self {
            place: Place {
                name: peak.name.clone(),
                altitude: Some(peak.altitude),
                destination: Destination::Landmark(landmark),
            },
            names: names.flat_map(|name| forms_of_peak(name)).collect(),
            country: String::new(),
        }
    }

    fn likeness(&self, own: &str, typed: &str) -> Option<MatchQuality> {
        let after_name = typed
            .strip_prefix(own)
            .and_then(|rest| rest.strip_prefix(' '));
        if own == typed || after_name.is_some_and(|rest| self.country.starts_with(rest)) {
            Some(MatchQuality::Full)
        } else if own.starts_with(typed) {
            Some(MatchQuality::Beginning)
        } else {
            let mut later_words = own.match_indices(' ').map(|(at, _)| &own[at + 1..]);
            later_words
                .any(|rest| rest.starts_with(typed))
                .then_some(MatchQuality::LaterWord)
        }
    }

    /// The best match among the entry's names. Only cities have a country to match.
    fn best_likeness(&self, name: &str, country: &str) -> Option<MatchQuality> {
        if !self.country.is_empty() && !self.country.contains(country) {
            return None;
        }
        self.names
            .iter()
            .filter_map(|own| self.likeness(own, name))
            .min()
    }
}

#[derive(Debug, thiserror::Error)]
pub enum SearchError {
    #[error("no major city or peak has that name; try its local spelling, or coordinates")]
    NoSuchPlace,
    #[error(transparent)]
    Coordinates(#[from] CoordinateError),
}

fn at_coordinates(typed: &str) -> Result<Vec<Place>, SearchError> {
    let position = parse_lat_lon(typed)?;
    let landmark = Landmark {
        lon: position.lon,
        lat: position.lat,
        is_peak: false,
    };
    Ok(vec![Place {
        name: format_position(position),
        altitude: None,
        destination: Destination::Landmark(landmark),
    }])
}

fn of_feature(feature: &Feature) -> Option<Place> {
    let destination = match feature.shapes[..] {
        [
            Shape {
                outline: Outline::Point(at),
                ..
            },
        ] => Destination::Landmark(Landmark {
            lon: at.lon,
            lat: at.lat,
            is_peak: false,
        }),
        _ => Destination::Region(region_of(std::iter::once(feature))?),
    };
    Some(Place {
        name: format!("{}, in an overlay", feature.name),
        altitude: None,
        destination,
    })
}

/// Satellites and vehicles by catalogue number or by the start of a word, whole words first.
fn search_fleet(typed: &str, fleet: &Fleet) -> Vec<Place> {
    let typed = fold(typed);
    let quality = |body: Body| {
        let name = format!(" {} ", fold(body.name()));
        let is_number = matches!(body, Body::Satellite(satellite) if typed.parse() == Ok(satellite.elements.id));
        if is_number || name.starts_with(&format!(" {typed} ")) {
            Some(MatchQuality::Full)
        } else {
            name.contains(&format!(" {typed}"))
                .then_some(MatchQuality::LaterWord)
        }
    };
    let objects = fleet
        .objects
        .iter()
        .enumerate()
        .filter(|_| !typed.is_empty());
    let mut matches: Vec<_> = objects
        .filter_map(|(number, object)| Some((quality(fleet.body(object))?, number)))
        .collect();
    matches.sort();
    let place = |(_, number): (MatchQuality, usize)| Place {
        name: format!("{}, moving", fleet.body(&fleet.objects[number]).name()),
        altitude: None,
        destination: Destination::Object(number),
    };
    matches.into_iter().take(MAX_MATCHES).map(place).collect()
}

fn search_layers(typed: &str, stack: &Stack) -> Vec<Place> {
    let typed = fold(typed);
    let lists = stack.places();
    let is_match = |place: &&NamedPlace| {
        !typed.is_empty() && fold(&place.name).starts_with(&typed) && !is_built_in(place)
    };
    let as_place = |place: &NamedPlace| {
        let altitude = match place.kind {
            PlaceKind::Peak(metres) => metres.map(f64::from),
            _ => None,
        };
        let is_peak = matches!(place.kind, PlaceKind::Peak(_));
        Place {
            name: place.name.clone(),
            altitude,
            destination: Destination::Landmark(Landmark {
                lon: place.lon,
                lat: place.lat,
                is_peak,
            }),
        }
    };
    let places = lists.iter().flat_map(|list| list.iter());
    places
        .filter(is_match)
        .take(MAX_MATCHES)
        .map(as_place)
        .collect()
}

/// As [`search`], with the features of the overlays first and the places of the models last.
pub fn search_all(
    typed: &str,
    overlays: &Overlays,
    stack: &Stack,
    fleet: &Fleet,
) -> Result<Vec<Place>, SearchError> {
    let mut places: Vec<_> = overlays
        .named(&fold(typed))
        .filter_map(of_feature)
        .take(MAX_MATCHES)
        .collect();
    places.extend(search_fleet(typed, fleet));
    let of_models = search_layers(typed, stack);
    match search(typed) {
        Err(cause) if places.is_empty() && of_models.is_empty() => return Err(cause),
        others => places.extend(others.into_iter().flatten()),
    }
    places.extend(of_models);
    Ok(places)
}

/// The best matches first, or a message saying why there are none.
fn search(typed: &str) -> Result<Vec<Place>, SearchError> {
    let as_coordinates = at_coordinates(typed);
    let (name, country) = typed.split_once(',').unwrap_or((typed, ""));
    let name = fold(name);
    let country = fold(country);
    if as_coordinates.is_ok() || name.is_empty() {
        return as_coordinates;
    }
    let mut matches: Vec<_> = ENTRIES
        .iter()
        .filter_map(|entry| Some((entry.best_likeness(&name, &country)?, &entry.place)))
        .collect();
    matches.sort_by(|a, b| a.0.cmp(&b.0));
    if !matches.is_empty() {
        let best = matches.into_iter().take(MAX_MATCHES);
        Ok(best.map(|(_, place)| place.clone()).collect())
    } else if typed.contains(|c: char| c.is_ascii_digit()) {
        as_coordinates
    } else {
        Err(SearchError::NoSuchPlace)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_and_accents_are_ignored_and_the_largest_comes_first() {
        for (typed, expected) in [
            ("SAO PAULO", "São Paulo, Brazil"),
            ("sa\u{303}o paulo ", "São Paulo, Brazil"),
            ("zurich", "Zürich, Switzerland"),
            ("london", "London, United Kingdom"),
            ("London, canada", "London, Canada"),
            ("london canada", "London, Canada"),
            ("new york", "New York City, United States"),
            ("st. petersburg", "Saint Petersburg, Russia"),
            ("27°59′17″N 86°55′31″E", "27.9881°N 86.9253°E"),
        ] {
            assert_eq!(search(typed).unwrap()[0].name, expected);
        }
    }

    #[test]
    fn peaks_and_regions_are_found_by_their_common_names() {
        for (typed, expected) in [
            ("everest", "Everest, the built-in view"),
            ("Mt. Everest", "Mount Everest, 8,848 m"),
            ("mt fuji", "Mount Fuji, 3,776 m"),
            (
                "the Grand Canyon, Arizona",
                "Grand Canyon, the built-in view",
            ),
            ("the alps", "Inn valley, the built-in view"),
            ("kilimanjaro", "Mount Kilimanjaro"),
            ("mont blanc", "Mont Blanc"),
            ("mt aconcagua", "Aconcagua"),
            ("innsbruck", "Innsbruck, Austria"),
        ] {
            let found = &search(typed).unwrap()[0].label(Units::Metric);
            assert!(found.contains(expected), "{typed}: {found}");
        }
    }

    #[test]
    fn a_miss_says_why() {
        assert!(
            search("xqzzy")
                .unwrap_err()
                .to_string()
                .contains("no major city")
        );
        assert!(
            search("151.2, -33.9")
                .unwrap_err()
                .to_string()
                .contains("swapped")
        );
    }
}
