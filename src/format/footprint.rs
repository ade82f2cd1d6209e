//! Building footprints and named places, from the tags of OpenStreetMap, OpenMapTiles or Protomaps.

use glam::DVec2;

use super::{
    text::printable,
    vector::{Document, Outline, Position},
};

const METRES_PER_FOOT: f32 = 0.3048;
const METRES_PER_LEVEL: f32 = 3.0;
/// No building is taller, so a greater height is a mistake in the data.
pub const MAX_HEIGHT: f32 = 1100.0;
/// The height in metres of each kind of building that is unlike a house.
const HEIGHTS_BY_KIND: [(&[&str], f32); 3] = [
    (
        &[
            "garage",
            "garages",
            "carport",
            "shed",
            "hut",
            "cabin",
            "roof",
            "kiosk",
            "greenhouse",
        ],
        3.0,
    ),
    (&["apartments", "hotel", "office", "hospital"], 13.0),
    (&["church", "cathedral", "mosque", "temple", "tower"], 18.0),
];

/// A feature's names and values, as text.
#[derive(Clone, Debug, Default)]
pub struct Tags(pub Vec<(String, String)>);

/// One feature's outlines. Heights are metres above the ground.
#[derive(Clone, Debug)]
pub struct Footprint {
    /// Each polygon's outer ring and then its holes, in longitude and latitude. No ring repeats its first vertex.
    pub polygons: Vec<Vec<Vec<DVec2>>>,
    /// `None` if the tags give no clue.
    pub height: Option<f32>,
    pub min_height: f32,
    /// Whether it is a part of a building whose outline is another feature.
    pub is_part: bool,
    pub tags: Tags,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PlaceKind {
    /// With its metres above sea level, if they are known.
    Peak(Option<f32>),
    Town,
    Village,
}

#[derive(Clone, Debug, PartialEq)]
pub struct NamedPlace {
    pub name: String,
    pub lon: f64,
    pub lat: f64,
    pub kind: PlaceKind,
}

#[derive(Default)]
pub struct MapFeatures {
    pub footprints: Vec<Footprint>,
    pub places: Vec<NamedPlace>,
    /// The buildings whose outlines could not be read.
    pub unreadable: usize,
}

/// Reads a length as OpenStreetMap writes it: `12`, `12,5 m`, `40 ft` or `40'6"`.
pub fn metres(text: &str) -> Option<f32> {
    const INCHES_PER_FOOT: f32 = 12.0;
    let text = text.split(';').next()?.trim();
    let is_numeric = |letter: char| letter.is_ascii_digit() || ".,-".contains(letter);
    let (digits, unit) = text.split_at(
        text.find(|letter| !is_numeric(letter))
            .unwrap_or(text.len()),
    );
    let number: f32 = digits.replace(',', ".").parse().ok()?;
    match unit.trim().to_ascii_lowercase().as_str() {
        "" | "m" | "meter" | "meters" | "metre" | "metres" => Some(number),
        "'" | "ft" | "feet" => Some(number * METRES_PER_FOOT),
        rest => {
            let inches: f32 = rest
                .strip_prefix('\'')?
                .strip_suffix('"')?
                .trim()
                .parse()
                .ok()?;
            Some((number + inches / INCHES_PER_FOOT) * METRES_PER_FOOT)
        }
    }
}

impl Tags {
    /// The values of those of these names that it has, in any letter case.
    fn values<'a>(&'a self, names: &'a [&str]) -> impl Iterator<Item = &'a str> {
        let value_of = |name: &&str| {
            self.0
                .iter()
                .find(|(own, _)| own.eq_ignore_ascii_case(name))
        };
        names
            .iter()
            .filter_map(value_of)
            .map(|(_, value)| value.as_str())
    }

    pub fn has_any(&self, names: &[&str], wanted: &[&str]) -> bool {
        self.values(names).any(|value| wanted.contains(&value))
    }

    fn height(&self, names: &[&str]) -> Option<f32> {
        let mut heights = self.values(names).filter_map(metres);
        heights.find(|height| *height > 0.0 && *height <= MAX_HEIGHT)
    }

    fn levels(&self, names: &[&str]) -> Option<f32> {
        let height = self.height(names)? * METRES_PER_LEVEL;
        (height <= MAX_HEIGHT).then_some(height)
    }

