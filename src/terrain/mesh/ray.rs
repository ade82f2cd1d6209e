//! Intersects a ray with a tile. The ray is bisected until each piece is clear of the terrain, or crosses only a few
//! triangles.

use std::ops::Range;

use glam::{DVec2, DVec3, Vec2};

use crate::{
    format::mesh::GRID_CELLS,
    geodesy::{Ecef, Ellipsoid, PatchRect, Region, longitude_near},
    terrain::Tile,
};

/// The ellipsoid's smallest radius of curvature, as a share of its polar radius, with a margin. It is along the
/// meridian at the equator.
const TIGHTEST_CURVE: f64 = 0.99;
/// Lets a ray through an edge meet the triangles on both sides, despite rounding.
const ON_EDGE: f64 = 1e-9;
/// Margins for `f32` rounding: of a position as a share of the tile, then of a height in metres.
const PLACE_ROUNDING: f64 = 1e-6;
const HEIGHT_ROUNDING: f64 = 0.01;

pub struct Ray {
    pub origin: DVec3,
    /// A unit vector.
    pub direction: DVec3,
}

struct RaySearch<'a> {
    ray: &'a Ray,
    tile: &'a Tile,
    region: Region,
    part: PatchRect,
    exaggeration: f64,
    ellipsoid: &'a Ellipsoid,
}

/// Bounds on a piece of the ray.
struct RayInterval {
    /// The piece's midpoint, in tile coordinates.
    middle: Vec2,
    min: Vec2,
    max: Vec2,
    /// Metres above the ellipsoid.
    heights: Range<f64>,
    is_short: bool,
}

impl Ray {
    pub fn at(&self, distance: f64) -> DVec3 {
        self.origin + self.direction * distance
    }

    /// The distance in metres to the first hit on part of a tile, within a range of distances.
    pub fn meet(
        &self,
        tile: &Tile,
        part: PatchRect,
        stretch: Range<f64>,
        exaggeration: f64,
        ellipsoid: &Ellipsoid,
    ) -> Option<f64> {
        let search = RaySearch {
            ray: self,
            tile,
            region: tile.patch.region(),
            part,
            exaggeration,
            ellipsoid,
        };
        (stretch.end - stretch.start)
            .is_finite()
            .then(|| search.within(stretch))?
    }

    /// The Möller–Trumbore intersection test, from either side.
    fn meet_triangle(&self, [a, b, c]: [DVec3; 3]) -> Option<f64> {
        let normal = (b - a).cross(c - a);
        let per_volume = -self.direction.dot(normal).recip();
        let from_corner = self.origin - a;
        let swept = from_corner.cross(self.direction) * per_volume;
        let second = (c - a).dot(swept);
        let third = (a - b).dot(swept);
        let is_inside = second >= -ON_EDGE && third >= -ON_EDGE && second + third <= 1.0 + ON_EDGE;
        is_inside.then(|| from_corner.dot(normal) * per_volume)
    }
}

impl RaySearch<'_> {
    fn piece(&self, stretch: &Range<f64>) -> RayInterval {
        let half = (stretch.end - stretch.start) / 2.0;
        let position = self
            .ellipsoid
            .to_geodetic(Ecef(self.ray.at(stretch.start + half)));
        let climb = self.ray.direction.dot(position.local_frame().up).abs();
        let level = half * (1.0 - climb * climb).max(0.0).sqrt();
        // Along a straight line, height is convex, and curves no more than over the tightest sphere.
        let lowest = position.height - half * climb;
        let radius = (self.ellipsoid.radii().min_element() * TIGHTEST_CURVE + lowest).max(1.0);
        let highest = position.height + half * climb + level * level / (2.0 * radius);

        let own_degrees = (level / radius).to_degrees();
        let degrees = own_degrees + f64::from(self.tile.facets.bow).to_degrees();
        let cosine = (position.lat.abs() + degrees).min(90.0).to_radians().cos();
        let size = DVec2::new(self.region.width(), self.region.height());
        let reach = DVec2::new(degrees / cosine, degrees) / size + PLACE_ROUNDING;
        let lon = longitude_near(position.lon, self.region.centre().lon);
        let middle = DVec2::new(lon - self.region.west, self.region.north - position.lat) / size;
        RayInterval {
            middle: middle.as_vec2(),
            min: (middle - reach).as_vec2().max(self.part.corner),
            max: (middle + reach)
                .as_vec2()
                .min(self.part.corner + self.part.size),
            heights: lowest - HEIGHT_ROUNDING..highest + HEIGHT_ROUNDING,
            is_short: 2.0 * own_degrees < size.y / GRID_CELLS as f64,
        }
    }

    fn within(&self, stretch: Range<f64>) -> Option<f64> {
        let piece = self.piece(&stretch);
        if !piece.min.cmplt(piece.max).all() {
            return None;
        }
        let ground = self.tile.spans.over(PatchRect {
            corner: piece.min,
            size: piece.max - piece.min,
        });
        if piece.heights.start > f64::from(ground.high) * self.exaggeration {
            return None;
        }
        let middle = stretch.start.midpoint(stretch.end);
        if !piece.is_short {
            return self
                .within(stretch.start..middle)
                .or_else(|| self.within(middle..stretch.end));
        }
        let bottom = f64::from(ground.low) * self.exaggeration - f64::from(self.tile.facets.sag);
        let is_over_part = piece.middle.clamp(piece.min, piece.max) == piece.middle;
        let under_skirt = (is_over_part && piece.heights.end < bottom).then_some(stretch.start);
        self.among_triangles(&piece, stretch.end).or(under_skirt)
    }

    fn among_triangles(&self, piece: &RayInterval, limit: f64) -> Option<f64> {
        let surface = &self.tile.surface;
        let point = |vertex: u32| {
            let place = surface.uv(vertex as usize).as_dvec2();
            let height = f64::from(surface.heights[vertex as usize]) * self.exaggeration;
            self.ellipsoid
                .to_ecef(self.region.at(place.x, place.y).at_height(height))
                .0
        };
        let may_touch = |triangle: &[u32; 3]| {
            let [a, b, c] = surface.corners(*triangle);
            let top = triangle
                .iter()
                .map(|vertex| surface.heights[*vertex as usize])
                .fold(f32::MIN, f32::max);
            f64::from(top) * self.exaggeration >= piece.heights.start
                && a.min(b).min(c).cmple(piece.max).all()
                && a.max(b).max(c).cmpge(piece.min).all()
        };
        surface
            .triangles_near(piece.min, piece.max)
            .filter(may_touch)
            .filter_map(|triangle| self.ray.meet_triangle(triangle.map(point)))
            .filter(|distance| (0.0..=limit).contains(distance))
            .min_by(f64::total_cmp)
    }
}
