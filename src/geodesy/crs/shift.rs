//! The shifts that take a datum's longitudes and latitudes to WGS84.

use glam::{DVec2, DVec3};

use crate::geodesy::{Ecef, Ellipsoid, Geodetic, Region, longitude_near};

const ARC_SECONDS_PER_DEGREE: f64 = 3600.0;
const PER_MILLION: f64 = 1e-6;

/// One transformation to WGS84, which needs no grid.
#[derive(Clone, Copy)]
pub struct DatumShift {
    /// The area of use.
    pub area: Region,
    /// Whether this is a null shift that stands in for an unpublished one.
    pub is_ballpark: bool,
    /// Degrees added to longitude and latitude, before the Helmert transformation.
    offset: DVec2,
    helmert: Option<Helmert>,
}

/// A seven-parameter transformation of Earth-centred coordinates, in the position vector convention.
#[derive(Clone, Copy)]
struct Helmert {
    source: Ellipsoid,
    translation: DVec3,
    /// In radians.
    rotation: DVec3,
    /// The scale factor less 1.
    growth: f64,
}

impl Helmert {
    fn displacement(&self, point: DVec3) -> DVec3 {
        self.translation + self.rotation.cross(point) + self.growth * point
    }
}

/// Converts a position from one ellipsoid to another, applying `by` in Earth-centred coordinates.
fn moved(place: DVec2, from: &Ellipsoid, to: &Ellipsoid, by: impl Fn(DVec3) -> DVec3) -> DVec2 {
    let point = from.to_ecef(Geodetic::new(place.x, place.y, 0.0)).0;
    let moved = to.to_geodetic(Ecef(point + by(point)));
    DVec2::new(longitude_near(moved.lon, place.x), moved.lat)
}

impl DatumShift {
    pub const BALLPARK: Self = Self {
        area: Region::WORLD,
        is_ballpark: true,
        offset: DVec2::ZERO,
        helmert: None,
    };

    /// `offset` is in arc seconds. `helmert` is empty, or holds the source ellipsoid's semi-axes, three translations in
    /// metres, three rotations in arc seconds and a scale in parts per million.
    pub fn new(area: Region, is_ballpark: bool, offset: DVec2, helmert: &[f64]) -> Self {
        let helmert = match *helmert {
            [major, minor, x, y, z, about_x, about_y, about_z, scale] => Some(Helmert {
                source: Ellipsoid::new(major, major, minor),
                translation: DVec3::new(x, y, z),
                rotation: (DVec3::new(about_x, about_y, about_z) / ARC_SECONDS_PER_DEGREE)
                    .map(f64::to_radians),
                growth: scale * PER_MILLION,
            }),
            _ => None,
        };
        Self {
            area,
            is_ballpark,
            offset: offset / ARC_SECONDS_PER_DEGREE,
            helmert,
        }
    }

    pub fn apply(&self, place: DVec2) -> DVec2 {
        let place = place + self.offset;
        self.helmert.map_or(place, |helmert| {
            let forwards = |point| helmert.displacement(point);
            moved(place, &helmert.source, &Ellipsoid::WGS84, forwards)
        })
    }

    pub fn undo(&self, place: DVec2) -> DVec2 {
        let place = self.helmert.map_or(place, |helmert| {
            let backwards = |point| -helmert.displacement(point);
            moved(place, &Ellipsoid::WGS84, &helmert.source, backwards)
        });
        place - self.offset
    }
}
