//! Rough synthetic worlds, and a camera in each.

use std::{f64::consts::TAU, sync::Arc};

use fastrand::Rng;
use glam::DVec3;

use crate::{
    cull::View,
    format::mesh::Surface,
    geodesy::{Ellipsoid, Geodetic, HeightRange, Patch, Pose, Splitting},
    terrain::Tile,
};

pub const CELLS: usize = 16;
pub const HEIGHTS: HeightRange = HeightRange::new(-11_000.0, 9_000.0);
const LAST_LEVEL: u8 = 12;
const RADIUS: f64 = 6.371e6;
const LANDFORMS: usize = 14;
const WAVE_LENGTHS: [f64; 4] = [4e3, 1.7e4, 9e4, 6e5];
/// The sea, a low geoid, an abyss, a trench and a plateau.
const BASES: [f64; 5] = [0.0, -100.0, -4500.0, -8000.0, 3000.0];
const EXAGGERATIONS: [f64; 3] = [1.0, 1.0, 4.0];
/// A little over the root of two.
const DIAGONAL_PER_SIDE: f64 = 1.42;

/// A spike or a pit; with a flat top, a plateau or a basin. Lengths are metres.
struct Landform {
    centre: DVec3,
    radius: f64,
    flank: f64,
    rise: f64,
}

struct Wave {
    /// Its direction, in radians of phase a metre.
    rate: DVec3,
    height: f64,
}

pub struct World {
    base: f64,
    landforms: Vec<Landform>,
    waves: Vec<Wave>,
    pub splitting: Splitting,
    pub exaggeration: f64,
    pub view: View,
}

/// Each order of magnitude is as likely as any other.
fn between(random: &mut Rng, min: f64, max: f64) -> f64 {
    min * (max / min).powf(random.f64())
}

pub fn direction(random: &mut Rng) -> DVec3 {
    (DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5).normalize()
}

/// Now and then by the antimeridian, or by a pole.
fn standpoint(random: &mut Rng) -> Geodetic {
    let any_lon = random.f64() * 360.0 - 180.0;
    let lon = if random.u8(..5) == 0 { 179.95 } else { any_lon };
    let any_lat = random.f64() * 150.0 - 75.0;
    let lat = if random.u8(..12) == 0 { -88.0 } else { any_lat };
    Geodetic::new(lon, lat, 0.0)
}

impl Landform {
    /// Somewhere ahead, and of a size to matter at its distance.
    fn new(random: &mut Rng, place: Geodetic, heading: f64) -> Self {
        let bearing = heading + (random.f64() - 0.5) * 120.0;
        let towards = Pose::new(place, bearing, 0.0).frame(&Ellipsoid::WGS84);
        let distance = between(random, 3e3, 5e5);
        let radius = distance * between(random, 0.02, 0.7);
        let is_pointed = random.bool();
        let size = (distance * between(random, 0.01, 0.3)).min(7000.0);
        let is_raised = random.u8(..5) < 3;
        Self {
            centre: (towards.up * RADIUS + towards.forward * distance).normalize() * RADIUS,
            radius,
            flank: if is_pointed { radius } else { radius * 0.1 },
            rise: if is_raised { size } else { -size },
        }
    }

    fn height_at(&self, point: DVec3) -> f64 {
        let up_the_flank = (self.radius - point.distance(self.centre)) / self.flank;
        self.rise * up_the_flank.clamp(0.0, 1.0)
    }

    fn max_change_over(&self, metres: f64) -> f64 {
        self.rise.abs() * (metres / self.flank).min(1.0)
    }
}

impl Wave {
    fn new(random: &mut Rng, length: f64, roughness: f64) -> Self {
        Self {
            rate: direction(random) * TAU / length,
            height: (length * roughness).min(900.0),
        }
    }

    fn height_at(&self, point: DVec3) -> f64 {
        self.height * point.dot(self.rate).sin()
    }

    fn max_change_over(&self, metres: f64) -> f64 {
        self.height * (self.rate.length() * metres).min(2.0)
    }
}

