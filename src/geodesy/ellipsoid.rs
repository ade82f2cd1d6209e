//! Conversions between geodetic and Earth-centred coordinates.

use glam::DVec3;

/// An Earth-centred position in metres: x points to 0°E on the equator and z to the north pole.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ecef(pub DVec3);

/// A position by longitude, latitude and height.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Geodetic {
    /// Degrees east.
    pub lon: f64,
    /// Degrees north.
    pub lat: f64,
    /// Metres above the ellipsoid.
    pub height: f64,
}

/// Unit vectors east, north and up at one place.
#[derive(Clone, Copy, Debug)]
pub struct LocalFrame {
    pub east: DVec3,
    pub north: DVec3,
    pub up: DVec3,
}

impl Geodetic {
    /// A position from degrees east, degrees north and metres above the ellipsoid.
    pub const fn new(lon: f64, lat: f64, height: f64) -> Self {
        Self { lon, lat, height }
    }

    pub(crate) fn at_height(self, height: f64) -> Self {
        Self { height, ..self }
    }

    pub(crate) fn local_frame(self) -> LocalFrame {
        let (sin_lon, cos_lon) = self.lon.to_radians().sin_cos();
        let (sin_lat, cos_lat) = self.lat.to_radians().sin_cos();
        LocalFrame {
            east: DVec3::new(-sin_lon, cos_lon, 0.0),
            north: DVec3::new(-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat),
            up: DVec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
        }
    }
}

/// The reference shape of a planet. Its three radii may all differ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipsoid {
    radii: DVec3,
}

impl Ellipsoid {
    /// The Earth.
    pub const WGS84: Self = Self {
        radii: DVec3::new(6_378_137.0, 6_378_137.0, 6_356_752.314_245_179),
    };

    /// An ellipsoid with these radii in metres along x, y and z.
    ///
    /// # Panics
    /// If a radius is not positive and finite.
    pub fn new(x: f64, y: f64, z: f64) -> Self {
        let radii = DVec3::new(x, y, z);
        assert!(
            radii.is_finite() && radii.min_element() > 0.0,
            "radii must be positive and finite, not {radii}"
        );
        Self { radii }
    }

    /// The radii in metres along x, y and z.
    pub fn radii(&self) -> DVec3 {
        self.radii
    }

    pub(crate) fn mean_radius(&self) -> f64 {
        self.radii.element_sum() / 3.0
    }

    /// The Earth-centred form of a geodetic position.
    pub fn to_ecef(&self, position: Geodetic) -> Ecef {
        let up = position.local_frame().up;
        Ecef(self.surface_with_normal(up) + up * position.height)
    }

    /// The geodetic form of an Earth-centred position. Near the centre, where there are several, it is approximate.
    pub fn to_geodetic(&self, Ecef(point): Ecef) -> Geodetic {
        const MAX_STEPS: usize = 12;
        /// A relative step this small is rounding error, so the iteration has converged.
        const SETTLED: f64 = 1e-14;
        /// r² + t must stay positive, so t stops at this share of the way to -r².
        const SHORT_OF_CENTRE: f64 = 0.999;
        let squares = self.radii * self.radii;
        let excess = (point / self.radii).length() - 1.0;
        let min = -SHORT_OF_CENTRE * squares.min_element();
        // The foot of the normal is point * r² / (r² + t). Newton's method finds the t that puts it on the surface.
        let mut t = (excess * squares.min_element()).max(min);
        for _ in 0..MAX_STEPS {
            let foot = point * self.radii / (squares + t);
            let step = foot.length_squared() * (foot.length() - 1.0)
                / (foot * foot / (squares + t)).element_sum();
            if !step.is_finite() {
                break;
            }
            t = (t + step).max(min);
            if step.abs() < SETTLED * (squares.x + t.abs()) {
                break;
            }
        }
        let up = (point / (squares + t)).normalize_or(DVec3::Z);
        Geodetic {
            lon: up.y.atan2(up.x).to_degrees(),
            lat: up.z.atan2(up.truncate().length()).to_degrees(),
            height: (point - self.surface_with_normal(up)).dot(up),
        }
    }

    pub(crate) fn surface_with_normal(&self, up: DVec3) -> DVec3 {
        let stretched = self.radii * self.radii * up;
        stretched / stretched.dot(up).sqrt()
    }

    /// The distance at which a line enters the ellipsoid grown by `height`. `direction` is a unit vector.
    pub(crate) fn entry(&self, Ecef(origin): Ecef, direction: DVec3, height: f64) -> Option<f64> {
        let radii = self.radii + height;
        let origin = origin / radii;
        let direction = direction / radii;
        let a = direction.length_squared();
        let half_b = origin.dot(direction);
        let discriminant = half_b * half_b - a * (origin.length_squared() - 1.0);
        (discriminant >= 0.0).then(|| (-half_b - discriminant.sqrt()) / a)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn known_points_convert_to_known_metres() {
        let at = |lon, lat, height| Ellipsoid::WGS84.to_ecef(Geodetic::new(lon, lat, height)).0;
        assert!(at(90.0, 0.0, 100.0).distance(DVec3::new(0.0, 6_378_237.0, 0.0)) < 1e-6);
        assert!(at(0.0, -90.0, 0.0).distance(DVec3::new(0.0, 0.0, -6_356_752.314_245)) < 1e-5);
        assert!(
            at(0.0, 45.0, 0.0).distance(DVec3::new(4_517_590.878_8, 0.0, 4_487_348.408_9)) < 1e-3
        );
    }

    #[test]
    fn the_centre_has_a_finite_position() {
        assert!((Ellipsoid::WGS84.to_geodetic(Ecef(DVec3::ZERO)).height + 6_356_752.3).abs() < 1.0);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(512))]
        #[test]
        fn positions_survive_a_round_trip(
            lon in -179.9..179.9, lat in -89.9..89.9, height in -1e5..1e8, is_triaxial: bool,
        ) {
            let triaxial = Ellipsoid::new(3e6, 2.5e6, 2e6);
            let ellipsoid = if is_triaxial { triaxial } else { Ellipsoid::WGS84 };
            let back = ellipsoid.to_geodetic(ellipsoid.to_ecef(Geodetic::new(lon, lat, height)));
            prop_assert!((back.lon - lon).abs() < 1e-9, "{back:?}");
            prop_assert!((back.lat - lat).abs() < 1e-9, "{back:?}");
            prop_assert!((back.height - height).abs() < 1e-5, "{back:?}");
        }
    }
}
