//! Finding a place from what was typed: coordinates, or the name of a city from GeoNames.

use std::sync::LazyLock;

use crate::{
    format::text,
    geodesy::{Geodetic, format_position, parse_lat_lon},
};

pub const CREDIT: &str = "Place names: GeoNames, CC BY 4.0";
const MOST_MATCHES: usize = 6;

#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub name: String,
    pub position: Geodetic,
}

struct City {
    place: Place,
    folded_name: String,
    folded_country: String,
}

/// Most populous first.
static CITIES: LazyLock<Vec<City>> = LazyLock::new(|| {
    let city = |line: &str| {
        let [name, country, lat, lon] = line.split('\t').collect::<Vec<_>>()[..] else {
            return None;
        };
        let place = Place {
            name: format!("{name}, {country}"),
            position: Geodetic::new(lon.parse().ok()?, lat.parse().ok()?, 0.0),
        };
        Some(City {
            place,
            folded_name: fold(name),
            folded_country: fold(country),
        })
    };
    text::decode(include_bytes!("../../../assets/places.tsv.gz"))
        .unwrap_or_default()
        .lines()
        .filter_map(city)
        .collect()
});

/// Lower-case words without accents or punctuation.
fn fold(text: &str) -> String {
    let plain = deunicode::deunicode(text)
        .to_lowercase()
        .replace(['\'', '`'], "");
    let words = plain
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty());
    words
        .map(|word| if word == "st" { "saint" } else { word })
        .collect::<Vec<_>>()
        .join(" ")
}

/// The best matches first, or a message saying why there are none.
pub fn search(typed: &str) -> Result<Vec<Place>, String> {
    let as_coordinates = parse_lat_lon(typed).map(|position| {
        vec![Place {
            name: format_position(position),
            position,
        }]
    });
    let (name, country) = typed.split_once(',').map_or_else(
        || (fold(typed), String::new()),
        |(name, country)| (fold(name), fold(country)),
    );
    if as_coordinates.is_ok() || name.is_empty() {
        return as_coordinates;
    }
    let later_word = format!(" {name}");
    let rank = |city: &City| {
        let with_country = name
            .strip_prefix(&city.folded_name)
            .and_then(|rest| rest.strip_prefix(' '));
        let is_named = city.folded_name == name
            || with_country.is_some_and(|rest| city.folded_country.starts_with(rest));
        let ranks = [
            is_named,
            city.folded_name.starts_with(&name),
            city.folded_name.contains(&later_word),
        ];
        ranks
            .iter()
            .position(|holds| *holds)
            .filter(|_| city.folded_country.contains(&country))
    };
    let mut matches: Vec<_> = CITIES
        .iter()
        .filter_map(|city| Some((rank(city)?, &city.place)))
        .collect();
    matches.sort_by_key(|(rank, _)| *rank);
    match matches.is_empty() {
        false => Ok(matches
            .into_iter()
            .take(MOST_MATCHES)
            .map(|(_, place)| place.clone())
            .collect()),
        true if typed.contains(|c: char| c.is_ascii_digit()) => as_coordinates,
        true => Err("no major city has that name; try its local spelling, or coordinates".into()),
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
    fn a_miss_says_why() {
        assert!(search("xqzzy").unwrap_err().contains("no major city"));
        assert!(search("151.2, -33.9").unwrap_err().contains("swapped"));
    }
}
