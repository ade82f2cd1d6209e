//! Points, paths and areas that the user draws, and their lengths and areas: on the ellipsoid, and along the ground.

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic, PolygonArea, Winding};
use glam::{DVec2, DVec3};
use serde_json::{Map, json};

use super::{
    Provenance,
    ground::{self, EARTH},
    sight_line::ground_along,
};
use crate::{
    format::vector::write::{Geometry, OutputFeature},
    geodesy::{
        Geodetic, Region, longitude_near,
        plane::{Extent, ring_holds},
        wrap_longitude,
    },
    io::{LoadError, compute},
    layer::{SampleGrid, Stack, sources::embedded::GEOID},
};

/// The ground is traced in parts of up to this many metres, so that it hardly matters that a sight line is no geodesic.
const LONGEST_PART: f64 = 1_000_000.0;
/// In a file, a side gets a corner at least every so many metres, since most programs join corners straight in degrees.
const LONGEST_SAVED_SIDE: f64 = 20_000.0;
/// An area's slopes are found on a grid of at most this many samples a side.
const AREA_SAMPLES: f64 = 400.0;
const MIN_AREA_SAMPLES: f64 = 32.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SketchKind {
    Point,
    Path,
    Area,
}

/// Its sides are geodesics.
#[derive(Clone, Debug, PartialEq)]
pub struct Sketch {
    pub kind: SketchKind,
    /// Longitudes and latitudes.
    pub corners: Vec<DVec2>,
}

/// What the terrain adds to a sketch's figures. Lengths are metres.
#[derive(Clone, Debug, Default)]
pub struct Measurement {
    pub ground_length: f64,
    /// For an area, its square metres along the slopes.
    pub ground_area: Option<f64>,
    pub climb: f64,
    pub descent: f64,
    /// Pairs of a distance on the ellipsoid, and the ground's height above sea level there.
    pub profile: Vec<[f64; 2]>,
    pub provenance: Provenance,
}

/// The points that cut a geodesic into equal parts of at most `longest` metres, without its start.
fn geodesic(from: DVec2, to: DVec2, longest: f64) -> impl Iterator<Item = DVec2> {
    let earth = Geodesic::wgs84();
    let (length, azimuth, _, _): (f64, f64, f64, f64) = earth.inverse(from.y, from.x, to.y, to.x);
    let parts = (length / longest).ceil().max(1.0);
    let between = (1..parts as usize).map(move |part| {
        let (lat, lon) = earth.direct(from.y, from.x, azimuth, length * part as f64 / parts);
        DVec2::new(lon, lat)
    });
    between.chain([to])
}

/// Cuts a line whose longitudes run on past ±180° into lines that stay within them.
fn cut_at_antimeridian(line: &[DVec2]) -> Vec<Vec<DVec2>> {
    let wrapped = |place: DVec2| place.with_x(wrap_longitude(place.x));
    let mut lines = Vec::new();
    let mut current = vec![wrapped(line[0])];
    for &[from, to] in line.array_windows() {
        let [start, end] = [wrapped(from), wrapped(to)];
        if (end.x - start.x).abs() > 180.0 {
            let edge = 180.0_f64.copysign(start.x);
            let lat = from.y + (to.y - from.y) * (edge - start.x) / (to.x - from.x);
            current.push(DVec2::new(edge, lat));
            lines.push(std::mem::replace(
                &mut current,
                vec![DVec2::new(-edge, lat)],
            ));
        }
        current.push(end);
    }
    lines.push(current);
    lines
}

impl Sketch {
    /// Whether it has enough corners for its kind.
    pub fn is_complete(&self) -> bool {
        self.corners.len() > self.kind as usize
    }

    /// Its line, with a point at least every `longest` metres, and with no jump in longitude. An area's ends where it began.
    pub fn outline(&self, longest: f64) -> Vec<DVec2> {
        let closing = self
            .corners
            .first()
            .filter(|_| self.kind == SketchKind::Area && self.is_complete());
        let mut outline: Vec<_> = self.corners.first().copied().into_iter().collect();
        for (from, to) in self
            .corners
            .iter()
            .zip(self.corners.iter().skip(1).chain(closing))
        {
            for place in geodesic(*from, *to, longest) {
                outline.push(place.with_x(longitude_near(place.x, outline[outline.len() - 1].x)));
            }
        }
        outline
    }

    /// Its length in metres on the ellipsoid; for an area, that of its edge.
    pub fn length(&self) -> f64 {
        let side = |[from, to]: &[DVec2; 2]| -> f64 {
            Geodesic::wgs84().inverse(from.y, from.x, to.y, to.x)
        };
        self.outline(f64::INFINITY).array_windows().map(side).sum()
    }

    /// Whether two sides of an area cross, which leaves it with no one inside.
    pub fn crosses_itself(&self) -> bool {
        let outline = self.outline(f64::INFINITY);
        let sides: Vec<_> = outline.array_windows::<2>().collect();
        let straddles = |[a, b]: &[DVec2; 2], [c, d]: &[DVec2; 2]| {
            (*b - *a).perp_dot(*c - *a) * (*b - *a).perp_dot(*d - *a) < 0.0
        };
        let crosses_later = |(index, side): (usize, &&[DVec2; 2])| {
            sides[index + 1..]
                .iter()
                .any(|other| straddles(side, other) && straddles(other, side))
        };
        self.kind == SketchKind::Area && sides.iter().enumerate().any(crosses_later)
    }

