//! A planner's figures: Fresnel zones, least heights, coverage, sectors, and measured lengths and areas.

use std::f64::consts::PI;

use glam::DVec2;

use super::{
    ground::EARTH,
    tests::{Island, STRAIGHT, survey},
    *,
};
use crate::{
    format::vector::{self, Hints, write::Geometry},
    geodesy::{Ecef, Geodetic},
    testing::{
        block_on,
        models::{Building, folder_of, town},
        stacks::terrains,
    },
};

fn near_the_middle(random: &mut fastrand::Rng) -> Station {
    let mut offset = || (random.f64() - 0.5) * 0.1;
    Station::new(
        -129.5 + offset(),
        -29.5 + offset(),
        2.0 + 300.0 * random.f64(),
    )
}

fn within(radius: f64) -> ViewshedOptions {
    ViewshedOptions {
        radius,
        ..ViewshedOptions::default()
    }
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!(
        (found / expected - 1.0).abs() < share,
        "{found}, not {expected}"
    );
}

#[test]
fn the_fresnel_share_is_the_least_that_brute_force_finds() {
    const WAVELENGTH: f64 = 0.125;
    const STEPS: u32 = 20_000;
    let island = Island::rough();
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..12 {
        let ends = [(); 2].map(|()| near_the_middle(&mut random));
        let [a, b] = ends.map(|end| {
            let place = Geodetic::new(end.lon, end.lat, 0.0);
            EARTH
                .to_ecef(place.at_height(island.ground(place) + end.above_ground))
                .0
        });
        let share_at = |step: u32| {
            let point = a.lerp(b, f64::from(step) / f64::from(STEPS));
            let place = EARTH.to_geodetic(Ecef(point));
            let radius =
                (WAVELENGTH * point.distance(a) * point.distance(b) / a.distance(b)).sqrt();
            (place.height - island.ground(place)) / radius
        };
        let least = (1..STEPS).map(share_at).fold(f64::MAX, f64::min);
        let fresnel = island
            .survey
            .sight(ends[0], ends[1], STRAIGHT)
            .unwrap()
            .fresnel(299.792_458 / WAVELENGTH);
        assert!(
            (fresnel.share - least).abs() < 0.01 + 0.002 * least.abs(),
            "{fresnel:?}, not {least}"
        );
    }
}

#[test]
fn the_far_end_is_seen_at_its_least_height_and_hidden_just_under_it() {
    let island = Island::rough();
    let mut random = fastrand::Rng::with_seed(6);
    let mut raised = 0;
    for _ in 0..16 {
        let [from, to] = [(); 2].map(|()| near_the_middle(&mut random));
        let at = |above_ground| {
            island
                .survey
                .sight(
                    from,
                    Station { above_ground, ..to },
                    SightOptions::default(),
                )
                .unwrap()
        };
        let least = at(to.above_ground).min_height_to.unwrap();
        assert!(at(least + 0.05).is_visible(), "{least}");
        if least > 1.0 {
            assert!(!at(least - 0.5).is_visible(), "{least}");
            raised += 1;
        }
    }
    assert!(raised >= 4);
}

#[test]
fn over_the_bare_earth_the_least_height_is_that_of_the_horizon() {
    let radius = EARTH.radii().x;
    let sight = survey("ellipsoid")
        .sight(
            Station::new(0.0, 0.0, 100.0),
            Station::new(10.0, 0.0, 0.0),
            STRAIGHT,
        )
        .unwrap();
    let past_horizon = 10.0_f64.to_radians() - (radius / (radius + 100.0)).acos();
    assert_near(
        sight.min_height_to.unwrap(),
        radius / past_horizon.cos() - radius,
        1e-5,
    );
}

#[test]
fn a_building_raises_the_least_height_and_narrows_the_fresnel_zone() {
    let tower = Building {
        lon: 10.0,
        lat: 0.0,
        base: 0.0,
        top: 30.0,
        width: 20.0,
    };
    let folder = folder_of(&town(&[tower]));
    let survey = survey("ellipsoid")
        .with_models(&[folder.path().to_str().unwrap()])
        .unwrap();
    let end = |metres_east: f64, height| {
        Station::new(
            10.0 + (metres_east / EARTH.radii().x).to_degrees(),
            0.0,
            height,
        )
    };
    let blocked = survey
        .sight(end(-110.0, 10.0), end(190.0, 2.0), STRAIGHT)
        .unwrap();
    assert_near(blocked.min_height_to.unwrap(), 70.0, 0.002);
    let clear = survey
        .sight(end(-110.0, 35.0), end(190.0, 35.0), STRAIGHT)
        .unwrap();
    assert_near(clear.tightest.clearance, 5.0, 0.005);
    assert_near(clear.fresnel(2400.0).at.distance, 120.0, 0.005);
    assert!(clear.profile_csv(None).lines().any(|row| {
        row.split(',')
            .nth(4)
            .is_some_and(|top| top.starts_with("30.0"))
    }));
    let indoors = survey
        .sight(end(0.0, 10.0), end(190.0, 2.0), STRAIGHT)
        .unwrap();
    assert_eq!(indoors.min_height_to, None);
}

