//! The horizon test, in the space where the occluder is the unit sphere.

use glam::DVec3;
use wide::f64x4;

use super::{Lanes, PolarPoint, occludee_distance};
use crate::geodesy::{Ecef, Ellipsoid};

/// A position divided by an [`Occluder`]'s radii. It has meaning only for the occluder that made it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaled(pub DVec3);

/// A solid ellipsoid that hides what is behind it. It must lie under all ground that sight lines can cross.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Occluder {
    radii: DVec3,
}

impl Occluder {
    /// The ellipsoid itself.
    pub fn ellipsoid(ellipsoid: &Ellipsoid) -> Self {
        Self {
            radii: ellipsoid.radii(),
        }
    }

    /// The largest sphere inside the ellipsoid.
    pub fn sphere(ellipsoid: &Ellipsoid) -> Self {
        Self {
            radii: DVec3::splat(ellipsoid.radii().min_element()),
        }
    }

    /// The same shape, shrunk until all of it is at least `depth` metres further down.
    #[must_use]
    pub fn lowered(&self, depth: f64) -> Self {
        self.shrunk((1.0 - depth / self.radii.min_element()).max(0.0))
    }

    pub(crate) fn shrunk(&self, factor: f64) -> Self {
        Self {
            radii: self.radii * factor,
        }
    }

    /// The radii in metres along x, y and z.
    pub fn radii(&self) -> DVec3 {
        self.radii
    }

    /// Moves a position into the space where this occluder is the unit sphere.
    pub fn scale(&self, position: Ecef) -> Scaled {
        Scaled(position.0 / self.radii)
    }

    /// One point that stands for all of `points`: when it is hidden, so are they and every triangle between them.
    ///
    /// `None` when they are spread too widely to have one, or one is not finite; then treat them as visible.
    pub fn occludee(&self, points: &[Ecef]) -> Option<Scaled> {
        let scaled = || points.iter().map(|point| self.scale(*point).0);
        let (min, max) = scaled().fold((DVec3::MAX, DVec3::MIN), |(a, b), point| {
            (a.min(point), b.max(point))
        });
        let direction = (min + max).try_normalize()?;
        occludee_distance(scaled().map(|point| PolarPoint::of(point, direction)), 1.0)
            .map(|far| Scaled(direction * far))
    }

    /// What this occluder hides from `eye`. From inside it, that is nothing.
    pub fn horizon(&self, eye: Ecef) -> Horizon {
        let eye = self.scale(eye).0;
        let tangent_squared = eye.length_squared() - 1.0;
        // NaN makes every comparison fail, so an eye inside the occluder needs no special case.
        Horizon {
            occluder: *self,
            eye,
            tangent_squared: if tangent_squared > 0.0 {
                tangent_squared
            } else {
                f64::NAN
            },
        }
    }
}

/// An [`Occluder`] as seen from one eye. Make one in each frame.
#[derive(Clone, Copy, Debug)]
pub struct Horizon {
    occluder: Occluder,
    eye: DVec3,
    tangent_squared: f64,
}

/// The numbers of one point test. The point is hidden when `k > h` and `k² > cone`.
#[derive(Clone, Copy, Debug)]
pub struct HorizonTerms {
    pub h: f64,
    pub k: f64,
    pub cone: f64,
}

impl HorizonTerms {
    pub fn behind_plane(&self) -> bool {
        self.k > self.h
    }

    pub fn inside_cone(&self) -> bool {
        self.k * self.k > self.cone
    }
}

impl Horizon {
    /// Whether the occluder hides a point. Anything not finite is visible.
    #[inline]
    pub fn hides(&self, point: Scaled) -> bool {
        let terms = self.terms(point);
        terms.behind_plane() & terms.inside_cone()
    }

    /// Whether the occluder hides all of a ball, with `radius` in metres.
    #[inline]
    pub fn hides_sphere(&self, centre: Ecef, radius: f64) -> bool {
        let offset = self.occluder.scale(centre).0 - self.eye;
        let h = self.tangent_squared;
        let k = -offset.dot(self.eye);
        let reach = radius / self.occluder.radii.min_element();
        let off_axis = (offset.length_squared() * (h + 1.0) - k * k).max(0.0);
        k - h > reach * (h + 1.0).sqrt() && k - (off_axis * h).sqrt() > reach * (h + 1.0)
    }

    /// [`Self::hides`] for four points, given as their x, y and z.
    #[inline]
    pub(crate) fn hides_four(&self, [x, y, z]: [f64x4; 3]) -> Lanes {
        let eye = self.eye;
        let h = f64x4::splat(self.tangent_squared);
        let x = eye.x - x;
        let y = eye.y - y;
        let z = eye.z - z;
        let k = x * eye.x + y * eye.y + z * eye.z;
        let behind_plane = k.simd_gt(h);
        let inside_cone = (k * k).simd_gt(h * (x * x + y * y + z * z));
        Lanes::from_bits((behind_plane & inside_cone).to_bitmask())
    }

    #[inline]
    pub(crate) fn terms(&self, Scaled(point): Scaled) -> HorizonTerms {
        let offset = point - self.eye;
        let h = self.tangent_squared;
        HorizonTerms {
            h,
            k: -offset.dot(self.eye),
            cone: h * offset.length_squared(),
        }
    }

    pub(crate) fn occluder(&self) -> Occluder {
        self.occluder
    }

