//! The satellites and vehicles of all the layers, placed at a time and culled.

use std::{ops::RangeInclusive, sync::Arc};

use glam::DVec3;

use super::prepare::{is_aloft, sea_level};
use crate::{
    cull::{Verdict, Visibility},
    format::vector::{Altitude, Rgba, Vehicle},
    geodesy::{Ecef, Ellipsoid, Geodetic, HeightRange},
    io::LoadError,
    layer::{Stack, moving::MovingObjects},
    quadtree::{Counts, DrawnGround, Quadtree},
    time::{Ephemeris, Epochs, Satellite},
};

/// A vehicle with no model is culled as a ball of this many metres, so that the ground it stands on cannot hide it.
const MARKER_RADIUS: f64 = 3.0;

/// A satellite or a vehicle.
#[derive(Clone, Copy)]
pub enum Body<'a> {
    Satellite(&'a Satellite),
    Vehicle(&'a Vehicle, Rgba),
}

#[derive(Clone, Copy)]
pub struct Placement {
    /// Earth-centred, as drawn.
    pub position: DVec3,
    pub verdict: Verdict,
}

#[derive(Clone, Copy)]
enum Motion {
    Orbit(Ephemeris),
    /// `radius` is the metres of the ball that is culled.
    Track {
        flies: bool,
        radius: f64,
    },
}

pub struct FleetObject {
    /// Its layer, and its number among that layer's satellites or vehicles.
    pub layer: usize,
    number: usize,
    motion: Motion,
    /// `None` for a satellite that has decayed, or whose elements are years from the time.
    pub placement: Option<Placement>,
}

#[derive(Default)]
pub struct Fleet {
    pub layers: Vec<Arc<MovingObjects>>,
    pub objects: Vec<FleetObject>,
    pub epochs: Epochs,
    pub counts: Counts,
}

impl Body<'_> {
    pub fn name(&self) -> &str {
        match self {
            Self::Satellite(satellite) => &satellite.elements.name,
            Self::Vehicle(vehicle, _) if vehicle.name.is_empty() => "Track",
            Self::Vehicle(vehicle, _) => &vehicle.name,
        }
    }
}

async fn flies(stack: &Stack, vehicle: &Vehicle) -> Result<bool, LoadError> {
    Ok(match vehicle.altitude {
        Altitude::Clamped | Altitude::ClampedRecording => false,
        Altitude::OverSea | Altitude::OverGround => true,
        Altitude::Recorded => is_aloft(stack, vehicle.path.fixes()).await?,
    })
}

/// Where a vehicle is, as drawn. It is never under the ground.
pub fn vehicle_position(vehicle: &Vehicle, flies: bool, time: f64, tree: &Quadtree) -> Geodetic {
    let fix = vehicle.path.at(time);
    let ground = tree.height_at(fix.lon, fix.lat).unwrap_or(0.0);
    let exaggeration = tree.planet().exaggeration;
    let height = match (fix.height.filter(|_| flies), vehicle.altitude) {
        (None, _) => ground,
        (Some(metres), Altitude::OverGround) => ground + f64::from(metres) * exaggeration,
        (Some(metres), _) => f64::from(metres + sea_level(fix.lon, fix.lat)) * exaggeration,
    };
    Geodetic::new(fix.lon, fix.lat, height.max(ground))
}

/// Whether a segment stays outside a sphere round the Earth's centre.
fn misses_sphere(from: DVec3, to: DVec3, radius: f64) -> bool {
    let way = to - from;
    let share = (-from.dot(way) / way.length_squared()).clamp(0.0, 1.0);
    let nearest = from + way * share;
    nearest.length_squared() > radius * radius
}

impl Fleet {
    /// It reads the ground under the tracks, to tell which of them fly.
    pub async fn new(stack: &Stack, layers: Vec<Arc<MovingObjects>>) -> Result<Self, LoadError> {
        let mut objects = Vec::new();
        for (layer, own) in layers.iter().enumerate() {
            let object = |number, motion| FleetObject {
                layer,
                number,
                motion,
                placement: None,
            };
            objects.extend(
                (0..own.satellites.len())
                    .map(|number| object(number, Motion::Orbit(Ephemeris::default()))),
            );
            let corners = own.model.iter().flat_map(|model| model.positions());
            let radius = corners.map(DVec3::length).fold(MARKER_RADIUS, f64::max);
            for (number, (vehicle, _)) in own.vehicles.iter().enumerate() {
                objects.push(object(
                    number,
                    Motion::Track {
                        flies: flies(stack, vehicle).await?,
                        radius,
                    },
                ));
            }
        }
        let epochs = Epochs::of(layers.iter().flat_map(|layer| &layer.satellites));
        Ok(Self {
            layers,
            objects,
            epochs,
            counts: Counts::default(),
        })
    }

