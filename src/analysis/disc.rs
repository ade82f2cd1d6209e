//! The ground within a radius of an observer, and the grids of longitudes and latitudes that cover it.

use std::ops::Range;

use glam::{DVec2, DVec3};

use super::ground::EARTH;
use crate::geodesy::{Ecef, Geodetic, LocalFrame, Region, longitude_near};

/// The disc's extent is found from this many points on its edge, plus a margin for the arcs between them.
const RIM_PLACES: usize = 180;
const RIM_MARGIN: f64 = 1e-3;

#[derive(Clone, Copy)]
pub struct Disc {
    pub observer: Geodetic,
    pub eye: DVec3,
    /// The point of the ellipsoid under the observer.
    pub foot: DVec3,
    pub axes: LocalFrame,
    /// In metres.
    pub radius: f64,
}

/// A regular grid of longitudes and latitudes, row by row from the north-west.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Graticule {
    /// The longitude and latitude of the north-western point.
    pub first: DVec2,
    /// Degrees east to the next column, and south to the next row.
    pub step: DVec2,
    pub columns: usize,
    pub rows: usize,
}

impl Disc {
    pub fn new(observer: Geodetic, radius: f64) -> Self {
        Self {
            observer,
            eye: EARTH.to_ecef(observer).0,
            foot: EARTH.to_ecef(observer.at_height(0.0)).0,
            axes: observer.local_frame(),
            radius,
        }
    }

    /// A point's metres east and north in the observer's tangent plane, where distances in the disc are measured.
    pub fn level(&self, point: DVec3) -> DVec2 {
        let way = point - self.foot;
        DVec2::new(way.dot(self.axes.east), way.dot(self.axes.north))
    }

    /// The point of the ellipsoid straight under a point of the tangent plane.
    pub fn under(&self, level: DVec2) -> DVec3 {
        let in_plane = self.foot + self.axes.east * level.x + self.axes.north * level.y;
        let down = EARTH
            .entry(Ecef(in_plane), -self.axes.up, 0.0)
            .unwrap_or(0.0);
        in_plane - self.axes.up * down
    }

    /// A point's position, with its longitude within 180° of the observer's.
    pub fn place_of(&self, point: DVec3) -> Geodetic {
        let up = (point / (EARTH.radii() * EARTH.radii())).normalize();
        let lon = up.y.atan2(up.x).to_degrees();
        Geodetic::new(
            longitude_near(lon, self.observer.lon),
            up.z.atan2(up.truncate().length()).to_degrees(),
            0.0,
        )
    }

    /// The bounding region of a wedge of the disc. Angles count from east.
    pub fn extent(&self, angles: Range<f64>) -> Region {
        let radius = self.radius * (1.0 + RIM_MARGIN);
        let share = |step: usize| step as f64 / RIM_PLACES as f64;
        let on_rim =
            |step| DVec2::from_angle(angles.start + (angles.end - angles.start) * share(step));
        let sides = [angles.start, angles.end].map(DVec2::from_angle);
        let mut min = DVec2::new(self.observer.lon, self.observer.lat);
        let mut max = min;
        for step in 0..=RIM_PLACES {
            for level in [on_rim(step), sides[0] * share(step), sides[1] * share(step)] {
                let place = self.place_of(self.under(level * radius));
                min = min.min(DVec2::new(place.lon, place.lat));
                max = max.max(DVec2::new(place.lon, place.lat));
            }
        }
        let pole = self.observer.lat.signum();
        let to_pole = self.foot.distance(DVec3::Z * EARTH.radii().z * pole);
        if to_pole < radius * (1.0 + RIM_MARGIN) {
            min = DVec2::new(self.observer.lon - 180.0, min.y.min(90.0 * pole));
            max = DVec2::new(self.observer.lon + 180.0, max.y.max(90.0 * pole));
        }
        Region {
            west: min.x,
            south: min.y,
            east: max.x,
            north: max.y,
        }
    }
}

impl Graticule {
    /// The smallest grid that covers `region` and has its points at whole steps from `anchor`.
    pub fn around(region: &Region, anchor: DVec2, step: DVec2) -> Self {
        let min = ((DVec2::new(region.west, region.south) - anchor) / step).floor();
        let max = ((DVec2::new(region.east, region.north) - anchor) / step).ceil();
        let size = (max - min + 1.0).as_usizevec2();
        Self {
            first: anchor + DVec2::new(min.x, max.y) * step,
            step,
            columns: size.x,
            rows: size.y,
        }
    }

    pub fn count(&self) -> usize {
        self.columns.saturating_mul(self.rows)
    }

    pub fn lon(&self, column: usize) -> f64 {
        self.first.x + column as f64 * self.step.x
    }

    pub fn lat(&self, row: usize) -> f64 {
        self.first.y - row as f64 * self.step.y
    }

    /// The square metres of the ellipsoid in a cell round one of a row's points.
    pub fn cell_area(&self, row: usize) -> f64 {
        let radii = EARTH.radii();
        let (sin, cos) = self.lat(row).to_radians().sin_cos();
        // The product of the two radii of curvature.
        let curvature = (radii.x * radii.x * radii.z
            / ((radii.x * cos).powi(2) + (radii.z * sin).powi(2)))
        .powi(2);
        curvature * cos.max(0.0) * self.step.x.to_radians() * self.step.y.to_radians()
    }

    /// The fractional column and row of a position.
    pub fn locate(&self, lon: f64, lat: f64) -> DVec2 {
        DVec2::new(lon - self.first.x, self.first.y - lat) / self.step
    }

    /// The columns and rows that lie in a region, with a margin of one.
    pub fn within(&self, region: &Region) -> [Range<usize>; 2] {
        let first = (self.locate(region.west, region.north) - 1.0).as_usizevec2();
        let end = (self.locate(region.east, region.south) + 2.0).as_usizevec2();
        [
            first.x..end.x.min(self.columns),
            first.y..end.y.min(self.rows),
        ]
    }
}