    /// An area's square metres on the ellipsoid.
    pub fn area(&self) -> Option<f64> {
        let earth = Geodesic::wgs84();
        let mut polygon = PolygonArea::new(&earth, Winding::CounterClockwise);
        for corner in &self.corners {
            polygon.add_point(corner.y, corner.x);
        }
        let (_, signed_area, _) = polygon.compute(true);
        (self.kind == SketchKind::Area && self.is_complete() && !self.crosses_itself())
            .then_some(signed_area.abs())
    }

    /// It must be complete. An area across the antimeridian is written whole, with longitudes past 180°.
    pub fn to_feature(&self, name: &str) -> OutputFeature {
        let mut outline = self.outline(LONGEST_SAVED_SIDE);
        let mut properties = Map::new();
        if self.kind != SketchKind::Point {
            properties.insert(
                "length_m".into(),
                json!((self.length() * 100.0).round() / 100.0),
            );
        }
        properties.extend(
            self.area()
                .map(|area| ("area_m2".into(), json!(area.round()))),
        );
        let geometry = match self.kind {
            SketchKind::Point => Geometry::Point(outline[0]),
            SketchKind::Path => Geometry::Lines(cut_at_antimeridian(&outline)),
            SketchKind::Area => {
                outline.pop();
                Geometry::Polygons(vec![vec![outline]])
            }
        };
        OutputFeature {
            name: name.into(),
            geometry,
            properties,
        }
    }
}

/// The ratio of the ground's area to the ellipsoid's within a ring. `None` if the ring goes round a pole.
async fn slope_factor(stack: &Stack, ring: Vec<DVec2>) -> Result<Option<f64>, LoadError> {
    let Extent { min, max } = Extent::of(&ring);
    let is_closed = (ring[0].x - ring[ring.len() - 1].x).abs() < 180.0;
    let Some(region) = Region::from_bounds([min.x, min.y, max.x, max.y]).filter(|_| is_closed)
    else {
        return Ok(None);
    };
    let widest = region.width().max(region.height());
    let heights = ground::load(stack, region, AREA_SAMPLES / widest).await?;
    let measure = move || {
        let cells = (widest * heights.per_degree()).clamp(MIN_AREA_SAMPLES, AREA_SAMPLES) as usize;
        let point = |column: usize, row: usize| {
            let place = region.at(column as f64 / cells as f64, row as f64 / cells as f64);
            let height = ground::surface(&heights, &SampleGrid::point(place.lon, place.lat))[0];
            [0.0, height.into()].map(|height| EARTH.to_ecef(place.at_height(height)).0)
        };
        let rows: Vec<Vec<_>> = (0..=cells)
            .map(|row| (0..=cells).map(|column| point(column, row)).collect())
            .collect();
        let mut areas = [0.0; 2];
        for (row, column) in (0..cells).flat_map(|row| (0..cells).map(move |column| (row, column)))
        {
            let centre = region.at(
                (column as f64 + 0.5) / cells as f64,
                (row as f64 + 0.5) / cells as f64,
            );
            if !ring_holds(
                &ring,
                DVec2::new(
                    longitude_near(centre.lon, min.x.midpoint(max.x)),
                    centre.lat,
                ),
            ) {
                continue;
            }
            for (level, area) in areas.iter_mut().enumerate() {
                let corner = |down: usize, across: usize| -> DVec3 {
                    rows[row + down][column + across][level]
                };
                // Half the cross product of a quadrilateral's diagonals is its area.
                *area += (corner(1, 1) - corner(0, 0))
                    .cross(corner(1, 0) - corner(0, 1))
                    .length();
            }
        }
        let [level, sloped] = areas;
        (level > 0.0).then(|| sloped / level)
    };
    compute(measure).await
}

impl Measurement {
    /// Reads the ground at its finest along the line, as a sight line does. The sketch must be complete.
    pub async fn of(stack: &Stack, sketch: &Sketch) -> Result<Self, LoadError> {
        let mut outline = sketch.outline(LONGEST_PART);
        if sketch.kind == SketchKind::Point {
            outline.push(outline[0]);
        }
        let mut measurement = Self::default();
        let mut probes = Vec::new();
        let mut last = None;
        for &[from, to] in outline.array_windows() {
            let (points, own_probes) = ground_along(stack, from, to).await?;
            probes.extend(own_probes);
            for point in points {
                measurement.add_step(last.replace(point).unwrap_or(point), point);
            }
        }
        measurement.provenance = Provenance::new(stack, &probes, f64::INFINITY);
        if let Some(area) = sketch.area() {
            let factor =
                slope_factor(stack, sketch.outline(sketch.length() / AREA_SAMPLES)).await?;
            measurement.ground_area = factor.map(|factor| area * factor);
        }
        Ok(measurement)
    }

    fn add_step(&mut self, from: Geodetic, to: Geodetic) {
        let chord = |a: Geodetic, b: Geodetic| EARTH.to_ecef(a).0.distance(EARTH.to_ecef(b).0);
        let above_sea =
            |place: Geodetic| place.height - f64::from(GEOID.interpolate(place.lon, place.lat));
        let rise = above_sea(to) - above_sea(from);
        let so_far = self.profile.last().map_or(0.0, |[distance, _]| *distance);
        self.profile.push([
            so_far + chord(from.at_height(0.0), to.at_height(0.0)),
            above_sea(to),
        ]);
        self.ground_length += chord(from, to);
        self.climb += rise.max(0.0);
        self.descent += (-rise).max(0.0);
    }
}
