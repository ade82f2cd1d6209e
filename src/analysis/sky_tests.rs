//! Skylines, sunshine and passes, against geometry and brute force.

use std::time::{Duration, UNIX_EPOCH};

use super::*;
use crate::{
    layer::Role,
    testing::{
        block_on,
        files::STATION_TLE,
        models::{Building, folder_of, town},
        stacks::{terrains, try_open},
    },
    time::{DAY, Ephemeris, parse_time},
};

fn options(radius: f64) -> HorizonOptions {
    HorizonOptions {
        radius,
        refraction: 0.0,
        step: 0.5,
        ..HorizonOptions::default()
    }
}

#[test]
fn the_horizon_dips_by_the_curve_of_the_earth() {
    let from = Station::new(179.9, 45.0, 1000.0);
    let dip = |options| {
        block_on(horizon(
            &terrains(&["ellipsoid"]),
            from,
            options,
            &|_, _| {},
        ))
        .unwrap()
        .points()[90]
    };
    let straight = dip(options(200e3));
    assert!(
        (straight.elevation + 1.0145).abs() < 0.002 && (straight.distance - 112.9e3).abs() < 2e3,
        "{straight:?}"
    );
    let bent = dip(HorizonOptions {
        refraction: 0.13,
        ..options(200e3)
    });
    assert!(
        (bent.elevation + 1.0145 * 0.87_f64.sqrt()).abs() < 0.002,
        "{bent:?}"
    );
}

#[test]
fn a_sight_line_just_over_the_skyline_is_clear_and_one_under_it_is_not() {
    let alps = terrains(&["embedded"]);
    let from = Station::new(11.39, 47.27, 10.0);
    let profile = block_on(horizon(&alps, from, options(12e3), &|_, _| {})).unwrap();
    for point in profile.points().iter().step_by(60) {
        for (lift, is_clear) in [(0.1, true), (-0.1, false)] {
            let way = profile.direction(glam::DVec2::new(point.azimuth, point.elevation + lift));
            let end = ground::EARTH.to_geodetic(crate::Ecef(
                profile.disc.eye + way * (point.distance * 1.08 + 30.0),
            ));
            let above =
                end.height - f64::from(block_on(spot_at(&alps, end.lon, end.lat)).unwrap().surface);
            let straight = SightOptions {
                refraction: 0.0,
                ..SightOptions::default()
            };
            let is_visible = above > 0.0
                && block_on(sight(
                    &alps,
                    from,
                    Station::new(end.lon, end.lat, above),
                    straight,
                    &|_, _| {},
                ))
                .unwrap()
                .is_visible();
            assert_eq!(is_visible, is_clear, "{point:?}");
        }
    }
}

#[test]
fn a_tower_hides_the_sun_and_cuts_passes_as_brute_force_says() {
    // Its north wall is 50 m away.
    let tower = Building {
        lon: 10.0,
        lat: 45.0 - 60.0 / 111_130.0,
        base: 0.0,
        top: 152.0,
        width: 20.0,
    };
    let folder = folder_of(&town(&[tower]));
    let stack = try_open(&[
        ("ellipsoid", Some(Role::Terrain)),
        (folder.path().to_str().unwrap(), Some(Role::Model)),
    ])
    .unwrap();
    let profile = block_on(horizon(
        &stack,
        Station::new(10.0, 45.0, 2.0),
        options(20e3),
        &|_, _| {},
    ))
    .unwrap();
    assert!(
        (profile.elevation_at(180.0) - 3.0_f64.atan().to_degrees()).abs() < 0.2,
        "{}",
        profile.elevation_at(180.0)
    );
    let sky = Sky::new(&profile);
    let start = parse_time("2026-04-28").unwrap();
    let day = start..start + DAY;
    let spells = sky.sunshine(&day);
    // At this latitude and declination the geometric day is 13.99 hours, and the disc's edge adds 3 minutes.
    assert_eq!(spells.len(), 2);
    assert!(
        ((spells[1].times().end - spells[0].times().start) / 3600.0 - 14.02).abs() < 0.05,
        "{spells:?}"
    );

    let station = crate::format::orbits::read(STATION_TLE.as_bytes())
        .unwrap()
        .satellites
        .remove(0);
    let passes = sky.passes_of(&station, &day);
    assert!(passes.len() > 6, "{passes:?}");
    let mut ephemeris = Ephemeris::default();
    for time in (0..86_400).map(|second| start + f64::from(second)) {
        let margin = sky.margin(sky.sighting_of(&station, &mut ephemeris, time).unwrap());
        let is_in_a_pass = passes.iter().any(|pass| pass.spell.times().contains(&time));
        assert!(
            is_in_a_pass == (margin > 0.0) || margin.abs() < 0.5,
            "{time} {margin}"
        );
    }
}

#[test]
fn the_search_skips_no_pass_of_a_low_or_a_high_satellite() {
    let stack = try_open(&[("ellipsoid", Some(Role::Terrain))]).unwrap();
    let station = Station::new(-70.0, -30.0, 2.0);
    let profile = block_on(horizon(&stack, station, options(20e3), &|_, _| {})).unwrap();
    let sky = Sky::new(&profile);
    let start = parse_time("2026-04-28").unwrap();
    let built_in = crate::layer::sources::orbits::built_in();
    let mut times_in_sight = 0;
    for satellite in &built_in.moving().unwrap().satellites {
        let passes = sky.passes_of(satellite, &(start..start + DAY / 2.0));
        let mut ephemeris = Ephemeris::default();
        for time in (0..43_200)
            .step_by(20)
            .map(|second| start + f64::from(second))
        {
            let Some(angles) = sky.sighting_of(satellite, &mut ephemeris, time) else {
                continue;
            };
            let margin = sky.margin(angles);
            let is_in_a_pass = passes.iter().any(|pass| pass.spell.times().contains(&time));
            assert!(
                is_in_a_pass == (margin > 0.0) || margin.abs() < 0.03,
                "{} at {time}: {margin}",
                satellite.elements.name
            );
            times_in_sight += usize::from(is_in_a_pass);
        }
    }
    assert!(times_in_sight > 10_000, "{times_in_sight}");
}

#[test]
fn the_library_refuses_elements_that_are_all_too_old() {
    let survey = Survey::open(&["ellipsoid"]).unwrap();
    let from = Station::new(10.0, 45.0, 2.0);
    let passes = |date| {
        let start = UNIX_EPOCH + Duration::from_secs_f64(parse_time(date).unwrap());
        survey.passes(
            from,
            "satellites",
            start..start + Duration::from_secs(3600),
            options(1e4),
        )
    };
    assert!(
        passes("2026-04-28")
            .unwrap()
            .iter()
            .any(|pass| pass.name.starts_with("GPS"))
    );
    assert!(
        passes("2026-12-01")
            .unwrap_err()
            .to_string()
            .contains("cannot be trusted")
    );
}
