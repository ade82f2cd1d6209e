//! How high the skyline stands in each direction from a place.
//!
//! The ground is read in rings, each half as wide and twice as fine as the last, down to the data's own resolution. A
//! ray in each direction keeps every ridge that shows over those before it.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3, Vec2};
use rayon::prelude::*;

use super::{
    Progress, Provenance,
    disc::Disc,
    error::OptionError,
    ground::{Station, USUAL_REFRACTION, metres_per_degree, require, require_refraction, spot_at},
    height_field::HeightField,
    obstacles::{Footprint, Obstacles},
};
use crate::{
    geodesy::Geodetic,
    io::{LoadError, compute},
    layer::Stack,
};

/// Models count within this many metres.
pub const MODEL_RADIUS: f64 = 5000.0;
/// The samples along the radius of the innermost ring, at most and at least, and then of each outer ring.
const MAX_INNER_SAMPLES: f64 = 800.0;
const MIN_INNER_SAMPLES: f64 = 100.0;
const OUTER_SAMPLES: f64 = 500.0;
/// No ring is smaller than this many metres.
const SMALLEST_RING: f64 = 200.0;
/// A ray starts this many metres out. It steps by this share of its distance, up to half a sample.
const NEAREST: f64 = 0.5;
const STEP_SHARE: f64 = 0.002;
/// A ray's course through a ring's grid is straight between this many exact points.
const KNOTS: usize = 48;
/// Ground that shows again after this many times the last ridge's distance is another ridge.
const RIDGE_GAP: f32 = 1.04;
/// The source layer is recorded in about this many directions.
const PROBES: usize = 24;
/// Models are looked for at steps of this many degrees, and their tops are then found by halving.
const MODEL_STEP: f64 = 0.25;
const MODEL_HALVINGS: usize = 7;

/// How a skyline is traced.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HorizonOptions {
    /// Degrees of azimuth between points: 0.1 by default. It is rounded so that they divide the circle.
    pub step: f64,
    /// The metres within which the ground counts: 200 km by default. Models count within 5 km.
    pub radius: f64,
    /// As for a sight line. 0 also leaves out the refraction of the sun and of satellites.
    pub refraction: f64,
    /// Bytes for the ground, and as many again for models.
    pub memory: usize,
}

/// The skyline in one direction.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HorizonPoint {
    /// Degrees clockwise from north.
    pub azimuth: f64,
    /// Degrees above the level.
    pub elevation: f64,
    /// Metres to the ridge or the roof.
    pub distance: f64,
}

/// The top of something that shows over all that is nearer.
#[derive(Clone, Copy, Debug)]
pub struct Ridge {
    /// The tangent of its elevation.
    pub slope: f32,
    pub distance: f32,
}

/// The skyline all round a place.
#[derive(Clone)]
pub struct HorizonProfile {
    points: Vec<HorizonPoint>,
    pub(crate) disc: Disc,
    pub(crate) refraction: f64,
    /// For each point, nearest first.
    pub(crate) ridges: Vec<Vec<Ridge>>,
    pub(crate) provenance: Provenance,
}

/// The part of the disc that is read at one resolution.
struct Ring {
    inner: f64,
    outer: f64,
    per_degree: f64,
}

impl Default for HorizonOptions {
    fn default() -> Self {
        Self {
            step: 0.1,
            radius: 200_000.0,
            refraction: USUAL_REFRACTION,
            memory: 512 << 20,
        }
    }
}

impl HorizonOptions {
    pub(crate) fn validate(self, from: Station) -> Result<(), OptionError> {
        from.validate()?;
        require("the step", self.step, 0.01..=90.0)?;
        require("the radius", self.radius, 10.0..=500_000.0)?;
        require_refraction(self.refraction)
    }
}

impl Ridge {
    pub fn elevation(self) -> f64 {
        f64::from(self.slope).atan().to_degrees()
    }
}

impl HorizonProfile {
    /// Evenly spaced, clockwise from north.
    pub fn points(&self) -> &[HorizonPoint] {
        &self.points
    }

    /// The skyline's elevation at any azimuth, between the two nearest points. Both are degrees.
    pub fn elevation_at(&self, azimuth: f64) -> f64 {
        let count = self.points.len();
        let place = azimuth.rem_euclid(360.0) / 360.0 * count as f64;
        let [before, after] =
            [0, 1].map(|next| self.points[(place as usize + next) % count].elevation);
        before + (after - before) * place.fract()
    }

