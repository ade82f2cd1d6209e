//! Computes a viewshed by casting rays from the observer. Each ray records the steepest slope to the ground so far. A
//! cell is tested against the two rays on either side of it. If the ground does not hide it, a ray is cast at the models.

use std::{f64::consts::TAU, ops::Range};

use glam::{DVec2, DVec3, Vec2};

use super::{
    disc::{Disc, Graticule},
    ground::EARTH,
    height_field::HeightField,
    obstacles::Obstacles,
    ray_path::RayPath,
    sector::Sector,
};
use crate::geodesy::Geodetic;

/// The disc is swept in this many independent wedges.
pub const WEDGES: usize = 96;
/// Rays per cell at the disc's edge. A wedge also has a minimum number of rays.
const RAYS_PER_CELL: f64 = 1.5;
const FEWEST_RAYS: usize = 16;
/// Steps along a ray per cell, or per data sample if samples are smaller, up to a maximum per cell.
const STEPS_PER_SAMPLE: f64 = 3.0;
const MAX_STEPS_PER_CELL: f64 = 8.0;
/// Near the eye a small bump hides a large area, so this many first steps are subdivided.
const NEAR_STEPS: usize = 32;
const NEAR_PARTS: usize = 8;
/// A ray's track is computed exactly at knots this far apart. Interpolating between them errs by a few centimetres.
const METRES_PER_SPAN: f64 = 1000.0;
/// Near a pole, a span that covers more degrees of longitude than this is computed exactly at every step.
const MAX_TURN: f64 = 0.2;
/// The slope that means "straight down".
const LOWEST_SLOPE: f32 = -1e9;

pub struct Sweep {
    disc: Disc,
    field: HeightField,
    cells: Graticule,
    /// The sine and cosine of each column's longitude.
    meridians: Vec<(f64, f64)>,
    obstacles: Obstacles,
    refraction: f64,
    /// Refraction is modelled by raising the ground by this factor times its squared distance.
    refraction_lift: f64,
    target_height: f64,
    sector: Sector,
    rays_per_wedge: usize,
    /// In metres.
    step: f64,
    steps: usize,
}

/// Lengths are metres.
#[derive(Clone, Copy)]
pub struct SweepOptions {
    pub cell_size: f64,
    pub refraction: f64,
    pub target_height: f64,
    pub sector: Sector,
}

/// A cell's index, and whether it can be seen.
pub struct Judged {
    pub cell: u32,
    pub is_visible: bool,
    /// Whether it would be visible if there were no models.
    pub is_hidden_by_model: bool,
}

/// The ellipsoid under one point of a ray.
#[derive(Clone, Copy)]
struct Knot {
    lon: f64,
    in_field: Vec2,
    /// Metres above the eye's level plane, plus [`Sweep::usual_fall`]. The sum is nearly linear, so it interpolates
    /// well.
    rise: f32,
    /// The local vertical's components along the ray, and along the eye's vertical.
    lean: Vec2,
}

impl Knot {
    fn towards(&self, other: &Self, share: f32) -> Self {
        Self {
            lon: self.lon,
            in_field: self.in_field.lerp(other.in_field, share),
            rise: self.rise + (other.rise - self.rise) * share,
            lean: self.lean.lerp(other.lean, share),
        }
    }
}

impl Sweep {
    pub fn new(
        disc: Disc,
        field: HeightField,
        obstacles: Obstacles,
        cells: Graticule,
        options: SweepOptions,
    ) -> Self {
        let SweepOptions {
            cell_size,
            refraction,
            target_height,
            sector,
        } = options;
        let sample_size = field.sample_size(disc.observer.lat);
        let step =
            (cell_size.min(sample_size) / STEPS_PER_SAMPLE).max(cell_size / MAX_STEPS_PER_CELL);
        let rays = TAU * disc.radius / cell_size * RAYS_PER_CELL;
        Self {
            meridians: (0..cells.columns)
                .map(|column| cells.lon(column).to_radians().sin_cos())
                .collect(),
            refraction_lift: refraction / (2.0 * EARTH.mean_radius()),
            rays_per_wedge: (rays as usize / WEDGES).max(FEWEST_RAYS),
            steps: (disc.radius / step) as usize + 1,
            step,
            disc,
            field,
            obstacles,
            refraction,
            cells,
            target_height,
            sector,
        }
    }

    fn usual_fall(distance: f32) -> f32 {
        distance * distance * (0.5 / EARTH.mean_radius()) as f32
    }

    fn knot(&self, direction: DVec2, distance: f64) -> Knot {
        let point = self.disc.under(direction * distance);
        let place = self.disc.place_of(point);
        let up = (point / (EARTH.radii() * EARTH.radii())).normalize();
        let axes = &self.disc.axes;
        let along = axes.east * direction.x + axes.north * direction.y;
        Knot {
            lon: place.lon,
            in_field: self.field.places.locate(place.lon, place.lat).as_vec2(),
            rise: (point - self.disc.eye).dot(axes.up) as f32 + Self::usual_fall(distance as f32),
            lean: Vec2::new(up.dot(along) as f32, up.dot(axes.up) as f32),
        }
    }

    #[inline]
    fn slope_to_ground(&self, knot: &Knot, distance: f32) -> f32 {
        let raised = knot.lean * self.field.at(knot.in_field);
        let run = distance + raised.x;
        (knot.rise - Self::usual_fall(distance) + raised.y) / run
            + self.refraction_lift as f32 * run
    }

