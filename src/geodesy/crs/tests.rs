//! Systems against PROJ and GDAL, through the tables that `scripts/check-crs.py` writes.

use std::collections::BTreeMap;

use glam::DVec2;

use super::*;
use crate::{
    format::{
        archive::compression::gunzip,
        raster::tiff::{GeoKeys, pyramid_of},
    },
    geodesy::{Ellipsoid, Geodetic},
};

const MAX_MISS_METRES: f64 = 10.0;

#[derive(Debug, Default)]
struct Tally {
    right: usize,
    refused: usize,
    /// The system opens, but PROJ has no result to compare with.
    unjudged: usize,
    /// GDAL reads its own file back as a different system, and our result matches the one that it wrote.
    as_written: usize,
    /// The result is off, and the user is warned that the datum shift is unknown.
    warned: usize,
    wrong: Vec<String>,
}

fn metres_between(a: DVec2, b: DVec2) -> f64 {
    let [a, b] = [a, b].map(|at| Ellipsoid::WGS84.to_ecef(Geodetic::new(at.x, at.y, 0.0)).0);
    a.distance(b)
}

/// The worse of the forward and inverse errors, with the datum shift fixed as a raster there would fix it.
fn miss(projection: &Projection, place: DVec2, point: DVec2) -> f64 {
    let fixed = projection.fixed_at(place);
    let inverse = fixed
        .unproject(point)
        .map(|found| metres_between(found, place));
    let forward = fixed
        .project(place)
        .and_then(|found| fixed.unproject(found));
    let forward = forward.map(|found| metres_between(found, place));
    inverse
        .zip(forward)
        .map_or(f64::INFINITY, |(a, b)| a.max(b))
}

/// The worst of a row's points; `None` if it has none.
fn worst_miss(projection: &Projection, points: &str) -> Option<(f64, DVec2)> {
    let numbers: Vec<f64> = points
        .split_whitespace()
        .map(|word| word.parse().unwrap())
        .collect();
    let of_point = |&[lon, lat, x, y]: &[f64; 4]| {
        let place = DVec2::new(lon, lat);
        (miss(projection, place, DVec2::new(x, y)), place)
    };
    numbers
        .as_chunks()
        .0
        .iter()
        .map(of_point)
        .max_by(|a, b| a.0.total_cmp(&b.0))
}

/// The same points for a system that runs east and north, if they are of one that runs south and west.
fn turned_east_north(points: &str) -> String {
    let words: Vec<_> = points.split_whitespace().collect();
    let negated = |word: &str| -word.parse::<f64>().unwrap();
    let turned = |&[lon, lat, south, west]: &[&str; 4]| {
        format!("{lon} {lat} {} {} ", negated(west), negated(south))
    };
    words.as_chunks().0.iter().map(turned).collect()
}

fn from_hex(text: &str) -> Vec<u8> {
    let byte = |at| u8::from_str_radix(&text[at..at + 2], 16).unwrap();
    (0..text.len()).step_by(2).map(byte).collect()
}

fn tallies(table: &[u8]) -> BTreeMap<String, Tally> {
    let mut tallies = BTreeMap::<String, Tally>::new();
    let table = gunzip(table).unwrap();
    // A system's written forms follow the row of its code.
    let mut points_by_code = "";
    for row in str::from_utf8(&table).unwrap().lines() {
        let [form, code, points, text] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}");
        };
        if form == "code" {
            points_by_code = points;
        }
        let crs = match form.starts_with("tiff") {
            true => GeoKeys::new(&pyramid_of(&from_hex(text)).unwrap().directory).crs(),
            false => Crs::parse(text),
        };
        let tally = tallies.entry(form.into()).or_default();
        let Ok(crs) = crs else {
            tally.refused += 1;
            continue;
        };
        let is_near = |(metres, _): (f64, DVec2)| metres <= MAX_MISS_METRES;
        // Version 1 of well-known text drops the south and west axes of Krovak's projection.
        let is_as_written = || {
            let turned = text
                .contains("Krovak")
                .then(|| turned_east_north(points_by_code));
            let mut candidates = turned.as_deref().into_iter().chain([points_by_code]);
            candidates.any(|points| worst_miss(&crs.projection, points).is_some_and(is_near))
        };
        match worst_miss(&crs.projection, points) {
            None => tally.unjudged += 1,
            Some(worst) if is_near(worst) => tally.right += 1,
            _ if is_as_written() => tally.as_written += 1,
            Some((_, place)) if form != "code" && crs.projection.lacks_datum_shift(place) => {
                tally.warned += 1
            }
            Some((metres, _)) => tally.wrong.push(format!("{code}: {metres:.0} m")),
        }
    }
    tallies
}

#[test]
fn a_sample_of_systems_agrees_with_proj_in_every_form() {
    let tallies = tallies(include_bytes!("../../../tests/crs/sample.tsv.gz"));
    assert_eq!(tallies.len(), 7);
    for (form, tally) in tallies {
        assert!(
            tally.wrong.is_empty() && tally.right > tally.refused,
            "{form}: {tally:?}"
        );
    }
}

