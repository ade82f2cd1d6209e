//! The three bounding volumes of 3D Tiles, in Earth-centred coordinates.

use glam::{DAffine3, DVec3};

use super::OrientedBox;
use crate::geodesy::{Ecef, Ellipsoid, Geodetic, Region, longitude_near};

const EARTH: Ellipsoid = Ellipsoid::WGS84;

#[derive(Clone, Copy, Debug)]
enum Shape {
    Box,
    Sphere { radius: f64 },
    Region { region: Region, heights: [f64; 2] },
}

/// A box, a sphere or a geographic region.
#[derive(Clone, Copy, Debug)]
pub struct BoundingVolume {
    /// A box that encloses the volume.
    pub bounds: OrientedBox,
    shape: Shape,
}

/// East, north and up at a point.
pub fn local_axes(point: DVec3) -> [DVec3; 3] {
    let frame = EARTH.to_geodetic(Ecef(point)).local_frame();
    [frame.east, frame.north, frame.up]
}

/// Perpendicular unit vectors that follow a box's edges, even if the box is skewed or flat.
fn orthonormal_axes(mut edges: [DVec3; 3]) -> [DVec3; 3] {
    /// An edge that leaves less than this share of its length off the first axis is parallel to it.
    const PARALLEL: f64 = 1e-6;
    edges.sort_by(|a, b| b.length_squared().total_cmp(&a.length_squared()));
    let first = edges[0].normalize_or(DVec3::X);
    let across = edges[1].normalize_or_zero().reject_from_normalized(first);
    let second = if across.length() > PARALLEL {
        across.normalize()
    } else {
        first.any_orthonormal_vector()
    };
    [first, second, first.cross(second)]
}

/// The extremes of a region along its middle's axes lie on these meridians and parallels, or at its middle.
fn extreme_points(region: Region, heights: [f64; 2]) -> Vec<DVec3> {
    let middle = region.centre();
    let quarter_turns =
        [-90.0, 90.0].map(|turn| (middle.lon + turn).clamp(region.west, region.east));
    let meridians = [region.west, middle.lon, region.east]
        .into_iter()
        .chain(quarter_turns);
    let mut points = Vec::new();
    for lon in meridians {
        // Along a meridian, "up" and "north" peak where they are normal to the surface.
        let turn = (lon - middle.lon).to_radians().cos();
        let (sin, cos) = middle.lat.to_radians().sin_cos();
        let peaks = [sin.atan2(cos * turn), cos.atan2(-sin * turn)].map(f64::to_degrees);
        let opposite_peaks = peaks.map(|lat| lat - 180.0_f64.copysign(lat));
        let parallels = [region.south, 0.0, region.north].into_iter();
        for lat in parallels.chain(peaks).chain(opposite_peaks) {
            let lat = lat.clamp(region.south, region.north);
            points.extend(heights.map(|height| EARTH.to_ecef(Geodetic::new(lon, lat, height)).0));
        }
    }
    points
}

impl BoundingVolume {
    pub fn of_bounds(bounds: OrientedBox) -> Self {
        Self {
            bounds,
            shape: Shape::Box,
        }
    }

    pub fn of_box(centre: DVec3, half_axes: [DVec3; 3]) -> Self {
        let axes = orthonormal_axes(half_axes);
        let reach = |axis: DVec3| half_axes.iter().map(|edge| edge.dot(axis).abs()).sum();
        let half = DVec3::from(axes.map(reach));
        Self::of_bounds(OrientedBox { centre, axes, half })
    }

    pub fn of_sphere(centre: DVec3, radius: f64) -> Self {
        let bounds = OrientedBox {
            centre,
            axes: local_axes(centre),
            half: DVec3::splat(radius),
        };
        Self {
            bounds,
            shape: Shape::Sphere { radius },
        }
    }

    /// `heights` are the lowest and the highest, in metres above the ellipsoid.
    pub fn of_region(region: Region, heights: [f64; 2]) -> Self {
        let frame = region.centre().local_frame();
        let points = extreme_points(region, heights).into_iter();
        Self {
            bounds: OrientedBox::around([frame.east, frame.north, frame.up], points),
            shape: Shape::Region { region, heights },
        }
    }