    /// The point of the horizon circle at `angle` radians round it; `None` from inside the occluder.
    pub(crate) fn circle(&self, angle: f64) -> Option<Ecef> {
        let squared = self.tangent_squared + 1.0;
        let (across, along) = self.eye.try_normalize()?.any_orthonormal_pair();
        let rim =
            (across * angle.cos() + along * angle.sin()) * (self.tangent_squared / squared).sqrt();
        Some(Ecef((self.eye / squared + rim) * self.occluder.radii))
            .filter(|point| point.0.is_finite())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{geodesy::Geodetic, testing::segment_depth};

    fn shapes() -> impl Strategy<Value = Ellipsoid> {
        prop_oneof![
            Just(Ellipsoid::WGS84),
            (1e3..1e7).prop_map(|radius| Ellipsoid::new(radius, radius, radius)),
            (1e6..4e6, 1e6..4e6, 1e6..4e6).prop_map(|(x, y, z)| Ellipsoid::new(x, y, z)),
        ]
    }

    fn above() -> impl Strategy<Value = Geodetic> {
        (-180.0..180.0, -90.0..90.0, 0.0..7.5)
            .prop_map(|(lon, lat, power)| Geodetic::new(lon, lat, 10_f64.powf(power)))
    }

    /// A dozen points round a place, from very close together to 40° apart.
    fn scattered(shape: &Ellipsoid, centre: Geodetic, random: &mut fastrand::Rng) -> Vec<Ecef> {
        let spread = 40.0 * random.f64().powi(3);
        let relief = shape.radii().min_element() * 0.01 * random.f64();
        let mut off = |size: f64| (random.f64() - 0.5) * size;
        let mut place = || {
            Geodetic::new(
                centre.lon + off(spread),
                centre.lat + off(spread),
                off(relief),
            )
        };
        (0..12).map(|_| shape.to_ecef(place())).collect()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(4096))]

        #[test]
        fn the_point_test_agrees_with_a_segment_intersection(
            shape in shapes(), eye in above(), point in above(),
        ) {
            let eye = shape.to_ecef(eye);
            let point = shape.to_ecef(point);
            let depth = segment_depth(shape.radii(), eye.0, point.0);
            prop_assume!(depth.abs() > 1e-10);

            let occluder = Occluder::ellipsoid(&shape);
            let horizon = occluder.horizon(eye);
            let scaled = occluder.scale(point);
            prop_assert_eq!(horizon.hides(scaled), depth > 0.0);

            let four_times = scaled.0.to_array().map(f64x4::splat);
            let expected = if depth > 0.0 { Lanes::ALL } else { Lanes::NONE };
            prop_assert_eq!(horizon.hides_four(four_times), expected);
        }

        #[test]
        fn a_hidden_ball_has_no_visible_point(
            shape in shapes(), eye in above(), centre in above(), towards in above(),
            radius in 0.0..1e6,
        ) {
            let eye = shape.to_ecef(eye);
            let centre = shape.to_ecef(centre);
            if Occluder::ellipsoid(&shape).horizon(eye).hides_sphere(centre, radius) {
                let point = centre.0 + towards.local_frame().up * radius;
                prop_assert!(segment_depth(shape.radii(), eye.0, point) > 0.0);
            }
        }

        #[test]
        fn a_hidden_occludee_means_hidden_triangles(
            shape in shapes(), eye in above(), centre in above(), seed: u64,
        ) {
            let mut random = fastrand::Rng::with_seed(seed);
            let points = scattered(&shape, centre, &mut random);
            let occluder = Occluder::ellipsoid(&shape);
            let eye = shape.to_ecef(eye);
            let occludee = occluder.occludee(&points);
            if occludee.is_some_and(|point| occluder.horizon(eye).hides(point)) {
                for &[Ecef(a), Ecef(b), Ecef(c)] in points.array_windows() {
                    let inner = a.lerp(b, random.f64()).lerp(c, random.f64());
                    for point in [a, b, c, inner] {
                        prop_assert!(segment_depth(shape.radii(), eye.0, point) > -1e-12);
                    }
                }
            }
        }
    }

    #[test]
    fn nothing_is_hidden_from_inside_or_when_not_finite() {
        let occluder = Occluder::ellipsoid(&Ellipsoid::WGS84);
        let far_side = Scaled(DVec3::NEG_X * 1.1);
        let outside = occluder.horizon(Ecef(DVec3::X * 7e6));
        assert!(outside.hides(far_side) && outside.hides_sphere(Ecef(DVec3::NEG_X * 7e6), 1e6));
        assert!(!occluder.horizon(Ecef(DVec3::X * 6e6)).hides(far_side));
        assert!(!occluder.horizon(Ecef(DVec3::NAN)).hides(far_side));
        assert!(
            !outside.hides(Scaled(DVec3::NAN))
                && !outside.hides(Scaled(DVec3::new(f64::NEG_INFINITY, 0.0, 0.0)))
        );
    }

    #[test]
    fn a_hemisphere_or_a_broken_vertex_has_no_occludee() {
        let occluder = Occluder::ellipsoid(&Ellipsoid::WGS84);
        assert_eq!(
            occluder.occludee(&[DVec3::X, DVec3::Y, DVec3::NEG_Y].map(|up| Ecef(up * 6.4e6))),
            None
        );
        assert_eq!(
            occluder.occludee(&[Ecef(DVec3::X * 6.4e6), Ecef(DVec3::NAN)]),
            None
        );
        assert_eq!(occluder.occludee(&[]), None);
    }
}