    /// Why the answer should not be trusted, if the terrain is too coarse for it.
    pub fn warning(&self) -> Option<String> {
        self.provenance.warning("the skyline")
    }

    /// The azimuth and elevation in degrees of an Earth-centred direction.
    pub(crate) fn angles(&self, direction: DVec3) -> DVec2 {
        let axes = self.disc.axes;
        let level = DVec2::new(direction.dot(axes.north), direction.dot(axes.east));
        DVec2::new(
            level.to_angle(),
            direction.dot(axes.up).atan2(level.length()),
        ) * (360.0 / TAU)
    }

    /// The inverse of [`Self::angles`].
    pub(crate) fn direction(&self, angles: DVec2) -> DVec3 {
        direction(&self.disc, angles.x.to_radians(), angles.y.to_radians())
    }
}

fn direction(disc: &Disc, azimuth: f64, elevation: f64) -> DVec3 {
    let level = disc.axes.east * azimuth.sin() + disc.axes.north * azimuth.cos();
    level * elevation.cos() + disc.axes.up * elevation.sin()
}

/// Innermost first.
fn rings(radius: f64, finest: f64) -> Vec<Ring> {
    let mut rings = Vec::new();
    let mut outer = radius;
    loop {
        let degrees = outer / metres_per_degree();
        if finest * degrees <= MAX_INNER_SAMPLES || outer < SMALLEST_RING {
            let per_degree = finest.clamp(MIN_INNER_SAMPLES / degrees, MAX_INNER_SAMPLES / degrees);
            rings.insert(
                0,
                Ring {
                    inner: NEAREST,
                    outer,
                    per_degree,
                },
            );
            return rings;
        }
        // Halving the data's resolution keeps the samples on its own.
        let halvings = (finest * degrees / OUTER_SAMPLES).log2().round();
        rings.insert(
            0,
            Ring {
                inner: outer / 2.0,
                outer,
                per_degree: finest / halvings.exp2(),
            },
        );
        outer /= 2.0;
    }
}

/// Follows one ray through a ring, and adds the ridges that it finds.
fn march(
    ring: &Ring,
    field: &HeightField,
    disc: &Disc,
    azimuth: f64,
    refraction: f64,
    ridges: &mut Vec<Ridge>,
) {
    let way = DVec2::new(azimuth.sin(), azimuth.cos());
    let knot_step = (ring.outer - ring.inner) / KNOTS as f64;
    let knot = |number: usize| {
        let place = disc.place_of(disc.under(way * (ring.inner + knot_step * number as f64)));
        field.places.locate(place.lon, place.lat).as_vec2()
    };
    let knots: [Vec2; KNOTS + 1] = std::array::from_fn(knot);
    // The ellipsoid's radius of curvature in this direction, by Euler's formula.
    const FAR: f64 = 50_000.0;
    let drop = (disc.foot - disc.under(way * FAR)).dot(disc.axes.up);
    let curvature = 2.0 * drop / (FAR * FAR + drop * drop);
    let longest_step = field.sample_size(disc.observer.lat) / 2.0;
    let mut level = ring.inner;
    while level < ring.outer {
        let along = (level - ring.inner) / knot_step;
        let number = (along as usize).min(KNOTS - 1);
        let height = f64::from(
            field.at(knots[number].lerp(knots[number + 1], (along - number as f64) as f32)),
        );
        let sine = level * curvature;
        let cosine = (1.0 - sine * sine).sqrt();
        let distance = level + height * sine;
        let rise = height * cosine - level * sine / (1.0 + cosine) - disc.observer.height;
        let ridge = Ridge {
            slope: (rise / distance + refraction * sine / 2.0) as f32,
            distance: distance as f32,
        };
        let step = (level * STEP_SHARE).min(longest_step);
        match ridges.last_mut() {
            Some(last) if ridge.slope <= last.slope => {}
            Some(last) if ridge.distance < last.distance * RIDGE_GAP + step as f32 => *last = ridge,
            _ => ridges.push(ridge),
        }
        level += step;
    }
}