#[test]
fn the_tightest_place_of_a_clear_line_is_the_ridge_and_not_the_ground_beside_an_end() {
    // Two summits of 500 m, with a ridge of 480 m a third of the way between them.
    let island = Island::new(|x, _| match x {
        600 | 690 => 500,
        630 => 480,
        _ => 100,
    });
    let [from, to] =
        [600.0, 690.0].map(|column| Station::new(-130.0 + column / 1200.0, -29.5, 2.0));
    let sight = island.survey.sight(from, to, STRAIGHT).unwrap();
    assert_near(sight.clearance, 2.0, 0.01);
    assert_near(sight.tightest.distance, sight.distance / 3.0, 0.001);
    let sag = sight.distance.powi(2) / 9.0 / EARTH.mean_radius();
    assert_near(sight.tightest.clearance, 22.0 - sag, 0.005);
    assert!(sight.profile_csv(None).lines().count() > 90);
}

#[test]
fn a_coverage_counts_what_each_observer_sees_by_itself() {
    let island = Island::rough();
    let mut random = fastrand::Rng::with_seed(7);
    let observers = [(); 3].map(|()| near_the_middle(&mut random));
    let options = ViewshedOptions {
        resolution: Some(20.0),
        ..within(6000.0)
    };
    let coverage = island.survey.coverage(&observers, options).unwrap();
    let alone = observers.map(|observer| island.survey.viewshed(observer, options).unwrap());
    let mut wrong = 0;
    let mut shared = 0;
    for _ in 0..2000 {
        let Station { lon, lat, .. } = near_the_middle(&mut random);
        let verdicts = alone
            .iter()
            .filter_map(|viewshed| viewshed.is_visible(lon, lat));
        let expected = verdicts.map(u8::from).reduce(|sum, one| sum + one);
        wrong += usize::from(coverage.count_at(lon, lat) != expected);
        shared += usize::from(expected > Some(1));
    }
    // The grids' cells are offset from each other, so they differ along edges.
    assert!(wrong < 60 && shared > 50, "{wrong} wrong, {shared} shared");
    for ((_, area), viewshed) in coverage.observers.iter().zip(&alone) {
        assert_near(*area, viewshed.visible_area(), 0.01);
    }
}

#[test]
fn a_sector_leaves_out_other_azimuths_and_hides_other_elevations() {
    let flat = survey("ellipsoid");
    let mast = Station::new(0.0, 60.0, 100.0);
    assert_near(
        flat.viewshed(mast, within(1000.0)).unwrap().visible_area(),
        PI * 1e6,
        0.002,
    );
    let options = ViewshedOptions {
        azimuth: Some([330.0, 60.0]),
        elevation: Some([-45.0, -(0.2_f64.atan().to_degrees())]),
        ..within(1000.0)
    };
    let sector = flat.viewshed(mast, options).unwrap();
    assert_near(
        sector.visible_area(),
        PI * (500.0_f64.powi(2) - 100.0_f64.powi(2)) / 4.0,
        0.01,
    );
    let north_by = |metres: f64| sector.is_visible(0.0, 60.0 + metres / 111_400.0);
    assert_eq!(
        [50.0, 300.0, 700.0, -300.0].map(north_by),
        [Some(false), Some(true), Some(false), None]
    );
    assert_eq!(sector.is_visible(-0.005, 60.002), None);
    let empty = ViewshedOptions {
        azimuth: Some([10.0, 10.0]),
        ..options
    };
    assert!(flat.viewshed(mast, empty).is_err());
}