#[test]
#[ignore = "scripts/check-crs.py runs it, on the whole registry"]
fn a_table_agrees_with_proj() {
    let tallies = tallies(&std::fs::read(std::env::var("CRS_TABLE").unwrap()).unwrap());
    for (form, tally) in &tallies {
        println!("{form}: {tally:?}");
    }
    let by_code = &tallies["code"];
    assert!(by_code.refused * 97 <= by_code.right * 3);
    assert!(tallies.values().all(|tally| tally.wrong.is_empty()));
}

#[test]
fn every_registered_system_opens_or_is_refused_by_name() {
    let is_horizontal =
        |code: &u32| VerticalCrs::from_code(*code).is_none_or(|vertical| vertical.is_ellipsoidal);
    let mut opened = 0;
    for code in registry::codes().filter(is_horizontal) {
        match Crs::from_code(code) {
            Ok(_) => opened += 1,
            Err(cause) => assert!(
                matches!(cause, CrsError::UnsupportedCode { .. }),
                "{code}: {cause}"
            ),
        }
    }
    assert!(opened > 9000, "{opened}");
}

#[test]
fn codes_are_found_however_they_are_spelt() {
    for name in [
        "EPSG:32645",
        "32645",
        "urn:ogc:def:crs:EPSG:6.3:32645",
        "http://www.opengis.net/def/crs/EPSG/0/32645",
        "epsg:32645+5773",
        r#"PROJCS["x",GEOGCS["y",AUTHORITY["EPSG","4326"]],AUTHORITY["EPSG","32645"]]"#,
    ] {
        let place = Crs::parse(name)
            .unwrap()
            .projection
            .unproject(DVec2::new(478_000.0, 3_090_140.0));
        assert!(
            place
                .unwrap()
                .distance(DVec2::new(86.776_378_8, 27.936_064))
                < 1e-6,
            "{name}"
        );
    }
    assert!(Crs::parse(r#"PROJCS["x",UNIT["metre",1,AUTHORITY["EPSG","9001"]]]"#).is_err());
}

#[test]
fn what_cannot_be_worked_out_is_refused_by_name() {
    let refusal = |name| Crs::parse(name).err().unwrap().to_string();
    assert!(refusal("EPSG:27200").contains("New Zealand Map Grid"));
    assert!(refusal("EPSG:99999").contains("EPSG:99999"));
    assert!(refusal("+proj=longlat +ellps=airy +nadgrids=OSTN15.gsb").contains("grid"));
    let wkt = r#"PROJCS["x",GEOGCS["y",DATUM["z",SPHEROID["s",6378137,298.3]]],PROJECTION["Winkel_Tripel"]]"#;
    assert!(refusal(wkt).contains("Winkel_Tripel"));
}

#[test]
fn heights_mean_what_the_vertical_system_says() {
    let of = |name| {
        let vertical = Crs::parse(name).unwrap().vertical;
        (
            vertical.metres_per_unit.map(|unit| (unit * 1e7).round()),
            vertical.is_depth,
            vertical.is_ellipsoidal,
        )
    };
    let esri = r#"GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],
        PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],VERTCS["MSL_Depth",VDATUM["Mean_Sea_Level"],
        PARAMETER["Vertical_Shift",0.0],PARAMETER["Direction",-1.0],UNIT["Foot",0.3048]]"#;
    assert_eq!(of("EPSG:25832"), (None, false, false));
    assert_eq!(of("EPSG:4937"), (None, false, true));
    assert_eq!(of("EPSG:7415"), (Some(1e7), false, false));
    assert_eq!(of("EPSG:2263+6360"), (Some(3_048_006.0), false, false));
    assert_eq!(of("EPSG:4326+5715"), (Some(1e7), true, false));
    assert_eq!(of(esri), (Some(3_048_000.0), true, false));
}

#[test]
fn units_are_known_however_they_are_spelt() {
    for name in [
        "US survey feet",
        "Foot_US",
        "ftUS",
        "us-ft",
        "U.S. Survey Foot",
    ] {
        assert_eq!(length_unit_named(name), Some(US_FOOT), "{name}");
    }
    let others =
        ["Feet", "ft", "Meters", "m a.s.l.", "centimeters", "furlong"].map(length_unit_named);
    assert_eq!(
        others,
        [
            Some(FOOT),
            Some(FOOT),
            Some(1.0),
            Some(1.0),
            Some(0.01),
            None
        ]
    );
}

#[test]
fn an_old_datum_with_no_known_shift_is_owned_up_to() {
    let lacks_shift = |code, lon, lat| {
        Crs::from_code(code)
            .unwrap()
            .projection
            .lacks_datum_shift(DVec2::new(lon, lat))
    };
    assert!(lacks_shift(4267, 20.0, 50.0));
    assert!(!lacks_shift(4267, -100.0, 40.0) && !lacks_shift(4269, 20.0, 50.0));
}

#[test]
fn an_azimuth_is_in_degrees_even_if_the_other_angles_are_in_grads() {
    let file = include_bytes!("../../../tests/crs/azimuth-in-degrees.tif");
    let keys = GeoKeys::new(&pyramid_of(file).unwrap().directory);
    let by_proj = DVec2::new(48.299_141_6, -15.276_494_2);
    let point = DVec2::new(600_000.0, 1_200_000.0);
    assert!(miss(&keys.crs().unwrap().projection, by_proj, point) < MAX_MISS_METRES);
}
