//! Converts a tile's crest lines to scaled space, for the skyline.

use glam::DVec3;

use super::crest_lines::{CrestStation, PIECES, STRIPS, StripDirection};
use crate::{
    cull::{CrestPoint, Crests},
    geodesy::{Ellipsoid, PatchRect, Region},
    terrain::Tile,
};

/// Margins for `f32` rounding: a share of the height, then metres on a slope.
const HEIGHT_ROUNDING: f64 = 1e-6;
const SINKING_ROUNDING: f64 = 1e-3;

/// How one tile's stations become points in scaled space.
pub struct CrestPlacer<'a> {
    tile: &'a Tile,
    region: Region,
    ellipsoid: &'a Ellipsoid,
    exaggeration: f64,
    /// Metres by which every line is lowered. Flat triangles dip below the ellipsoid's curve, and they and the
    /// segments shift sideways over slopes.
    allowance: f64,
    /// The lift per metre of lowering. A radial is not quite vertical, which costs a little more on a slope.
    lift_per_metre: f64,
}

impl<'a> CrestPlacer<'a> {
    /// `None` for a tile with holes.
    pub fn new(tile: &'a Tile, exaggeration: f64, ellipsoid: &'a Ellipsoid) -> Option<Self> {
        let steepness = f64::from(tile.facets.steepness?) * exaggeration;
        let region = tile.patch.region();
        let radii = ellipsoid.radii();
        // The sideways error of the longest possible segment, computed as for a triangle.
        let across = region.width().to_radians() / STRIPS.min(PIECES) as f64;
        let down = region.height().to_radians() / STRIPS.min(PIECES) as f64;
        let bow =
            (across * across * region.widest_cosine() + 2.0 * across * down + down * down) / 8.0;
        let sideways = (bow + f64::from(tile.facets.bow)) * radii.max_element();
        let flattening = radii.max_element() / radii.min_element() - 1.0;
        Some(Self {
            tile,
            region,
            ellipsoid,
            exaggeration,
            allowance: f64::from(tile.facets.sag)
                + sideways * steepness
                + SINKING_ROUNDING * exaggeration,
            lift_per_metre: (1.0 + 2.0 * flattening * steepness) / radii.min_element(),
        })
    }

    fn point(&self, station: &CrestStation, before: &CrestStation, across: f32) -> CrestPoint {
        let height = f64::from(station.height) * self.exaggeration;
        let place = self
            .region
            .at(station.place.x.into(), station.place.y.into());
        let scaled = self.ellipsoid.to_ecef(place.at_height(height)).0 / self.ellipsoid.radii();
        let radius = scaled.length();
        let lift = |sinking: f32| {
            let metres = f64::from(sinking) * self.exaggeration
                + self.allowance
                + height.abs() * HEIGHT_ROUNDING;
            (radius - 1.0 - metres * self.lift_per_metre) as f32
        };
        CrestPoint {
            direction: scaled / radius,
            across,
            lift_arriving: lift(before.sinking),
            lift_leaving: lift(station.sinking),
        }
    }

    /// `axis` is the direction of the part's middle.
    pub fn crests(&self, part: PatchRect, course: StripDirection, axis: DVec3) -> Crests {
        let mut points = Vec::new();
        let mut points_per_line = 0;
        for line in self.tile.crest_lines.within(part, course) {
            let before = line[..1].iter().chain(line);
            for (station, before) in line.iter().zip(before) {
                let across = course.across((station.place - part.corner) / part.size);
                points.push(self.point(station, before, across));
            }
            points_per_line = line.len();
        }
        Crests::new(axis, &points, points_per_line)
    }
}
