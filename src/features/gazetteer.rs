//! The built-in cities and peaks. `assets/README.md` describes their files.

use std::sync::LazyLock;

use crate::format::text;

pub const CREDIT: &str = "Names: GeoNames (CC BY 4.0), Natural Earth";

pub struct City {
    pub name: String,
    pub country: String,
    pub lon: f64,
    pub lat: f64,
    /// Whether it lies within a much larger city.
    pub is_district: bool,
}

pub struct Peak {
    pub name: String,
    /// An alternative name, or empty.
    pub other_name: String,
    pub lon: f64,
    pub lat: f64,
    /// Metres above sea level.
    pub altitude: f64,
    /// From 1 for the best known to 10.
    pub rank: u8,
}

fn table<T>(bytes: &[u8], read_row: fn(&[&str]) -> Option<T>) -> Vec<T> {
    let lines = text::decode(bytes).unwrap_or_default();
    let row = |line: &str| read_row(&line.split('\t').collect::<Vec<_>>());
    lines.lines().filter_map(row).collect()
}

fn city(row: &[&str]) -> Option<City> {
    let &[name, country, lat, lon, kind] = row else {
        return None;
    };
    Some(City {
        name: name.into(),
        country: country.into(),
        is_district: kind == "d",
        lon: lon.parse().ok()?,
        lat: lat.parse().ok()?,
    })
}

fn peak(row: &[&str]) -> Option<Peak> {
    let &[name, other_name, lat, lon, altitude, rank] = row else {
        return None;
    };
    Some(Peak {
        name: name.into(),
        other_name: other_name.into(),
        lon: lon.parse().ok()?,
        lat: lat.parse().ok()?,
        altitude: altitude.parse().ok()?,
        rank: rank.parse().ok()?,
    })
}

/// Most populous first.
pub static CITIES: LazyLock<Vec<City>> =
    LazyLock::new(|| table(include_bytes!("../../assets/places.tsv.gz"), city));

/// Best known first.
pub static PEAKS: LazyLock<Vec<Peak>> =
    LazyLock::new(|| table(include_bytes!("../../assets/peaks.tsv.gz"), peak));