    /// Fills `skyline[n]` with the steepest slope to the ground in the first `n` steps.
    fn trace(&self, direction: DVec2, skyline: &mut [f32]) {
        let steps_per_span = ((METRES_PER_SPAN / self.step) as usize).max(1);
        let mut steepest = LOWEST_SLOPE;
        let mut from = self.knot(direction, 0.0);
        skyline[0] = steepest;
        for (span, out) in skyline[1..].chunks_mut(steps_per_span).enumerate() {
            let first = span * steps_per_span;
            let to = self.knot(direction, (first + steps_per_span) as f64 * self.step);
            let is_straight = (to.lon - from.lon).abs() < MAX_TURN;
            let slope_after = |steps: f32| {
                let distance = (first as f32 + steps) * self.step as f32;
                let knot = match is_straight {
                    true => from.towards(&to, steps / steps_per_span as f32),
                    false => self.knot(direction, distance.into()),
                };
                self.slope_to_ground(&knot, distance)
            };
            for (step, out) in out.iter_mut().enumerate() {
                if first + step < NEAR_STEPS {
                    let parts =
                        (1..NEAR_PARTS).map(|part| step as f32 + part as f32 / NEAR_PARTS as f32);
                    steepest = parts.map(slope_after).fold(steepest, f32::max);
                }
                let slope = slope_after((step + 1) as i32 as f32);
                steepest = if slope > steepest { slope } else { steepest };
                *out = steepest;
            }
            from = to;
        }
    }

    /// `foot` is the point of the ellipsoid under a cell's centre, and `up` the vertical there.
    fn target(&self, foot: DVec3, up: DVec3, column: usize, row: usize) -> DVec3 {
        let in_field = self
            .field
            .places
            .locate(self.cells.lon(column), self.cells.lat(row));
        let height = f64::from(self.field.at(in_field.as_vec2())) + self.target_height;
        foot + up * height
    }

    fn is_behind_model(&self, target: DVec3) -> bool {
        let path = RayPath::new(self.disc.eye, target, self.disc.axes.up, self.refraction);
        !self.obstacles.is_empty() && self.obstacles.first_on(&path).is_some()
    }

    fn slope_to(&self, target: DVec3) -> f32 {
        let run = self.disc.level(target).length();
        ((target - self.disc.eye).dot(self.disc.axes.up) / run + self.refraction_lift * run) as f32
    }

    fn angles(wedge: usize) -> Range<f64> {
        let angle = |wedge: usize| TAU * wedge as f64 / WEDGES as f64;
        angle(wedge)..angle(wedge + 1)
    }

    /// Tests every cell of a wedge that is in the sector, except one whose centre is the observer's place.
    pub fn judge(&self, wedge: usize) -> Vec<Judged> {
        let _span = tracing::debug_span!("sweep").entered();
        // Angles count anticlockwise from east, and azimuths clockwise from north.
        if !self.sector.overlaps(
            90.0 - Self::angles(wedge).end.to_degrees(),
            360.0 / WEDGES as f64,
        ) {
            return Vec::new();
        }
        // Adjacent wedges must compute their shared edge bit for bit alike.
        let left = DVec2::from_angle(Self::angles(wedge).start);
        let right = DVec2::from_angle(Self::angles((wedge + 1) % WEDGES).start);
        let rays = self.rays_per_wedge;
        let length = self.steps + 1;
        let mut skylines = vec![0.0; (rays + 1) * length];
        for (ray, skyline) in skylines.chunks_mut(length).enumerate() {
            self.trace(
                left.lerp(right, ray as f64 / rays as f64).normalize(),
                skyline,
            );
        }

        let mut judged = Vec::new();
        let [columns, rows] = self.cells.within(&self.disc.extent(Self::angles(wedge)));
        for row in rows.filter(|row| self.cells.lat(*row).abs() <= 90.0) {
            let on_prime_meridian = Geodetic::new(0.0, self.cells.lat(row), 0.0);
            let prime_foot = EARTH.to_ecef(on_prime_meridian).0;
            let prime_up = on_prime_meridian.local_frame().up;
            for column in columns.clone() {
                let (sin, cos) = self.meridians[column];
                let turned = |prime: DVec3| DVec3::new(prime.x * cos, prime.x * sin, prime.z);
                let level = self.disc.level(turned(prime_foot));
                let past_left = left.perp_dot(level);
                let past_right = right.perp_dot(level);
                if past_left < 0.0
                    || past_right >= 0.0
                    || level.length_squared() > self.disc.radius.powi(2)
                    || !self.sector.holds_direction(level.x, level.y)
                {
                    continue;
                }
                let between = past_left / (past_left - past_right) * rays as f64;
                let ray = (between as usize).min(rays - 1);
                // The cell's own ground, within half a step of its centre, does not hide it.
                let step = (level.length() / self.step - 0.5) as usize;
                let before = skylines[ray * length + step];
                let after = skylines[(ray + 1) * length + step];
                let skyline = before + (after - before) * (between - ray as f64) as f32;
                let target = self.target(turned(prime_foot), turned(prime_up), column, row);
                let slope = self.slope_to(target);
                let is_over_ground =
                    (step == 0 || slope >= skyline) && self.sector.holds_slope(slope);
                let is_hidden_by_model = is_over_ground && self.is_behind_model(target);
                judged.push(Judged {
                    cell: (row * self.cells.columns + column) as u32,
                    is_visible: is_over_ground && !is_hidden_by_model,
                    is_hidden_by_model,
                });
            }
        }
        judged
    }
}
