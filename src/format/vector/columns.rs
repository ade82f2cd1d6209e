//! Finds the longitude and latitude among a table's headings.

/// Longitude headings, most certain first. A heading that only contains one of these words ranks after exact matches.
const LONGITUDES: &[&str] = &[
    "lon",
    "long",
    "lng",
    "longitude",
    "longitud",
    "longitudine",
    "länge",
    "laenge",
    "längengrad",
    "laengengrad",
    "lengtegraad",
    "decimallongitude",
    "lons",
    "долгота",
    "经度",
    "経度",
    "경도",
];
const LATITUDES: &[&str] = &[
    "lat",
    "latitude",
    "latitud",
    "latitudine",
    "breite",
    "breitengrad",
    "breedtegraad",
    "decimallatitude",
    "lats",
    "широта",
    "纬度",
    "緯度",
    "위도",
];
const EASTINGS: &[&str] = &["x", "pointx", "xcoord", "coordx", "east", "easting"];
const NORTHINGS: &[&str] = &["y", "pointy", "ycoord", "coordy", "north", "northing"];
const NAMES: &[&str] = &[
    "name", "title", "label", "nom", "nombre", "nome", "naam", "site", "station", "place", "city",
    "ort", "id",
];

/// The columns that the user has named, by heading or by number from 1.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ColumnChoice {
    pub lon: Option<String>,
    pub lat: Option<String>,
}

#[derive(Clone, Copy)]
pub struct Columns {
    pub lon: usize,
    pub lat: usize,
}

/// Splits a heading into lower-case words at capitals, digits and punctuation. Units in brackets are dropped.
fn words(heading: &str) -> Vec<String> {
    const MAX_BYTES: usize = 256;
    let heading = &heading[..heading.floor_char_boundary(MAX_BYTES)];
    let bare = heading.split(['(', '[']).next().unwrap_or_default();
    let mut spaced = String::new();
    let mut is_after_lower = false;
    for letter in bare.chars() {
        if is_after_lower && letter.is_uppercase() || !letter.is_alphabetic() {
            spaced.push(' ');
        }
        spaced.extend(
            letter
                .to_lowercase()
                .filter(|letter| letter.is_alphabetic()),
        );
        is_after_lower = letter.is_lowercase();
    }
    spaced.split_whitespace().map(String::from).collect()
}

/// The columns whose headings match best. There are several if they tie.
fn candidates(headings: &[&str], names: &[&str], axes: &[&str]) -> Vec<usize> {
    let fit = |heading: &&str| {
        let words = words(heading);
        let whole = words.concat();
        let signs = [
            names.contains(&whole.as_str()),
            words.iter().any(|word| names.contains(&word.as_str())),
            axes.contains(&whole.as_str()),
        ];
        signs.into_iter().position(|holds| holds)
    };
    let fits: Vec<_> = headings.iter().map(fit).collect();
    let best = fits.iter().flatten().min();
    (0..fits.len())
        .filter(|column| best.is_some() && fits[*column].as_ref() == best)
        .collect()
}

fn chosen(headings: &[&str], choice: &str) -> Vec<usize> {
    let by_heading = headings
        .iter()
        .position(|heading| heading.trim().to_lowercase() == choice.to_lowercase());
    let by_number = || {
        choice
            .parse::<usize>()
            .ok()?
            .checked_sub(1)
            .filter(|column| *column < headings.len())
    };
    by_heading.or_else(by_number).into_iter().collect()
}

#[derive(Debug, thiserror::Error)]
#[error("its columns are ambiguous: {} could each be the {axis}; end its name with #{option}=COLUMN", names.join(" and "))]
pub struct AmbiguousColumns {
    names: Vec<String>,
    axis: &'static str,
    option: &'static str,
}

fn only(
    columns: &[usize],
    headings: &[&str],
    axis: &'static str,
    option: &'static str,
) -> Result<usize, AmbiguousColumns> {
    if let &[column] = columns {
        return Ok(column);
    }
    let names: Vec<_> = columns
        .iter()
        .map(|column| format!("\"{}\"", headings[*column].trim()))
        .collect();
    Err(AmbiguousColumns {
        names,
        axis,
        option,
    })
}

impl Columns {
    /// Finds both columns in a row of headings; `None` if either is missing.
    pub fn among(
        headings: &[&str],
        choice: &ColumnChoice,
    ) -> Option<Result<Self, AmbiguousColumns>> {
        let find = |choice: &Option<String>, names, axes| match choice {
            Some(choice) => chosen(headings, choice),
            None => candidates(headings, names, axes),
        };
        let mut lons = find(&choice.lon, LONGITUDES, EASTINGS);
        let lats = find(&choice.lat, LATITUDES, NORTHINGS);
        // A cell that mentions both axes is a title, not a heading.
        lons.retain(|column| !lats.contains(column));
        if lons.is_empty() || lats.is_empty() {
            return None;
        }
        Some(only(&lons, headings, "longitude", "lon").and_then(|lon| {
            let lat = only(&lats, headings, "latitude", "lat")?;
            Ok(Self { lon, lat })
        }))
    }
}

/// The column that names each row's feature.
pub fn name_column(headings: &[&str]) -> Option<usize> {
    let words: Vec<_> = headings.iter().map(|heading| words(heading)).collect();
    NAMES.iter().find_map(|name| {
        words
            .iter()
            .position(|words| words.iter().any(|word| word == name))
    })
}
