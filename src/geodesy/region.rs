//! Rectangles of longitude and latitude.

use glam::DVec2;

use super::{Geodetic, plane::Extent};

/// Degrees by which bounds may overshoot the world: some tilers add half a pixel.
const OVERSHOOT: f64 = 0.5;
/// Bounds at least this wide are a rounded 360°.
const ALL_ROUND: f64 = 359.999;
/// A region at least this many degrees wide, and the next constant high, counts as global.
const WORLDLY_WIDTH: f64 = 300.0;
const WORLDLY_HEIGHT: f64 = 100.0;

/// The same meridian, from -180 up to 180 degrees.
pub fn wrap_longitude(lon: f64) -> f64 {
    (lon + 180.0).rem_euclid(360.0) - 180.0
}

/// `lon` plus the multiple of 360° that brings it nearest to `other`.
pub fn longitude_near(lon: f64, other: f64) -> f64 {
    lon - 360.0 * ((lon - other) / 360.0).round()
}

/// A rectangle in degrees. One that crosses the antimeridian has `east` above 180.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Region {
    pub west: f64,
    pub south: f64,
    pub east: f64,
    pub north: f64,
}

impl Region {
    pub const WORLD: Self = Self {
        west: -180.0,
        south: -90.0,
        east: 180.0,
        north: 90.0,
    };

    /// Reads bounds as manifests give them. `None` if they enclose nothing or cannot be degrees.
    pub fn from_bounds([west, south, east, north]: [f64; 4]) -> Option<Self> {
        let width = if east < west {
            east + 360.0 - west
        } else {
            east - west
        };
        let has_longitudes = west.abs() <= 360.0 + OVERSHOOT && east.abs() <= 360.0 + 180.0;
        let has_latitudes = south >= -90.0 - OVERSHOOT && north <= 90.0 + OVERSHOOT;
        let (west, width) = if width >= ALL_ROUND {
            (-180.0, 360.0)
        } else {
            (wrap_longitude(west), width)
        };
        let south = south.max(-90.0);
        let north = north.min(90.0);
        (has_longitudes && has_latitudes && width > 0.0 && north > south).then_some(Self {
            west,
            south,
            east: west + width,
            north,
        })
    }

    /// About a centimetre round a place.
    pub fn speck(lon: f64, lat: f64) -> Self {
        const HALF: f64 = 1e-7;
        Self {
            west: lon,
            south: lat,
            east: lon,
            north: lat,
        }
        .grown(HALF)
    }

    pub fn bounds(&self) -> [f64; 4] {
        [self.west, self.south, self.east, self.north]
    }

    pub fn extent(&self) -> Extent {
        Extent {
            min: DVec2::new(self.west, self.south),
            max: DVec2::new(self.east, self.north),
        }
    }

    pub fn width(&self) -> f64 {
        self.east - self.west
    }

    pub fn height(&self) -> f64 {
        self.north - self.south
    }

    /// The place `u` of the way east and `v` of the way south.
    pub fn at(&self, u: f64, v: f64) -> Geodetic {
        Geodetic::new(
            self.west + u * self.width(),
            self.north - v * self.height(),
            0.0,
        )
    }

    pub fn centre(&self) -> Geodetic {
        self.at(0.5, 0.5)
    }

    /// The cosine of the latitude nearest the equator: how wide a degree of longitude gets here.
    pub fn widest_cosine(&self) -> f64 {
        0.0_f64.clamp(self.south, self.north).to_radians().cos()
    }

    pub fn spans_longitude(&self, lon: f64) -> bool {
        (lon - self.west).rem_euclid(360.0) <= self.width()
    }

    pub fn contains(&self, lon: f64, lat: f64) -> bool {
        self.spans_longitude(lon) && (self.south..=self.north).contains(&lat)
    }

    pub fn encloses(&self, other: &Self) -> bool {
        let across = self.width() >= 360.0
            || (other.west - self.west).rem_euclid(360.0) + other.width() <= self.width();
        across && self.south <= other.south && other.north <= self.north
    }

    /// Whether the two share some area; touching edges do not count.
    pub fn overlaps(&self, other: &Self) -> bool {
        let starts_in = |a: &Self, b: &Self| (a.west - b.west).rem_euclid(360.0) < b.width();
        (starts_in(self, other) || starts_in(other, self))
            && self.south < other.north
            && other.south < self.north
    }

    /// With a margin of so many degrees all round, which may run past the poles and the antimeridian.
    pub fn grown(&self, degrees: f64) -> Self {
        Self {
            west: self.west - degrees,
            south: self.south - degrees,
            east: self.east + degrees,
            north: self.north + degrees,
        }
    }

    /// The intersection with `other`, in this region's longitudes. It has two parts if `other` overlaps both ends.
    pub fn parts_in(&self, other: &Self) -> impl Iterator<Item = Self> + use<> {
        let own = *self;
        let other = *other;
        let shared = move |turn: f64| Self {
            west: own.west.max(other.west + turn),
            east: own.east.min(other.east + turn),
            south: own.south.max(other.south),
            north: own.north.min(other.north),
        };
        [-360.0, 0.0, 360.0]
            .into_iter()
            .map(shared)
            .filter(|part| part.west < part.east && part.south < part.north)
    }

    /// In square degrees.
    pub fn area(&self) -> f64 {
        self.width() * self.height()
    }

    /// A rectangle around both, taking the shorter way round.
    pub fn union(&self, other: &Self) -> Self {
        let reach =
            |a: &Self, b: &Self| ((b.west - a.west).rem_euclid(360.0) + b.width()).max(a.width());
        let (first, second) = if reach(self, other) <= reach(other, self) {
            (self, other)
        } else {
            (other, self)
        };
        let width = reach(first, second);
        let (west, east) = if width >= 360.0 {
            (-180.0, 180.0)
        } else {
            (first.west, first.west + width)
        };
        Self {
            west,
            east,
            south: self.south.min(other.south),
            north: self.north.max(other.north),
        }
    }

    /// Whether this is a part of the world, worth flying to, and not nearly all of it.
    pub fn is_regional(&self) -> bool {
        self.width() < WORLDLY_WIDTH || self.height() < WORLDLY_HEIGHT
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_spellings_of_antimeridian_bounds_agree() {
        let fiji = Region::from_bounds([176.0, -20.0, -178.0, -15.0]).unwrap();
        assert_eq!(
            Some(fiji),
            Region::from_bounds([176.0, -20.0, 182.0, -15.0])
        );
        assert!(
            fiji.contains(-179.0, -17.0)
                && fiji.contains(177.0, -17.0)
                && !fiji.contains(0.0, -17.0)
        );
        let east_of_the_line = Region::from_bounds([-180.0, -19.0, -179.0, -16.0]).unwrap();
        assert!(fiji.overlaps(&east_of_the_line) && fiji.encloses(&east_of_the_line));
        assert_eq!(east_of_the_line.union(&fiji), fiji);
    }

    #[test]
    fn bounds_that_are_not_degrees_are_refused() {
        assert_eq!(Region::from_bounds([0.0, 0.0, 2e6, 5e6]), None);
        assert_eq!(Region::from_bounds([0.0, 0.0, 0.0, 0.0]), None);
        assert_eq!(Region::from_bounds([f64::NAN, 0.0, 1.0, 1.0]), None);
    }
}
