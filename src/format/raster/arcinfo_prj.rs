//! The `.prj` that ArcInfo wrote before well-known text: a key and a value on each line.

use crate::{
    format::text,
    geodesy::{Crs, CrsError, crs::length_unit_named},
};

/// For each datum: its name, the code of its geographic system, and the code before that of its first UTM zone.
const DATUMS: [(&str, u32, u32); 5] = [
    ("WGS84", 4326, 32_600),
    ("NAD83", 4269, 26_900),
    ("NAD27", 4267, 26_700),
    ("ETRS89", 4258, 25_800),
    ("WGS72", 4322, 32_200),
];
/// The zones that each of those datums numbers in a row.
const NORTH_AMERICAN_ZONES: std::ops::RangeInclusive<u32> = 1..=22;
const EUROPEAN_ZONES: std::ops::RangeInclusive<u32> = 28..=37;
const ALL_ZONES: std::ops::RangeInclusive<u32> = 1..=60;

fn value<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text::lines(text).find_map(|line| {
        let mut words = line.split_whitespace();
        words.next().filter(|word| word.eq_ignore_ascii_case(key))?;
        words.next()
    })
}

/// The code of a geographic system in degrees, or of a northern UTM zone in metres.
fn code(text: &str) -> Option<u32> {
    let is = |key: &str, wanted: &str| {
        value(text, key).is_some_and(|own| own.eq_ignore_ascii_case(wanted))
    };
    let is_shifted = |key: &str| value(text, key).is_some_and(|metres| metres.parse() != Ok(0.0));
    let (name, geographic, before_utm) = DATUMS.into_iter().find(|(name, ..)| is("Datum", name))?;
    let zones = match name {
        "NAD83" | "NAD27" => NORTH_AMERICAN_ZONES,
        "ETRS89" => EUROPEAN_ZONES,
        _ => ALL_ZONES,
    };
    if is_shifted("Xshift") || is_shifted("Yshift") {
        None
    } else if is("Projection", "GEOGRAPHIC") && is("Units", "DD") {
        Some(geographic)
    } else {
        let zone = value(text, "Zone")?
            .parse()
            .ok()
            .filter(|zone| zones.contains(zone))?;
        (is("Projection", "UTM") && is("Units", "METERS")).then_some(before_utm + zone)
    }
}

/// Reads a `.prj` in ArcInfo's form, or in any that [`Crs::parse`] takes.
pub fn parse(text: &str) -> Result<Crs, CrsError> {
    let Some(projection) = value(text, "Projection") else {
        return Crs::parse(text);
    };
    let unsupported = || {
        CrsError::Unsupported(format!(
            "this form of ArcInfo's projection {projection:.40}"
        ))
    };
    let mut crs = Crs::from_code(code(text).ok_or_else(unsupported)?)?;
    crs.vertical.metres_per_unit = value(text, "Zunits").and_then(length_unit_named);
    Ok(crs)
}
