use glam::Vec4;

use super::{
    Earth, Sea,
    water::{Cover, WATER},
};
use crate::{
    geodesy::{HeightRange, Region},
    io::runtime,
    layer::{
        Filter, SampleGrid,
        source::{SampleRequest, Source},
    },
};

fn sample(lon: f64, lat: f64) -> Vec4 {
    let request = SampleRequest::new(Region::speck(lon, lat), f64::INFINITY);
    let window = runtime()
        .block_on(Earth::new(Sea::Water).load(request))
        .raster_window
        .unwrap();
    window.sample(&SampleGrid::point(lon, lat), Filter::Linear)[0]
}

#[test]
fn the_sea_is_at_sea_level_and_the_land_above_it() {
    let seas = [
        (-122.35, 37.8),
        (6.0, 61.13),
        (28.2, 40.7),
        (180.0, 0.0),
        (-180.0, 60.0),
        (0.0, 90.0),
        (0.0, 0.0),
    ];
    for (lon, lat) in seas {
        assert_eq!(
            sample(lon, lat),
            Vec4::new(0.0, 0.0, 1.0, 1.0),
            "{lon} {lat}"
        );
    }
    let lands = [
        (151.209, -33.869),
        (12.335, 45.437),
        (-73.97, 40.78),
        (180.0, 67.0),
        (-180.0, 67.0),
        (0.0, -90.0),
    ];
    for (lon, lat) in lands {
        let ground = sample(lon, lat);
        assert!(ground.x > 1.0 && ground.z == 0.0, "{lon} {lat}: {ground}");
    }
}

#[test]
fn a_lake_is_level() {
    let geneva = [(6.35, 46.41), (6.6, 46.45), (6.8, 46.44)].map(|(lon, lat)| sample(lon, lat));
    assert!(geneva.iter().all(|lake| *lake == geneva[0]), "{geneva:?}");
    assert!((geneva[0].x - 372.0).abs() < 30.0 && geneva[0].z == 1.0);
    assert!(matches!(WATER.cover_at(6.6, 46.45), Cover::Lake { .. }));
}

#[test]
fn heights_stay_in_the_range_and_the_overshoot_that_culling_is_told() {
    const COARSE: usize = 9;
    const FINE: usize = 65;
    let mut random = fastrand::Rng::with_seed(5);
    let shores = [
        (6.2, 61.1),
        (6.6, 46.4),
        (-122.4, 37.8),
        (179.9, 65.0),
        (28.0, 61.5),
        (-73.5, -47.0),
        (5.0, 52.5),
    ];
    for (lon, lat) in shores.into_iter().cycle().take(280) {
        let size = 0.004 * 2_f64.powi(random.i32(0..7));
        let (west, south) = (lon + random.f64() - 0.5, lat + (random.f64() - 0.5) / 2.0);
        let region = Region {
            west,
            south,
            east: west + size,
            north: south + size,
        };
        let earth = Earth::new(if random.bool() {
            Sea::Water
        } else {
            Sea::Seabed
        });
        let window = runtime()
            .block_on(earth.load(SampleRequest::new(region, 1e3)))
            .raster_window
            .unwrap();
        let range_at = |side: usize| {
            let values = window.sample(&SampleGrid::new(&region, [side; 2], 0), Filter::Linear);
            HeightRange::of(values.iter().map(|value| value.x))
        };
        let (coarse, fine, told) = (range_at(COARSE), range_at(FINE), window.range(&region).span);
        assert!(
            fine.low >= told.low - 0.02 && fine.high <= told.high + 0.02,
            "{region:?} {fine:?} {told:?}"
        );
        let overshoot = window.max_overshoot(size / (COARSE - 1) as f64 * 12.0, told) + 0.02;
        assert!(
            fine.high <= coarse.high + overshoot && fine.low >= coarse.low - overshoot,
            "{region:?}"
        );
    }
}