    fn building_height(&self) -> Option<f32> {
        const HALF_A_ROOF: f32 = 1.5;
        let given = self.height(&[
            "render_height",
            "height",
            "building:height",
            "measuredHeight",
        ]);
        let by_levels =
            || Some(self.levels(&["building:levels", "levels", "num_floors"])? + HALF_A_ROOF);
        let is_of = |(kinds, _): &&(&[&str], f32)| {
            self.has_any(&["building", "kind_detail", "class"], kinds)
        };
        let by_kind = || {
            HEIGHTS_BY_KIND
                .iter()
                .find(is_of)
                .map(|(_, height)| *height)
        };
        given.or_else(by_levels).or_else(by_kind)
    }
}

impl Footprint {
    /// `None` for a feature that is not to be extruded.
    pub fn new(polygons: Vec<Vec<Vec<DVec2>>>, tags: Tags) -> Option<Self> {
        let is_hidden = tags.has_any(&["hide_3d", "is_underground"], &["true", "1"])
            || tags.has_any(&["location"], &["underground"]);
        let min_height = tags.height(&["render_min_height", "min_height"]);
        let is_part = tags.has_any(&["kind", "pmap:kind"], &["building_part"])
            || tags.values(&["building:part"]).any(|value| value != "no");
        (!is_hidden && !polygons.is_empty()).then(|| Self {
            polygons,
            height: tags.building_height(),
            min_height: min_height
                .or_else(|| tags.levels(&["building:min_level"]))
                .unwrap_or(0.0),
            is_part,
            tags,
        })
    }

    pub fn vertices(&self) -> impl Iterator<Item = DVec2> {
        self.polygons.iter().flatten().flatten().copied()
    }
}

impl NamedPlace {
    /// `None` for a point that has no name, or is neither a peak nor a settlement. City districts are left out.
    pub fn new(place: DVec2, tags: &Tags) -> Option<Self> {
        const KIND_NAMES: &[&str] = &[
            "class",
            "kind_detail",
            "pmap:kind_detail",
            "kind",
            "pmap:kind",
            "natural",
            "place",
        ];
        let is = |kinds: &[&str]| tags.has_any(KIND_NAMES, kinds);
        let kind = if is(&["peak", "volcano"]) {
            PlaceKind::Peak(tags.values(&["ele", "elevation"]).find_map(metres))
        } else if is(&["city", "town"]) {
            PlaceKind::Town
        } else {
            is(&["village"]).then_some(PlaceKind::Village)?
        };
        let name = tags
            .values(&["name:latin", "name", "name:en"])
            .find(|name| !name.is_empty())?;
        Some(Self {
            name: printable(name),
            lon: place.x,
            lat: place.y,
            kind,
        })
    }
}

impl MapFeatures {
    /// Every polygon of a file is a building.
    pub fn of_document(document: &Document) -> Self {
        let degrees = |position: &Position| DVec2::new(position.lon, position.lat);
        let ring = |ring: &Vec<Position>| ring.iter().map(degrees).collect();
        let mut found = Self::default();
        for feature in &document.features {
            let properties = feature.properties.iter();
            let mut tags = Tags(
                properties
                    .map(|(name, value)| (name.into(), value.into()))
                    .collect(),
            );
            if !feature.name.is_empty() && tags.values(&["name"]).next().is_none() {
                tags.0.insert(0, ("name".into(), feature.name.clone()));
            }
            let mut polygons = Vec::new();
            for shape in &feature.shapes {
                match &shape.outline {
                    Outline::Polygon(rings) => polygons.push(rings.iter().map(ring).collect()),
                    Outline::Point(position) => found
                        .places
                        .extend(NamedPlace::new(degrees(position), &tags)),
                    Outline::Line(_) => {}
                }
            }
            found.footprints.extend(Footprint::new(polygons, tags));
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_are_read_with_their_units() {
        for (text, expected) in [
            ("12", 12.0),
            ("12,5 m", 12.5),
            ("40'", 12.192),
            ("40 ft", 12.192),
            ("10'6\"", 3.2004),
            ("7;9", 7.0),
        ] {
            assert!((metres(text).unwrap() - expected).abs() < 1e-3, "{text}");
        }
        assert_eq!(["tall", "", "12 km", "NaN"].map(metres), [None; 4]);
    }

    #[test]
    fn a_height_comes_from_the_best_tag() {
        let height = |tags: &[(&str, &str)]| {
            Tags(
                tags.iter()
                    .map(|(name, value)| (name.to_string(), value.to_string()))
                    .collect(),
            )
            .building_height()
        };
        assert_eq!(
            height(&[("building:levels", "4"), ("Height", "20")]),
            Some(20.0)
        );
        assert_eq!(
            height(&[("building:levels", "4"), ("height", "99999")]),
            Some(13.5)
        );
        assert_eq!(height(&[("building", "garage")]), Some(3.0));
        assert_eq!(height(&[("building", "yes")]), None);
    }
}
