use std::sync::Arc;

use super::{ground::EARTH, *};
use crate::{
    geodesy::{Ecef, Geodetic},
    testing::{
        files,
        server::{Reply, Server},
        stacks::terrains,
    },
};

pub(super) const STRAIGHT: SightOptions = SightOptions {
    refraction: 0.0,
    memory: usize::MAX,
};
const SIDE: usize = 1201;

/// The cell south-east of 29°S 130°W, in the open Pacific.
pub(super) struct Island {
    heights: Vec<i16>,
    pub survey: Survey,
    _folder: tempfile::TempDir,
}

pub(super) fn survey(source: &str) -> Survey {
    Survey::of(Arc::new(terrains(&[source])))
}

impl Island {
    pub fn new(height: impl Fn(usize, usize) -> i16) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("S30W130.hgt");
        files::write(&path, files::hgt(&height));
        Self {
            heights: (0..SIDE * SIDE)
                .map(|at| height(at % SIDE, at / SIDE))
                .collect(),
            survey: survey(&format!("{}#datum=ellipsoid", path.display())),
            _folder: folder,
        }
    }

    pub fn rough() -> Self {
        Self::new(|x, y| {
            let x = x as f64;
            let y = y as f64;
            let hills = 200.0 * (x / 17.0).sin() * (y / 23.0).cos();
            let ripples = 25.0 * (x / 2.3 + y / 3.1).sin();
            (500.0 + hills + ripples) as i16
        })
    }

    pub fn ground(&self, place: Geodetic) -> f64 {
        let x = (place.lon + 130.0) * 1200.0;
        let y = (-29.0 - place.lat) * 1200.0;
        let at = |east: usize, south: usize| {
            f64::from(self.heights[(y as usize + south) * SIDE + x as usize + east])
        };
        let along = |south| at(0, south) * (1.0 - x.fract()) + at(1, south) * x.fract();
        along(0) * (1.0 - y.fract()) + along(1) * y.fract()
    }

    /// By brute force, with none of the code under test.
    pub fn clearance(&self, from: Station, to: Station, step: f64) -> f64 {
        let [a, b] = [from, to].map(|end| {
            let place = Geodetic::new(end.lon, end.lat, 0.0);
            EARTH
                .to_ecef(place.at_height(self.ground(place) + end.above_ground))
                .0
        });
        let steps = (a.distance(b) / step) as u32 + 1;
        let places = (0..=steps)
            .map(|at| EARTH.to_geodetic(Ecef(a.lerp(b, f64::from(at) / f64::from(steps)))));
        places
            .map(|place| place.height - self.ground(place))
            .fold(f64::MAX, f64::min)
    }
}

#[test]
fn the_sea_hides_a_mast_where_the_formula_says_and_refraction_lifts_it() {
    let sea = survey("ellipsoid");
    // Along the equator, across the antimeridian.
    let reach =
        |refraction: f64| 2.0 * (2.0 * 6_378_137.0 * 50.0 / (1.0 - refraction)).sqrt() / 111_319.5;
    for refraction in [0.0, 0.13, -0.5] {
        let see = |share: f64| {
            let to = Station::new(179.9 + reach(refraction) * share - 360.0, 0.0, 50.0);
            sea.sight(
                Station::new(179.9, 0.0, 50.0),
                to,
                SightOptions {
                    refraction,
                    memory: usize::MAX,
                },
            )
            .unwrap()
        };
        assert!(see(0.998).is_visible() && see(0.998).clearance < 0.3);
        assert!(!see(1.002).is_visible() && see(1.002).clearance < 0.0);
        assert!((see(1.0).bearing - 90.0).abs() < 1e-6);
    }
}

#[test]
fn clearances_agree_with_brute_force() {
    let island = Island::rough();
    let mut random = fastrand::Rng::with_seed(1);
    let mut seen = 0;
    for _ in 0..30 {
        let mut station = || {
            Station::new(
                -129.6 + 0.1 * random.f64(),
                -29.6 + 0.1 * random.f64(),
                2.0 + 300.0 * random.f64(),
            )
        };
        let from = station();
        let to = station();
        let sight = island.survey.sight(from, to, STRAIGHT).unwrap();
        let truth = island.clearance(from, to, 0.5);
        assert!(
            (sight.clearance - truth).abs() < 0.1,
            "{} and {truth}",
            sight.clearance
        );
        assert!((sight.resolution.start - 92.77).abs() < 0.1);
        seen += usize::from(sight.is_visible());
    }
    assert!((5..25).contains(&seen));
}

#[test]
fn one_sample_blocks_a_long_line_and_is_named() {
    let island = Island::new(|x, y| if (x, y) == (600, 600) { 900 } else { 0 });
    let [from, to] = [-29.95, -29.05].map(|lat| Station::new(-129.5, lat, 1000.0));
    let sight = island.survey.sight(from, to, STRAIGHT).unwrap();
    let place = sight.blocked_at.unwrap();
    assert!(
        (place.lat + 29.5).abs() < 1e-3 && (place.height - 805.0).abs() < 5.0,
        "{place:?}"
    );
}