/// Adds the highest model in a direction, if it stands over the ground's skyline.
fn add_models(obstacles: &Obstacles, disc: &Disc, azimuth: f64, ridges: &mut Vec<Ridge>) {
    let reach = MODEL_RADIUS.min(disc.radius);
    let cast = |elevation: f64| {
        let hit = obstacles.cast(
            disc.eye,
            direction(disc, azimuth, elevation.to_radians()),
            reach,
        );
        hit.map(|(distance, _)| (elevation, distance))
    };
    let ground = ridges.last().map_or(-90.0, |ridge| ridge.elevation());
    let steps = ((90.0 - ground) / MODEL_STEP) as u32;
    let Some(mut top) = (0..=steps)
        .rev()
        .find_map(|step| cast(ground + f64::from(step) * MODEL_STEP))
    else {
        return;
    };
    for halving in 1..=MODEL_HALVINGS {
        top = cast(top.0 + MODEL_STEP / (halving as f64).exp2()).unwrap_or(top);
    }
    const STEEPEST: f64 = 89.99;
    let elevation = top.0.min(STEEPEST).to_radians();
    let distance = (top.1 * elevation.cos()) as f32;
    ridges.retain(|ridge| ridge.distance < distance);
    ridges.push(Ridge {
        slope: elevation.tan() as f32,
        distance,
    });
}

/// Runs `work` on each direction's ridges, on all cores. The azimuth is in radians.
async fn for_each_ray(
    mut all: Vec<Vec<Ridge>>,
    work: impl Fn(f64, &mut Vec<Ridge>) + Send + Sync + 'static,
) -> Result<Vec<Vec<Ridge>>, LoadError> {
    compute(move || {
        let step = TAU / all.len() as f64;
        all.par_iter_mut()
            .enumerate()
            .for_each(|(number, ridges)| work(step * number as f64, ridges));
        all
    })
    .await
}

pub async fn horizon(
    stack: &Stack,
    from: Station,
    options: HorizonOptions,
    progress: Progress<'_>,
) -> Result<HorizonProfile, LoadError> {
    options.validate(from)?;
    let observer: Geodetic = from.position(stack).await?;
    let disc = Disc::new(observer, options.radius);
    let under_observer = spot_at(stack, from.lon, from.lat).await?.probe;
    let finest = under_observer
        .per_degree
        .max(stack.known_finest(&disc.extent(0.0..TAU), under_observer.layer));
    let count = (360.0 / options.step).round() as usize;
    let mut ridges = vec![Vec::new(); count];

    let rings = rings(options.radius, finest);
    let steps = rings.len() + 1;
    for (done, ring) in rings.into_iter().enumerate() {
        progress(done, steps);
        let field = HeightField::load(
            stack,
            &Disc::new(observer, ring.outer),
            ring.per_degree,
            options.memory,
            &|_, _| {},
        )
        .await?;
        ridges = for_each_ray(ridges, move |azimuth, ridges| {
            march(&ring, &field, &disc, azimuth, options.refraction, ridges)
        })
        .await?;
    }
    let footprint = Footprint::around(observer, MODEL_RADIUS.min(options.radius));
    let obstacles = Obstacles::load(stack, footprint, options.memory).await?;
    if !obstacles.is_empty() {
        ridges = for_each_ray(ridges, move |azimuth, ridges| {
            add_models(&obstacles, &disc, azimuth, ridges)
        })
        .await?;
    }
    progress(steps, steps);
    let point = |(number, ridges): (usize, &Vec<Ridge>)| HorizonPoint {
        azimuth: 360.0 * number as f64 / count as f64,
        elevation: ridges.last().map_or(0.0, |ridge| ridge.elevation()),
        distance: ridges.last().map_or(0.0, |ridge| ridge.distance.into()),
    };
    let points: Vec<_> = ridges.iter().enumerate().map(point).collect();
    let mut probes = Vec::new();
    for point in points.iter().step_by(count.div_ceil(PROBES)) {
        let way = DVec2::from_angle((90.0 - point.azimuth).to_radians());
        let place = disc.place_of(disc.under(way * point.distance.min(options.radius)));
        let on_ridge = spot_at(stack, place.lon, place.lat).await?.probe;
        // A direction rests on the coarser of the ground under the observer and under its ridge.
        let is_coarser = !on_ridge.is_sea && on_ridge.per_degree < under_observer.per_degree;
        probes.push((if is_coarser { on_ridge } else { under_observer }, 1.0));
    }
    Ok(HorizonProfile {
        points,
        disc,
        refraction: options.refraction,
        ridges,
        provenance: Provenance::new(stack, &probes, options.radius),
    })
}
