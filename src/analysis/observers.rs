//! The observers of a coverage, from the points in a file of features.

use super::Station;
use crate::{
    format::{
        text::printable,
        vector::{Altitude, Document, Feature, Outline, Position},
    },
    geodesy::crs::length_unit_named,
};

/// The properties that hold a height above the ground, in order of preference. `OFFSETA` is ArcGIS's.
const HEIGHT_NAMES: [&str; 8] = [
    "above_ground",
    "height_above_ground",
    "agl",
    "antenna_height",
    "mast_height",
    "observer_height",
    "offseta",
    "height",
];
/// In metres.
const EYE_HEIGHT: f64 = 2.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Observer {
    pub name: String,
    pub station: Station,
}

/// Where the observers' heights above the ground come from.
#[derive(Clone, Debug, PartialEq)]
pub enum ObserverHeight {
    Metres(f64),
    Property(String),
}

#[derive(Debug, thiserror::Error)]
pub enum ObserverError {
    #[error("it has no points to look from")]
    NoPoints,
    #[error("{observer} has no {property}; give every point one, or give --height METRES")]
    NoHeight { observer: String, property: String },
    #[error(
        "the {property} of {observer}, \"{value:.40}\", is not a length such as 30, 30 m or 100 ft"
    )]
    BadHeight {
        observer: String,
        property: String,
        value: String,
    },
}

impl Observer {
    pub fn numbered(station: Station, number: usize) -> Self {
        Self {
            name: format!("Observer {number}"),
            station,
        }
    }
}

/// Reads a number of metres, or of any unit that follows it. `1,234` could be either of two numbers, so it is refused.
fn metres(text: &str) -> Option<f64> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let number = number.trim();
    let is_ambiguous = number
        .split_once(',')
        .is_some_and(|(_, after)| after.len() == 3);
    let amount: f64 = number
        .replace(',', ".")
        .parse()
        .ok()
        .filter(|_| !is_ambiguous)?;
    Some(
        amount
            * if unit.is_empty() {
                1.0
            } else {
                length_unit_named(unit)?
            },
    )
}

/// A heading's name without its unit, and that unit in metres, as in `Height (ft)` or `height_m`.
fn split_unit(heading: &str) -> (String, f64) {
    let words: Vec<_> = heading
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    match words
        .split_last()
        .and_then(|(last, name)| Some((name, length_unit_named(last)?)))
    {
        Some((name, unit)) if !name.is_empty() => (name.join("_").to_lowercase(), unit),
        _ => (words.join("_").to_lowercase(), 1.0),
    }
}

fn height_of(feature: &Feature, observer: &str, property: &str) -> Result<f64, ObserverError> {
    let value =
        feature
            .properties
            .first_of(&[property])
            .ok_or_else(|| ObserverError::NoHeight {
                observer: observer.into(),
                property: printable(property),
            })?;
    let unit = if value.contains(char::is_alphabetic) {
        1.0
    } else {
        split_unit(property).1
    };
    metres(value)
        .map(|amount| amount * unit)
        .ok_or_else(|| ObserverError::BadHeight {
            observer: observer.into(),
            property: printable(property),
            value: value.into(),
        })
}

/// A point of a file, and whether its own height counts from the ground.
type Point<'a> = (&'a Feature, Position, bool);

fn points_of(feature: &Feature) -> impl Iterator<Item = Point<'_>> {
    feature
        .shapes
        .iter()
        .filter_map(move |shape| match shape.outline {
            Outline::Point(position) => {
                Some((feature, position, shape.altitude == Altitude::OverGround))
            }
            _ => None,
        })
}

/// The property that the points' heights are in, if any has a usual name.
fn height_property(points: &[Point]) -> Option<ObserverHeight> {
    let headings = || {
        points
            .iter()
            .flat_map(|(feature, ..)| feature.properties.iter())
            .map(|(name, _)| name)
    };
    let found = HEIGHT_NAMES
        .iter()
        .find_map(|usual| headings().find(|heading| split_unit(heading).0 == *usual));
    found.map(|heading| ObserverHeight::Property(heading.into()))
}

/// The points of a document as observers, with a note on where their heights came from if the user did not say.
pub fn observers_in(
    document: &Document,
    given: Option<ObserverHeight>,
) -> Result<(Vec<Observer>, Option<String>), ObserverError> {
    let points: Vec<_> = document.features.iter().flat_map(points_of).collect();
    if points.is_empty() {
        return Err(ObserverError::NoPoints);
    }
    let source = given.clone().or_else(|| height_property(&points));
    let mut observers = Vec::new();
    let mut assumed = 0;
    for (number, (feature, position, is_over_ground)) in (1..).zip(points) {
        let mut observer =
            Observer::numbered(Station::new(position.lon, position.lat, EYE_HEIGHT), number);
        if !feature.name.is_empty() {
            observer.name.clone_from(&feature.name);
        }
        match (&source, position.height.filter(|_| is_over_ground)) {
            (Some(ObserverHeight::Metres(metres)), _) => observer.station.above_ground = *metres,
            (Some(ObserverHeight::Property(name)), _) => {
                observer.station.above_ground = height_of(feature, &observer.name, name)?
            }
            (None, Some(own)) => observer.station.above_ground = own.into(),
            (None, None) => assumed += 1,
        }
        observers.push(observer);
    }
    let note = match source.filter(|_| given.is_none()) {
        Some(ObserverHeight::Property(name)) => {
            Some(format!("heights above the ground are read from \"{name}\""))
        }
        _ => (assumed > 0).then(|| {
            format!("{assumed} points give no height above the ground, and stand at {EYE_HEIGHT} m")
        }),
    };
    Ok((observers, note.map(|note| note + "; --height gives others")))
}