#[test]
fn a_viewshed_agrees_with_brute_force() {
    let island = Island::rough();
    let from = Station::new(-129.51, -29.49, 60.0);
    let options = ViewshedOptions {
        radius: 6000.0,
        resolution: Some(40.0),
        target_height: 2.0,
        refraction: 0.0,
        ..Default::default()
    };
    let viewshed = island.survey.viewshed(from, options).unwrap();
    let region = viewshed.region();
    let [columns, rows] = viewshed.size();
    let mut wrong = 0;
    let mut visible = 0;
    for cell in (0..columns * rows).step_by(29) {
        let centre = region.at(
            ((cell % columns) as f64 + 0.5) / columns as f64,
            ((cell / columns) as f64 + 0.5) / rows as f64,
        );
        let distance = EARTH
            .to_ecef(centre)
            .0
            .distance(EARTH.to_ecef(Geodetic::new(from.lon, from.lat, 0.0)).0);
        let said = viewshed.is_visible(centre.lon, centre.lat);
        assert!(said.is_some() == (distance < 6000.0) || (distance - 6000.0).abs() < 0.1);
        let truth = island.clearance(from, Station::new(centre.lon, centre.lat, 2.0), 4.0) > 0.0;
        wrong += usize::from(said == Some(!truth));
        visible += usize::from(said == Some(true));
    }
    assert!(
        visible > 200 && wrong * 100 < visible,
        "{wrong} wrong, {visible} visible"
    );
}

#[test]
fn over_the_sea_a_viewshed_is_a_disc_anywhere_on_the_globe() {
    let sea = survey("ellipsoid");
    for (lon, lat) in [
        (0.0, 0.0),
        (179.99, -45.0),
        (-180.0, 70.0),
        (20.0, 89.95),
        (0.0, -90.0),
    ] {
        let options = ViewshedOptions {
            radius: 30_000.0,
            resolution: Some(250.0),
            ..Default::default()
        };
        let viewshed = sea.viewshed(Station::new(lon, lat, 20.0), options).unwrap();
        let disc = disc::Disc::new(Geodetic::new(lon, lat, 0.0), 1.0);
        let horizon = (2.0 * 6.38e6 * 20.0 / 0.87_f64).sqrt();
        for angle in 0..20 {
            let at = |metres: f64| {
                let place =
                    disc.place_of(disc.under(glam::DVec2::from_angle(angle.into()) * metres));
                viewshed.is_visible(place.lon, place.lat)
            };
            assert_eq!(
                [at(horizon - 600.0), at(horizon + 600.0), at(31_000.0)],
                [Some(true), Some(false), None],
                "{lon}, {lat}"
            );
        }
    }
}

#[test]
fn a_saved_viewshed_opens_in_its_place() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("seen.tif");
    let options = ViewshedOptions {
        radius: 9000.0,
        ..Default::default()
    };
    let viewshed = survey("ellipsoid")
        .viewshed(Station::new(10.0, 50.0, 2.0), options)
        .unwrap();
    viewshed.save_geotiff(&path).unwrap();
    let saved = survey(&format!("{}#datum=ellipsoid", path.display()));
    assert_eq!(
        [saved.height(10.0, 50.02), saved.height(10.0, 50.07)],
        [Ok(255.0), Ok(0.0)]
    );
}

#[test]
fn heights_that_would_not_fit_are_read_more_coarsely_and_it_says_so() {
    let island = Island::rough();
    let resolution = |memory| {
        let options = ViewshedOptions {
            radius: 30_000.0,
            resolution: Some(300.0),
            memory,
            ..Default::default()
        };
        island
            .survey
            .viewshed(Station::new(-129.5, -29.5, 2.0), options)
            .unwrap()
            .ground_resolution()
            .round()
    };
    assert_eq!([resolution(64 << 20), resolution(4 << 20)], [93.0, 186.0]);
}

#[test]
fn ground_that_fails_to_load_is_an_error() {
    let server = Server::start(|request| match request.tile() {
        None => Reply::ok(files::layer_json(r#", "maxzoom": 8"#)),
        Some(id) if id.level < 3 => {
            Reply::ok(files::MeshFile::new(files::flipped(id), 2, |_, _| 0.0).bytes())
        }
        Some(_) => Reply::status(400),
    });
    let survey = survey(&server.at("layer.json"));
    let [from, to] = [10.0, 10.1].map(|lon| Station::new(lon, 40.0, 500.0));
    assert!(
        survey
            .sight(from, to, STRAIGHT)
            .unwrap_err()
            .to_string()
            .contains("400")
    );
    assert!(
        survey
            .viewshed(from, ViewshedOptions::default())
            .is_err_and(|error| error.to_string().contains("400"))
    );
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let from = Station::new(0.0, 0.0, 2.0);
    let usual = ViewshedOptions::default();
    for (options, cause) in [
        (
            ViewshedOptions {
                radius: 5.1e5,
                ..usual
            },
            "radius",
        ),
        (
            ViewshedOptions {
                radius: f64::NAN,
                ..usual
            },
            "radius",
        ),
        (
            ViewshedOptions {
                resolution: Some(0.0),
                ..usual
            },
            "resolution",
        ),
        (
            ViewshedOptions {
                resolution: Some(1.0),
                ..usual
            },
            "the limit is 100000000",
        ),
        (
            ViewshedOptions {
                resolution: Some(10.0),
                memory: 16 << 20,
                ..usual
            },
            "memory",
        ),
        (
            ViewshedOptions {
                target_height: -1.0,
                ..usual
            },
            "above the ground",
        ),
        (
            ViewshedOptions {
                refraction: 1.5,
                ..usual
            },
            "refraction",
        ),
    ] {
        assert!(
            options
                .validate(&[from])
                .unwrap_err()
                .to_string()
                .contains(cause),
            "{cause}"
        );
    }
    assert!(
        STRAIGHT
            .validate(from, Station::new(20.0, 0.0, 2.0))
            .unwrap_err()
            .to_string()
            .contains("1500 km")
    );
}
