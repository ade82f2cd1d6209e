//! The geometry of a slice through the culling camera, a tile and the Earth's centre.

use std::f64::consts::PI;

use bevy::math::{DVec2, DVec3};

use crate::{
    geodesy::{Ecef, Ellipsoid},
    quadtree::{Explanation, Quadtree},
};

const EARTH: Ellipsoid = Ellipsoid::WGS84;
const STEPS: usize = 120;
/// The slice spans this many times the angle from eye to tile, and this share of the tile's size more at each end.
const ANGLE_MARGIN: f64 = 1.15;
const TILE_MARGIN: f64 = 0.8;

/// Everything is in metres in the slice's plane, with the point halfway between eye and tile straight up.
pub struct Slice {
    pub eye: DVec2,
    /// The tile's occludee point, or its centre if it has none.
    pub target: DVec2,
    pub ground: Vec<GroundPoint>,
    /// Empty in a mode that has no horizon.
    pub occluder: Vec<DVec2>,
    pub tangents: Option<Tangents>,
}

pub struct GroundPoint {
    pub place: DVec2,
    pub is_in_tile: bool,
}

/// Where lines from the eye touch the occluder. The horizon plane passes through both.
pub struct Tangents {
    pub behind: DVec2,
    pub ahead: DVec2,
}

struct Plane {
    across: DVec3,
    up: DVec3,
}

impl Plane {
    fn between(from: DVec3, to: DVec3) -> Self {
        let across = (to - from).normalize_or(from.any_orthonormal_vector());
        let up = (from + to).normalize_or(across.any_orthonormal_vector());
        Self { across, up }
    }

    fn flatten(&self, point: DVec3) -> DVec2 {
        DVec2::new(point.dot(self.across), point.dot(self.up))
    }

    /// Directions from the Earth's centre, to `half_angle` radians on either side of straight up.
    fn fan(&self, half_angle: f64) -> Vec<DVec3> {
        let direction = |step: usize| {
            let angle = (step as f64 / STEPS as f64 * 2.0 - 1.0) * half_angle;
            self.up * angle.cos() + self.across * angle.sin()
        };
        (0..=STEPS).map(direction).collect()
    }

    /// In scaled space the plane cuts a unit circle, whose tangents are easy. `None` from inside it.
    fn tangents(&self, eye: DVec3, radii: DVec3) -> Option<Tangents> {
        let eye = eye / radii;
        let forward = (self.across / radii).reject_from(eye).normalize_or_zero();
        let middle = eye / eye.length_squared();
        let half_chord = forward * (1.0 - 1.0 / eye.length_squared()).sqrt();
        half_chord.is_finite().then(|| Tangents {
            behind: self.flatten((middle - half_chord) * radii),
            ahead: self.flatten((middle + half_chord) * radii),
        })
    }
}

fn on_ellipsoid(radii: DVec3, direction: DVec3) -> DVec3 {
    direction / (direction / radii).length()
}

impl Slice {
    pub fn new(
        tree: &Quadtree,
        tile: &Explanation,
        eye: DVec3,
        occluder_radii: Option<DVec3>,
    ) -> Self {
        let region = tile.stop.patch.region();
        let to_eye = eye.normalize_or(DVec3::Z);
        let to_tile = EARTH.to_ecef(region.centre()).0.normalize();
        let plane = Plane::between(to_eye, to_tile);
        let half_angle = to_eye.angle_between(to_tile) / 2.0 * ANGLE_MARGIN
            + region.height().to_radians() * TILE_MARGIN;
        let directions = plane.fan(half_angle.min(PI));

        let ground_point = |direction: &DVec3| {
            let place = EARTH.to_geodetic(Ecef(on_ellipsoid(EARTH.radii(), *direction)));
            let height = tree.height_at(place.lon, place.lat).unwrap_or(0.0);
            GroundPoint {
                place: plane.flatten(EARTH.to_ecef(place.at_height(height)).0),
                is_in_tile: region.contains(place.lon, place.lat),
            }
        };
        let outline = |radii| {
            directions
                .iter()
                .map(|direction| plane.flatten(on_ellipsoid(radii, *direction)))
                .collect()
        };
        let target = tile
            .occludee
            .map_or(tile.bounds.centre, |point| point.position.0);
        Self {
            eye: plane.flatten(eye),
            target: plane.flatten(target),
            ground: directions.iter().map(ground_point).collect(),
            occluder: occluder_radii.map(outline).unwrap_or_default(),
            tangents: occluder_radii.and_then(|radii| plane.tangents(eye, radii)),
        }
    }

    /// The least and the greatest corner of a box round it.
    pub fn extent(&self) -> [DVec2; 2] {
        let ground = self.ground.iter().map(|point| point.place);
        let points = ground
            .chain(self.occluder.iter().copied())
            .chain([self.eye, self.target]);
        [
            points.clone().fold(DVec2::MAX, DVec2::min),
            points.fold(DVec2::MIN, DVec2::max),
        ]
    }
}
