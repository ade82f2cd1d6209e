//! Rough made-up worlds, and a camera in each.

use std::{f64::consts::TAU, sync::Arc};

use glam::DVec3;

use crate::{
    cull::View,
    format::mesh::Surface,
    geodesy::{Ellipsoid, Geodetic, Pose, TileId},
    terrain::Tile,
};

pub const CELLS: usize = 16;
pub const HEIGHTS: (f32, f32) = (-11_000.0, 9_000.0);
const LAST_LEVEL: u8 = 12;
const RADIUS: f64 = 6.371e6;

/// A spike or a pit; with a flat top, a plateau or a basin. Lengths are metres.
struct Landform {
    centre: DVec3,
    radius: f64,
    flank: f64,
    rise: f64,
}

pub struct World {
    base: f64,
    landforms: Vec<Landform>,
    /// Each wave's direction over its length, and its height.
    waves: Vec<(DVec3, f64)>,
    pub exaggeration: f64,
    pub view: View,
}

fn between(random: &mut fastrand::Rng, least: f64, most: f64) -> f64 {
    least * (most / least).powf(random.f64())
}

impl World {
    pub fn new(seed: u64) -> Self {
        let random = &mut fastrand::Rng::with_seed(seed);
        let lon = [179.95, random.f64() * 360.0 - 180.0][usize::from(random.u8(..5) > 0)];
        let lat = [-88.0, random.f64() * 150.0 - 75.0][usize::from(random.u8(..12) > 0)];
        let place = Geodetic::new(lon, lat, 0.0);
        let heading = random.f64() * 360.0;
        let landform = |_| {
            let bearing = Pose::new(place, heading + (random.f64() - 0.5) * 120.0, 0.0)
                .frame(&Ellipsoid::WGS84);
            let distance = between(random, 3e3, 5e5);
            let radius = distance * between(random, 0.02, 0.7);
            Landform {
                centre: (bearing.up * RADIUS + bearing.forward * distance).normalize() * RADIUS,
                radius,
                flank: if random.bool() { radius } else { radius * 0.1 },
                rise: (distance * between(random, 0.01, 0.3)).min(7000.0)
                    * if random.u8(..5) < 3 { 1.0 } else { -1.0 },
            }
        };
        let landforms = (0..14).map(landform).collect();
        let roughness = between(random, 1e-4, 0.02);
        let wave = |length: f64| {
            let direction =
                (DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5).normalize();
            (direction * TAU / length, (length * roughness).min(900.0))
        };
        let mut world = Self {
            waves: [4e3, 1.7e4, 9e4, 6e5].map(wave).into(),
            base: [0.0, -100.0, -4500.0, -8000.0, 3000.0][random.usize(..5)],
            landforms,
            exaggeration: [1.0, 1.0, 4.0][random.usize(..3)],
            view: View::from_pose(&Ellipsoid::WGS84, &Pose::new(place, 0.0, 0.0), 60.0, [1, 1]),
        };
        let clearance = between(random, 2.0, 2e4);
        let eye = place.at_height(world.height(place) * world.exaggeration + clearance);
        let pose = Pose::new(eye, heading, random.f64() * 30.0 - 20.0);
        let fov = between(random, 30.0, 110.0);
        world.view = View::from_pose(
            &Ellipsoid::WGS84,
            &pose,
            fov,
            [(1000.0 * (fov / 2.0).to_radians().tan()) as u32, 300],
        );
        world
    }

    fn height(&self, place: Geodetic) -> f64 {
        let point = place.local_frame().up * RADIUS;
        let rise = |form: &Landform| {
            form.rise * ((form.radius - point.distance(form.centre)) / form.flank).clamp(0.0, 1.0)
        };
        let waves: f64 = self
            .waves
            .iter()
            .map(|(direction, height)| height * point.dot(*direction).sin())
            .sum();
        (self.base + waves + self.landforms.iter().map(rise).sum::<f64>())
            .clamp(HEIGHTS.0.into(), HEIGHTS.1.into())
    }

    /// Row by row from the north-west.
    pub fn grid(&self, id: TileId) -> Vec<Geodetic> {
        let share = |step: usize| step as f64 / CELLS as f64;
        let places = (0..=CELLS).flat_map(|row| {
            (0..=CELLS).map(move |column| id.region().at(share(column), share(row)))
        });
        places
            .map(|place| place.at_height(f64::from(self.height(place) as f32)))
            .collect()
    }

    /// Its error is a true bound, from the steepness of whatever lies in it.
    pub fn tile(&self, id: TileId) -> Arc<Tile> {
        let diagonal = id.region().height().to_radians() * RADIUS * 1.42;
        let centre = id.region().centre().local_frame().up * RADIUS;
        let cell = diagonal / CELLS as f64;
        let near = self
            .landforms
            .iter()
            .filter(|form| centre.distance(form.centre) < form.radius + diagonal);
        let error = near
            .map(|form| form.rise.abs() * (cell / form.flank).min(1.0))
            .sum::<f64>()
            + self
                .waves
                .iter()
                .map(|(direction, height)| height * (direction.length() * cell).min(2.0))
                .sum::<f64>();
        let surface = Surface::grid(
            CELLS,
            self.grid(id)
                .iter()
                .map(|place| place.height as f32)
                .collect(),
        );
        Arc::new(Tile::bare(
            id.into(),
            Arc::new(surface),
            error as f32,
            id.level < LAST_LEVEL,
            &Ellipsoid::WGS84,
        ))
    }
}
