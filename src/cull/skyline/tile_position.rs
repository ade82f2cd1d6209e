//! A tile's position in the skyline's frame.

use glam::Vec2;
use wide::f32x4;

use super::frame::{FURTHEST_FALL, SkylineFrame};

/// One coordinate of a tile's ground, which is bilinear between its corners.
#[derive(Clone, Copy)]
pub struct Bilinear {
    north_west: f32,
    eastward: f32,
    southward: f32,
    twist: f32,
    /// The maximum difference from the value at the tile's centre.
    pub reach: f32,
}

#[derive(Clone, Copy)]
pub struct TilePosition {
    pub across: Bilinear,
    pub depth: Bilinear,
}

impl Bilinear {
    #[inline]
    fn new(corners: f32x4) -> Self {
        let [north_west, north_east, south_west, south_east] = corners.to_array();
        let eastward = north_east - north_west;
        let southward = south_west - north_west;
        let twist = south_east - south_west - eastward;
        Self {
            north_west,
            eastward,
            southward,
            twist,
            reach: (eastward.abs() + southward.abs()) / 2.0 + twist.abs(),
        }
    }

    #[inline]
    pub fn at(&self, east: f32x4, south: f32x4) -> f32x4 {
        (south * self.twist + self.eastward) * east + (south * self.southward + self.north_west)
    }

    /// The eastward position at which the coordinate is zero, for each southward position.
    #[inline]
    pub fn zero_at(&self, south: f32x4) -> f32x4 {
        -(south * self.southward + self.north_west) / (south * self.twist + self.eastward)
    }

    /// The same function with east and south swapped.
    #[inline]
    pub fn turned(self) -> Self {
        Self {
            eastward: self.southward,
            southward: self.eastward,
            ..self
        }
    }

    #[inline]
    pub fn less(self, other: Self, times: f32) -> Self {
        Self {
            north_west: self.north_west - other.north_west * times,
            eastward: self.eastward - other.eastward * times,
            southward: self.southward - other.southward * times,
            twist: self.twist - other.twist * times,
            reach: self.reach + other.reach * times.abs(),
        }
    }
}

impl TilePosition {
    /// `corners` are north-west, north-east, south-west and south-east. `None` if the tile is too far round the
    /// globe.
    #[inline]
    pub fn new(frame: &SkylineFrame, middle: &[f32x4; 3], corners: &[f32x4; 3]) -> Option<Self> {
        let places = frame.locate(middle, corners);
        places
            .fall
            .simd_lt(f32x4::splat(FURTHEST_FALL))
            .all()
            .then(|| Self {
                across: Bilinear::new(places.across),
                depth: Bilinear::new(places.depth),
            })
    }

    /// How squarely the tile's rows and columns cross the view direction, from 0 to 1. For a near tile, both do.
    pub fn crossing(&self) -> Vec2 {
        let of = |term: fn(&Bilinear) -> f32| Vec2::new(term(&self.across), term(&self.depth));
        let middle = of(|plane| plane.north_west + (plane.eastward + plane.southward) / 2.0);
        let distance = middle.length();
        let sine = |side: Vec2| middle.perp_dot(side).abs() / (distance * side.length());
        let spread = of(|plane| plane.reach).max_element() / distance;
        Vec2::new(
            sine(of(|plane| plane.eastward)),
            sine(of(|plane| plane.southward)),
        ) + spread
    }
}