impl World {
    pub fn new(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let place = standpoint(random);
        Self::around(random, place, Splitting::Regular)
    }

    /// A world near a pole, where the tiles of a row are joined.
    pub fn polar(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let lon = random.f64() * 360.0 - 180.0;
        let lat = 90.0 - between(random, 0.01, 25.0);
        let place = Geodetic::new(lon, if random.bool() { lat } else { -lat }, 0.0);
        Self::around(random, place, Splitting::Squared)
    }

    fn around(random: &mut Rng, place: Geodetic, splitting: Splitting) -> Self {
        let heading = random.f64() * 360.0;
        let landforms = (0..LANDFORMS)
            .map(|_| Landform::new(random, place, heading))
            .collect();
        let roughness = between(random, 1e-4, 0.02);
        let mut world = Self {
            waves: WAVE_LENGTHS
                .map(|length| Wave::new(random, length, roughness))
                .into(),
            base: BASES[random.usize(..BASES.len())],
            landforms,
            splitting,
            exaggeration: EXAGGERATIONS[random.usize(..EXAGGERATIONS.len())],
            view: View::from_pose(&Ellipsoid::WGS84, &Pose::new(place, 0.0, 0.0), 60.0, [1, 1]),
        };
        world.view = world.view_over(random, place, heading);
        world
    }

    /// The viewport widens with the lens, so that the focal length is always 500 pixels.
    fn view_over(&self, random: &mut Rng, place: Geodetic, heading: f64) -> View {
        let clearance = between(random, 2.0, 2e4);
        let eye = place.at_height(self.height(place) * self.exaggeration + clearance);
        let pitch = random.f64() * 30.0 - 20.0;
        let fov = between(random, 30.0, 110.0);
        let width = (1000.0 * (fov / 2.0).to_radians().tan()) as u32;
        View::from_pose(
            &Ellipsoid::WGS84,
            &Pose::new(eye, heading, pitch),
            fov,
            [width, 300],
        )
    }

    fn height(&self, place: Geodetic) -> f64 {
        let point = place.local_frame().up * RADIUS;
        let waves: f64 = self.waves.iter().map(|wave| wave.height_at(point)).sum();
        let landforms: f64 = self
            .landforms
            .iter()
            .map(|form| form.height_at(point))
            .sum();
        (self.base + waves + landforms).clamp(HEIGHTS.low.into(), HEIGHTS.high.into())
    }

    /// Row by row from the north-west.
    pub fn grid(&self, patch: Patch) -> Vec<Geodetic> {
        let share = |step: usize| step as f64 / CELLS as f64;
        let places = (0..=CELLS).flat_map(|row| {
            (0..=CELLS).map(move |column| patch.region().at(share(column), share(row)))
        });
        places
            .map(|place| place.at_height(f64::from(self.height(place) as f32)))
            .collect()
    }

    /// A true bound, from the steepness of whatever lies in the tile.
    fn error(&self, patch: Patch) -> f64 {
        let diagonal = patch.region().height().to_radians() * RADIUS * DIAGONAL_PER_SIDE;
        let centre = patch.region().centre().local_frame().up * RADIUS;
        let cell = diagonal / CELLS as f64;
        let is_near = |form: &&Landform| centre.distance(form.centre) < form.radius + diagonal;
        let near = self.landforms.iter().filter(is_near);
        let of_landforms: f64 = near.map(|form| form.max_change_over(cell)).sum();
        let of_waves: f64 = self
            .waves
            .iter()
            .map(|wave| wave.max_change_over(cell))
            .sum();
        of_landforms + of_waves
    }

    pub fn tile(&self, patch: Patch) -> Arc<Tile> {
        let heights = self
            .grid(patch)
            .into_iter()
            .map(|place| place.height as f32);
        Arc::new(Tile::bare(
            patch,
            Arc::new(Surface::grid(CELLS, heights.collect())),
            self.error(patch) as f32,
            patch.level() < LAST_LEVEL,
            &Ellipsoid::WGS84,
        ))
    }
}