    pub fn body(&self, object: &FleetObject) -> Body<'_> {
        let layer = &self.layers[object.layer];
        match object.motion {
            Motion::Orbit(_) => Body::Satellite(&layer.satellites[object.number]),
            Motion::Track { .. } => Body::Vehicle(
                &layer.vehicles[object.number].0,
                layer.vehicles[object.number].1,
            ),
        }
    }

    /// From the start of the first track to the end of the last; `None` if there are no vehicles.
    pub fn track_times(&self) -> Option<RangeInclusive<f64>> {
        let times = self
            .layers
            .iter()
            .flat_map(|layer| &layer.vehicles)
            .map(|(vehicle, _)| vehicle.path.times());
        times.reduce(|a, b| a.start().min(*b.start())..=a.end().max(*b.end()))
    }

    /// One object's position, with no culling.
    pub fn position_of(&self, object: &FleetObject, time: f64, tree: &Quadtree) -> Option<DVec3> {
        match (self.body(object), object.motion) {
            (Body::Satellite(satellite), Motion::Orbit(mut ephemeris)) => {
                ephemeris.position(satellite, time)
            }
            (Body::Vehicle(vehicle, _), Motion::Track { flies, .. }) => Some(
                Ellipsoid::WGS84
                    .to_ecef(vehicle_position(vehicle, flies, time, tree))
                    .0,
            ),
            _ => None,
        }
    }

    /// Places every object, and gives it a verdict.
    pub fn update(&mut self, time: f64, eye: Ecef, visibility: &Visibility, ground: &DrawnGround) {
        let tree = ground.tree();
        let _span = tracing::debug_span!("fleet").entered();
        let to_earth = Ephemeris::to_earth(time);
        // The skyline is conservative among near cliffs, so from down there a ray settles each satellite that passes it.
        let highest_ground = f64::from(HeightRange::EARTH.high) * tree.planet().exaggeration;
        let casts_rays = visibility.finished_skyline.is_some()
            && Ellipsoid::WGS84.to_geodetic(eye).height < highest_ground;
        let ground_radius = Ellipsoid::WGS84.radii().max_element() + highest_ground;
        let verdict = |position: DVec3, radius: f64| {
            let is_point = radius == 0.0;
            // From space, most sight lines pass over all ground, and need no test against the skyline.
            if is_point && misses_sphere(eye.0, position, ground_radius) {
                return visibility.up_to_horizon(Ecef(position), radius);
            }
            match visibility.of_ball(Ecef(position), radius) {
                Verdict::Drawn if casts_rays && is_point && ground.blocks(eye.0, position) => {
                    Verdict::Terrain
                }
                verdict => verdict,
            }
        };
        self.counts = Counts::default();
        for object in &mut self.objects {
            let layer = &self.layers[object.layer];
            let ball = match &mut object.motion {
                Motion::Orbit(ephemeris) => ephemeris
                    .inertial(&layer.satellites[object.number], time)
                    .map(|inertial| (to_earth * inertial, 0.0)),
                Motion::Track { flies, radius } => {
                    let position =
                        vehicle_position(&layer.vehicles[object.number].0, *flies, time, tree);
                    Some((Ellipsoid::WGS84.to_ecef(position).0, *radius))
                }
            };
            object.placement = ball.map(|(position, radius)| Placement {
                position,
                verdict: verdict(position, radius),
            });
            if let Some(placement) = object.placement {
                self.counts.add(placement.verdict);
            }
        }
    }
}

impl FleetObject {
    /// The metres from a vehicle's position to the furthest part of its model.
    pub fn radius(&self) -> f64 {
        match self.motion {
            Motion::Orbit(_) => 0.0,
            Motion::Track { radius, .. } => radius,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_segment_misses_a_sphere_only_if_all_of_it_is_outside() {
        let far = DVec3::new(5.0, 0.0, 0.0);
        assert!(misses_sphere(far, DVec3::new(1.1, 0.0, 0.0), 1.0));
        assert!(misses_sphere(far, DVec3::new(-5.0, 2.1, 0.0), 1.0));
        assert!(!misses_sphere(far, DVec3::new(-5.0, 2.0, 0.0), 1.0));
        assert!(!misses_sphere(DVec3::new(0.9, 0.0, 0.0), far, 1.0));
    }
}
