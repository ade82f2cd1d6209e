//! From a file's positions to paths that are straight in longitude and latitude, and never jump at the antimeridian.

use glam::{DVec2, DVec3};

use crate::{format::vector::Position, geodesy::longitude_near};

/// Degrees within which a position is on the antimeridian, or at a pole.
const ON_EDGE: f64 = 1e-5;
/// A great circle is subdivided until it is straight to about a metre, up to a maximum depth.
const STRAIGHT_RADIANS: f64 = 1.5e-7;
const MAX_HALVINGS: u32 = 9;
/// A segment that spans fewer degrees of longitude than this needs no subdivision.
const SHORT: f64 = 0.01;

fn is_on_antimeridian(lon: f64) -> bool {
    (longitude_near(lon, 180.0) - 180.0).abs() < ON_EDGE
}

/// Whether a ring's side only follows the antimeridian or a pole, and so is not a real border.
pub fn is_cut(from: DVec2, to: DVec2) -> bool {
    let is_at_pole = |point: DVec2| point.y.abs() > 90.0 - ON_EDGE;
    is_on_antimeridian(from.x) && (from.x - to.x).abs() < ON_EDGE
        || is_at_pole(from) && is_at_pole(to)
}

/// Unwraps longitudes so that each step takes the short way. A side along the map's edge from -180 to 180 stays 360°
/// long.
pub fn unwrapped(positions: &[Position]) -> Vec<DVec2> {
    let is_on_edge =
        |pair: &[Position]| pair.iter().all(|position| is_on_antimeridian(position.lon));
    let follows_edge = |pair: &[Position]| is_on_edge(pair) && pair[0].lat != pair[1].lat;
    let is_cut_open = is_on_edge(positions) || positions.windows(2).any(follows_edge);
    let mut path: Vec<DVec2> = Vec::with_capacity(positions.len());
    for (index, position) in positions.iter().enumerate() {
        let lon = match path.last() {
            None => position.lon,
            Some(last) if is_cut_open && is_on_edge(&positions[index - 1..=index]) => {
                last.x + position.lon - positions[index - 1].lon
            }
            Some(last) => longitude_near(position.lon, last.x),
        };
        path.push(DVec2::new(lon, position.lat));
    }
    path
}

/// Whether a ring's long sides are meant literally, as RFC 7946 says. Many files instead have rings that cross the
/// antimeridian uncut. Read literally, such a ring circles a pole, has many vertices, or breaks the right-hand rule.
pub fn is_meant_as_written(outer_ring: &[Position]) -> bool {
    const MIN_JUMP: f64 = 270.0;
    const POLAR_LATITUDE: f64 = 45.0;
    const MAX_PLAIN_CORNERS: usize = 8;
    let sides = outer_ring.iter().zip(outer_ring.iter().cycle().skip(1));
    let long: Vec<f64> = sides
        .map(|(a, b)| b.lon - a.lon)
        .filter(|step| step.abs() > 180.0)
        .collect();
    let are_all_jumps = long.iter().all(|step| step.abs() >= MIN_JUMP);
    let goes_round = long.iter().map(|step| step.signum()).sum::<f64>() != 0.0;
    if goes_round {
        let is_polar = outer_ring.iter().all(|at| at.lat.abs() > POLAR_LATITUDE);
        return !are_all_jumps && !is_polar;
    }
    !are_all_jumps || outer_ring.len() <= MAX_PLAIN_CORNERS && !Position::run_clockwise(outer_ring)
}

/// A closed ring. Unless it is taken `as_written`, a ring that circles the Earth encloses the nearer pole.
pub fn ring(positions: &[Position], as_written: bool) -> Ring {
    let closed = [positions, &positions[..1]].concat();
    let mut points = match as_written {
        true => closed.iter().map(|at| DVec2::new(at.lon, at.lat)).collect(),
        false => unwrapped(&closed),
    };
    let outline = points.len();
    let first = points[0];
    let last = points[outline - 1];
    if (last.x - first.x).abs() > 180.0 {
        let leaning: f64 = points
            .windows(2)
            .map(|pair| pair[0].y * (pair[1].x - pair[0].x) / (last.x - first.x))
            .sum();
        let pole = 90.0_f64.copysign(leaning);
        points.extend([last.with_y(pole), first.with_y(pole)]);
    }
    Ring { points, outline }
}

pub struct Ring {
    pub points: Vec<DVec2>,
    /// How many of the points are on its outline. The others only close it over a pole.
    pub outline: usize,
}

fn direction(place: DVec2) -> DVec3 {
    let (sin_lon, cos_lon) = place.x.to_radians().sin_cos();
    let (sin_lat, cos_lat) = place.y.to_radians().sin_cos();
    DVec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
}

/// Adds the places after `from` on the shortest way to `to`, and `to` itself.
pub fn add_great_circle(from: DVec2, to: DVec2, out: &mut Vec<DVec2>) {
    halve(from, to, MAX_HALVINGS, out);
}

fn halve(from: DVec2, to: DVec2, halvings_left: u32, out: &mut Vec<DVec2>) {
    let straight = from.midpoint(to);
    let is_worth_it = halvings_left > 0 && (to.x - from.x).abs() > SHORT;
    let middle = is_worth_it
        .then(|| (direction(from) + direction(to)).try_normalize())
        .flatten();
    let Some(middle) =
        middle.filter(|middle| middle.distance(direction(straight)) > STRAIGHT_RADIANS)
    else {
        return out.push(to);
    };
    let lon = longitude_near(middle.y.atan2(middle.x).to_degrees(), straight.x);
    let middle = DVec2::new(lon, middle.z.atan2(middle.truncate().length()).to_degrees());
    halve(from, middle, halvings_left - 1, out);
    halve(middle, to, halvings_left - 1, out);
}