    /// Applies a tile's transform. As the specification says, a region is never transformed.
    pub fn transformed(&self, transform: &DAffine3) -> Self {
        let centre = transform.transform_point3(self.bounds.centre);
        match self.shape {
            Shape::Box => Self::of_box(
                centre,
                self.bounds.half_axes().map(|axis| transform.matrix3 * axis),
            ),
            Shape::Sphere { radius } => Self::of_sphere(centre, radius * largest_scale(transform)),
            Shape::Region { .. } => *self,
        }
    }

    /// A volume that holds this one's content, after each part of it has risen along its own vertical.
    pub fn raised(&self, metres: f64) -> Self {
        if let Shape::Region { region, heights } = self.shape {
            return Self::of_region(region, heights.map(|height| height + metres));
        }
        let centre = self.bounds.centre + local_axes(self.bounds.centre)[2] * metres;
        let fanning_out = metres.abs() * (self.bounds.half.length() / EARTH.radii().z).min(2.0);
        match self.shape {
            Shape::Sphere { radius } => Self::of_sphere(centre, radius + fanning_out),
            _ => Self::of_bounds(OrientedBox {
                centre,
                ..self.bounds.grown(fanning_out)
            }),
        }
    }

    /// The metres by which a point lies outside the volume; zero inside it.
    pub fn distance(&self, point: DVec3) -> f64 {
        match self.shape {
            Shape::Box => self.bounds.distance(point),
            Shape::Sphere { radius } => (point.distance(self.bounds.centre) - radius).max(0.0),
            Shape::Region { region, heights } => {
                let position = EARTH.to_geodetic(Ecef(point));
                let nearest = Geodetic::new(
                    longitude_near(position.lon, region.centre().lon)
                        .clamp(region.west, region.east),
                    position.lat.clamp(region.south, region.north),
                    position.height.clamp(heights[0], heights[1]),
                );
                EARTH.to_ecef(nearest).0.distance(point)
            }
        }
    }

    /// The longitudes and latitudes that the volume covers.
    pub fn region(&self) -> Region {
        if let Shape::Region { region, .. } = self.shape {
            return region;
        }
        if self.bounds.half.length() > EARTH.radii().z / 2.0 {
            return Region::WORLD;
        }
        let under = |point| {
            let position = EARTH.to_geodetic(Ecef(point));
            Region::speck(position.lon, position.lat)
        };
        let corners = self.bounds.corners().into_iter();
        corners.fold(under(self.bounds.centre), |all, corner| {
            all.union(&under(corner))
        })
    }
}

/// The largest factor by which a transform stretches one of its axes.
pub fn largest_scale(transform: &DAffine3) -> f64 {
    let columns = [0, 1, 2].map(|axis| transform.matrix3.col(axis).length());
    DVec3::from(columns).max_element()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_regions_box_holds_all_of_it_at_any_size() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..400 {
            let size = 360.0 * random.f64().powi(4);
            let west = 360.0 * random.f64() - 180.0;
            let south = 180.0 * random.f64() - 90.0;
            let region = Region {
                west,
                south,
                east: west + size,
                north: (south + size * random.f64()).min(90.0),
            };
            let volume = BoundingVolume::of_region(region, [-100.0, 900.0]);
            for _ in 0..200 {
                let place = region.at(random.f64(), random.f64());
                let point = EARTH
                    .to_ecef(place.at_height(if random.bool() { -100.0 } else { 900.0 }))
                    .0;
                assert!(volume.bounds.distance(point) < 1e-6, "{region:?}");
                assert!(volume.distance(point) < 1e-6, "{region:?}");
            }
        }
    }

    #[test]
    fn skewed_and_flat_boxes_keep_their_corners() {
        let skewed = [
            DVec3::new(9.0, 0.0, 0.0),
            DVec3::new(4.0, 3.0, 0.0),
            DVec3::new(1.0, 1.0, 2.0),
        ];
        let line = [DVec3::X, DVec3::X * 2.0, DVec3::ZERO];
        for edges in [skewed, line, [DVec3::ZERO; 3]] {
            let volume = BoundingVolume::of_box(DVec3::ONE, edges);
            for sign in [1.0, -1.0] {
                assert!(volume.distance(DVec3::ONE + edges[0] + edges[1] * sign - edges[2]) < 1e-9);
            }
            assert!(volume.distance(DVec3::splat(50.0)) > 50.0);
        }
    }
}