#[test]
fn polygons_hold_the_visible_area_on_both_sides_of_the_antimeridian() {
    let observers = [179.995, -179.995].map(|lon| Station::new(lon, 0.0, 50.0));
    let coverage = survey("ellipsoid")
        .coverage(&observers, within(1000.0))
        .unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("seen.geojson");
    coverage.save(&path, ViewshedFormat::GeoJson).unwrap();
    let document = vector::read(&std::fs::read(path).unwrap(), &Hints::default()).unwrap();
    let bounds = document.bounds().unwrap();
    assert_eq!([bounds[0], bounds[2]], [-180.0, 180.0]);
    let area_of = |shape: &vector::Shape| {
        let corners = shape
            .outline
            .positions()
            .map(|at| DVec2::new(at.lon, at.lat))
            .collect();
        Sketch {
            kind: SketchKind::Area,
            corners,
        }
        .area()
        .unwrap()
    };
    let shapes = document.features.iter().flat_map(|feature| &feature.shapes);
    assert_eq!(shapes.clone().count(), 4);
    assert_near(shapes.map(area_of).sum(), coverage.visible_area(), 1e-3);
}

#[test]
fn observers_take_their_heights_from_the_file_and_never_guess_at_a_gap() {
    let heights = |csv: &str, given| {
        let document = vector::read(csv.as_bytes(), &Hints::default()).unwrap();
        let (observers, note) =
            observers_in(&document, given).map_err(|cause| cause.to_string())?;
        Ok::<_, String>((
            observers
                .iter()
                .map(|observer| observer.station.above_ground)
                .collect::<Vec<_>>(),
            note.is_some(),
        ))
    };
    assert_eq!(
        heights("lon;lat;Height (ft)\n1;2;100\n3;4;12,5 m", None),
        Ok((vec![30.48, 12.5], true))
    );
    assert_eq!(
        heights("lon,lat,ele\n1,2,2300", None),
        Ok((vec![2.0], true))
    );
    assert_eq!(
        heights(
            "lon,lat,height\n1,2,2300",
            Some(ObserverHeight::Metres(9.0))
        ),
        Ok((vec![9.0], false))
    );
    assert!(
        heights("name,lon,lat,agl\nA,1,2,30\nB,3,4,", None)
            .unwrap_err()
            .contains("B has no agl")
    );
    assert!(
        heights("lon;lat;agl\n1;2;1,500", None)
            .unwrap_err()
            .contains("not a length")
    );
}

#[test]
fn a_slope_lengthens_a_path_and_enlarges_an_area() {
    // It rises 40 m in each 3" to the south, which is 92.4 m here.
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("S30W130.hgt");
    crate::testing::files::write(
        &path,
        crate::testing::files::hgt(|_, y| 40 * (y.clamp(550, 700) - 550) as i16),
    );
    let stack = terrains(&[&format!("{}#datum=ellipsoid", path.display())]);
    let corners = [
        (-129.5, -29.47),
        (-129.5, -29.48),
        (-129.49, -29.48),
        (-129.49, -29.47),
    ]
    .map(DVec2::from);
    let sketch = |kind, corners: &[DVec2]| Sketch {
        kind,
        corners: corners.into(),
    };
    let steepness = (40.0_f64 / 92.37).hypot(1.0);

    let path = sketch(SketchKind::Path, &corners[..2]);
    let measured = block_on(Measurement::of(&stack, &path)).unwrap();
    assert_near(path.length(), 1108.4, 1e-4);
    assert_near(measured.ground_length, path.length() * steepness, 1e-3);
    assert_near(measured.climb, 480.0, 1e-3);

    let area = sketch(SketchKind::Area, &corners);
    let level = area.area().unwrap();
    assert_near(level, 1108.4 * 969.9, 1e-3);
    assert_near(
        block_on(Measurement::of(&stack, &area))
            .unwrap()
            .ground_area
            .unwrap(),
        level * steepness,
        1e-3,
    );
    assert_eq!(
        sketch(
            SketchKind::Area,
            &[corners[0], corners[2], corners[1], corners[3]]
        )
        .area(),
        None
    );
    let point = block_on(Measurement::of(
        &stack,
        &sketch(SketchKind::Point, &corners[..1]),
    ))
    .unwrap();
    assert_eq!(point.ground_length, 0.0);
}

#[test]
fn a_saved_path_is_cut_at_the_antimeridian() {
    let path = Sketch {
        kind: SketchKind::Path,
        corners: vec![DVec2::new(179.95, 10.0), DVec2::new(-179.95, 10.1)],
    };
    let Geometry::Lines(lines) = path.to_feature("").geometry else {
        panic!("not lines");
    };
    let longitudes: Vec<Vec<_>> = lines
        .iter()
        .map(|line| line.iter().map(|at| (at.x * 100.0).round()).collect())
        .collect();
    assert_eq!(longitudes, [[17_995.0, 18_000.0], [-18_000.0, -17_995.0]]);
}
