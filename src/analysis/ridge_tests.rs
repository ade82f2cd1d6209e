//! Thin ridges on synthetic ground, at any bearing and latitude, against brute force.

use std::sync::Arc;

use glam::DVec2;

use super::{ground::EARTH, *};
use crate::{
    geodesy::{Ecef, Geodetic},
    testing::{files, stacks::terrains, tiff::geotiff},
};

const SIDE: u32 = 500;
/// About 20 m from north to south.
const PIXEL_DEGREES: f64 = 2e-4;
const PLAIN: f32 = 200.0;
const RIDGES: usize = 5;

/// A plain that is crossed by ridges, each from two to five pixels thick.
struct World {
    north_west: DVec2,
    heights: Vec<f32>,
    survey: Survey,
    _folder: tempfile::TempDir,
}

impl World {
    fn new(random: &mut fastrand::Rng, lat: f64) -> Self {
        let mut heights = vec![PLAIN; (SIDE * SIDE) as usize];
        for ridge in 0..RIDGES {
            let through = DVec2::new(random.f64(), random.f64()) * f64::from(SIDE);
            // The first two follow a meridian and a parallel.
            let across = [DVec2::X, DVec2::Y]
                .get(ridge)
                .copied()
                .unwrap_or(DVec2::from_angle(random.f64() * 7.0));
            let half_thickness = 1.0 + 1.5 * random.f64();
            let crest = PLAIN + 20.0 + 80.0 * random.f32();
            for (at, height) in (0..).zip(&mut heights) {
                let pixel = DVec2::new(f64::from(at % SIDE), f64::from(at / SIDE));
                if (pixel - through).dot(across).abs() < half_thickness {
                    *height = height.max(crest);
                }
            }
        }
        let north_west = DVec2::new(random.f64() * 350.0 - 175.0, lat);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("ridges.tif");
        let height = |x, y| heights[(y * SIDE + x) as usize];
        files::write(
            &path,
            geotiff(SIDE, north_west.into(), PIXEL_DEGREES, true, height),
        );
        let stack = terrains(&[&format!("{}#datum=ellipsoid", path.display())]);
        Self {
            north_west,
            heights,
            survey: Survey::of(Arc::new(stack)),
            _folder: folder,
        }
    }

    /// `share` runs from 0 to 1 east and south, over all but a margin.
    fn station(&self, share: DVec2, above_ground: f64) -> Station {
        let degrees = (0.05 + 0.9 * share) * f64::from(SIDE) * PIXEL_DEGREES;
        Station::new(
            self.north_west.x + degrees.x,
            self.north_west.y - degrees.y,
            above_ground,
        )
    }

    fn ground(&self, place: Geodetic) -> f64 {
        let x = (place.lon - self.north_west.x) / PIXEL_DEGREES - 0.5;
        let y = (self.north_west.y - place.lat) / PIXEL_DEGREES - 0.5;
        let at = |east: u32, south: u32| {
            f64::from(self.heights[((y as u32 + south) * SIDE + x as u32 + east) as usize])
        };
        let along = |south| at(0, south) * (1.0 - x.fract()) + at(1, south) * x.fract();
        along(0) * (1.0 - y.fract()) + along(1) * y.fract()
    }

    /// The clearance by brute force, with none of the code under test.
    fn clearance(&self, from: Station, to: Station, steps: u32) -> f64 {
        let [a, b] = [from, to].map(|end| {
            let place = Geodetic::new(end.lon, end.lat, 0.0);
            EARTH
                .to_ecef(place.at_height(self.ground(place) + end.above_ground))
                .0
        });
        let places = (0..=steps)
            .map(|at| EARTH.to_geodetic(Ecef(a.lerp(b, f64::from(at) / f64::from(steps)))));
        places
            .map(|place| place.height - self.ground(place))
            .fold(f64::MAX, f64::min)
    }
}

const LATITUDES: [f64; 7] = [0.05, 23.0, -41.0, 50.1, -66.0, 78.0, 87.0];

#[test]
fn sight_lines_agree_with_brute_force_at_any_bearing_and_latitude() {
    let mut random = fastrand::Rng::with_seed(20);
    let mut blocked = 0;
    for lat in LATITUDES {
        let world = World::new(&mut random, lat);
        for line in 0..8 {
            let start = DVec2::new(random.f64(), random.f64());
            // Lines along a parallel, almost along one, along a meridian, and then at random.
            let special = [
                start.with_x(1.0),
                start.with_x(0.0) * 0.999,
                start.with_y(0.0),
            ];
            let end = special
                .get(line)
                .copied()
                .unwrap_or(DVec2::new(random.f64(), random.f64()));
            let [from, to] =
                [start, end].map(|share| world.station(share, 2.0 + 120.0 * random.f64()));
            let sight = world
                .survey
                .sight(
                    from,
                    to,
                    SightOptions {
                        refraction: 0.0,
                        memory: usize::MAX,
                    },
                )
                .unwrap();
            let truth = world.clearance(from, to, 60_000);
            assert!(
                (sight.clearance - truth).abs() < 0.5,
                "{from:?} to {to:?}: {}, not {truth}",
                sight.clearance
            );
            assert!(
                (sight.resolution.end - 22.26).abs() < 0.1,
                "{:?}",
                sight.resolution
            );
            blocked += usize::from(!sight.is_visible());
        }
    }
    assert!((10..46).contains(&blocked), "{blocked}");
}

#[test]
fn viewsheds_agree_with_brute_force_at_any_latitude() {
    /// Metres. A cell whose line passes closer than this over a crest, or under one, may go either way.
    const GRAZING: f64 = 5.0;
    let mut random = fastrand::Rng::with_seed(21);
    let mut hidden = 0;
    for lat in LATITUDES {
        let world = World::new(&mut random, lat);
        let from = world.station(DVec2::splat(0.5), 60.0);
        let radius = 0.45 * f64::from(SIDE) * PIXEL_DEGREES * 111_000.0 * lat.to_radians().cos();
        let options = ViewshedOptions {
            radius,
            target_height: 10.0,
            refraction: 0.0,
            ..Default::default()
        };
        let viewshed = world.survey.viewshed(from, options).unwrap();
        let [columns, rows] = viewshed.size();
        let mut judged = 0;
        let mut wrong = 0;
        for _ in 0..300 {
            let [east, south] =
                [columns, rows].map(|count| (random.usize(..count) as f64 + 0.5) / count as f64);
            let cell = viewshed.region().at(east, south);
            let Some(is_visible) = viewshed.is_visible(cell.lon, cell.lat) else {
                continue;
            };
            let truth = world.clearance(from, Station::new(cell.lon, cell.lat, 10.0), 1500);
            judged += 1;
            hidden += usize::from(!is_visible);
            wrong += usize::from(truth.abs() > GRAZING && is_visible != (truth > 0.0));
        }
        assert!(
            judged > 200 && wrong * 100 <= judged,
            "at {lat}: {wrong} of {judged} are wrong"
        );
    }
    assert!(hidden > 100, "{hidden}");
}
