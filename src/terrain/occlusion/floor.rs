//! The occluders of the horizon test: two shapes, each of which can be lowered to a fixed set of floors.

use crate::{cull::Occluder, geodesy::Ellipsoid};

/// The depths to which the occluder can be lowered, in metres for a planet the size of the Earth.
/// An occludee point holds only for the radii it was made with, so each tile keeps one for every depth.
const DEPTHS: [f64; 21] = [
    0.0, 0.25, 1.0, 4.0, 12.0, 30.0, 60.0, 110.0, 250.0, 500.0, 1e3, 2e3, 3e3, 4.5e3, 6.5e3, 9e3,
    12e3, 24e3, 5e4, 1e5, 3e5,
];
/// One more than there are depths: under the last there is no occluder.
pub const FLOORS: usize = DEPTHS.len() + 1;
/// Lets ground that lies exactly on a floor count as above it, despite rounding.
const RADIUS_ROUNDING: f64 = 1e-15;

/// How far the occluder is lowered. A greater floor is a deeper one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Floor(u8);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OccluderShape {
    Sphere,
    Ellipsoid,
}

/// A value for each [`OccluderShape`].
#[derive(Clone, Copy, Default)]
pub struct ByShape<T> {
    pub sphere: T,
    pub ellipsoid: T,
}

impl Floor {
    pub fn at(index: usize) -> Self {
        Self(index as u8)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// The highest floor that is not above this radius of scaled space.
    pub fn under(radius: f64) -> Self {
        let mut floors = (0..DEPTHS.len()).map(Self::at);
        let found = floors.find(|floor| floor.scale() <= radius + RADIUS_ROUNDING);
        found.unwrap_or(Self::at(DEPTHS.len()))
    }

    /// The size of the occluder here, as a share of its full size; NaN where there is none.
    pub fn scale(self) -> f64 {
        let depth = DEPTHS.get(self.index());
        depth.map_or(f64::NAN, |depth| 1.0 - depth / Ellipsoid::WGS84.radii().z)
    }
}

impl OccluderShape {
    pub const BOTH: [Self; 2] = [Self::Sphere, Self::Ellipsoid];

    pub fn occluder(self, ellipsoid: &Ellipsoid) -> Occluder {
        match self {
            Self::Sphere => Occluder::sphere(ellipsoid),
            Self::Ellipsoid => Occluder::ellipsoid(ellipsoid),
        }
    }
}

impl<T> std::ops::Index<OccluderShape> for ByShape<T> {
    type Output = T;

    #[inline]
    fn index(&self, shape: OccluderShape) -> &T {
        match shape {
            OccluderShape::Sphere => &self.sphere,
            OccluderShape::Ellipsoid => &self.ellipsoid,
        }
    }
}

impl<T> std::ops::IndexMut<OccluderShape> for ByShape<T> {
    fn index_mut(&mut self, shape: OccluderShape) -> &mut T {
        match shape {
            OccluderShape::Sphere => &mut self.sphere,
            OccluderShape::Ellipsoid => &mut self.ellipsoid,
        }
    }
}
