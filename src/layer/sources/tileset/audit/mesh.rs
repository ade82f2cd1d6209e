//! The tests that `check` applies to a mesh tile. Tolerances allow for quantisation and for tilers that work in `f32`.

use std::f64::consts::FRAC_PI_2;

use glam::DVec3;

use crate::{
    cull::PolarPoint,
    format::mesh::{Header, MeshTile, SPAN},
    geodesy::{Ellipsoid, Region},
    layer::report::FaultKind,
};

const EARTH: Ellipsoid = Ellipsoid::WGS84;
/// A scaled point further out than this stands for "no occludee point", or is not scaled at all.
const FAR_OUT: f64 = 1000.0;
/// A tile that spreads to within this many radians of a hemisphere may be said to have no occludee point.
const NEARLY_A_HEMISPHERE: f64 = 0.01;
/// Metres by which a position worked out in `f32` can be off, a few times over.
const F32_POSITION: f64 = 3.0;
/// The share of a tile's width by which quantisation, and rounding either way, can move a vertex.
const QUANTISED_WIDTH: f64 = 1e-4;
/// Metres by which two tiles may differ at a vertex that they share, besides their quantisation.
const SHARED_VERTEX: f32 = 0.5;

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    West,
    South,
    East,
    North,
}

#[derive(Clone, Copy)]
struct EdgeVertex {
    along: u16,
    height: f32,
}

/// The vertices along each side of a tile, in order.
pub struct Edges {
    sides: [Vec<EdgeVertex>; 4],
    /// The height of one quantisation step.
    step: f32,
}

impl Side {
    pub const ALL: [Self; 4] = [Self::West, Self::South, Self::East, Self::North];

    pub fn name(self) -> &'static str {
        match self {
            Self::West => "west",
            Self::South => "south",
            Self::East => "east",
            Self::North => "north",
        }
    }

    /// The columns east and the rows south to the tile on this side.
    pub fn step(self) -> (i32, i32) {
        match self {
            Self::West => (-1, 0),
            Self::South => (0, 1),
            Self::East => (1, 0),
            Self::North => (0, -1),
        }
    }

    fn opposite(self) -> Self {
        Self::ALL[(self as usize + 2) % 4]
    }

    /// How far along this side a vertex is, if it is on it.
    fn along(self, [u, v]: [u16; 2]) -> Option<u16> {
        let (off, along) = match self {
            Self::West => (u, v),
            Self::South => (v, u),
            Self::East => (SPAN - u, v),
            Self::North => (SPAN - v, u),
        };
        (off <= 1).then_some(along)
    }
}

fn occlusion_point(
    point: DVec3,
    vertices: &[DVec3],
    region: &Region,
    slack: f64,
) -> Option<String> {
    let Some(direction) = point.try_normalize() else {
        let what = if point.is_finite() {
            "zero, so the tile is always hidden"
        } else {
            "not finite"
        };
        return Some(format!("the occlusion point is {what}"));
    };
    let length = point.length();
    let reaches = || {
        vertices
            .iter()
            .map(|vertex| PolarPoint::of(*vertex / EARTH.radii(), direction))
    };
    if length > FAR_OUT {
        let faces_tile = direction.dot(region.centre().local_frame().up) > 0.0;
        let spreads = reaches().map(|reach| reach.angle + (1.0 / reach.radius.max(1.0)).acos());
        let has_none = region.width() >= 180.0
            || spreads.fold(0.0, f64::max) > FRAC_PI_2 - NEARLY_A_HEMISPHERE;
        let is_excused = faces_tile && has_none || region.width() > 180.0;
        let detail = format!(
            "the occlusion point is in the wrong space: its length is {length:.0}, as if in \
             metres, not about 1"
        );
        return (!is_excused).then_some(detail);
    }

    // Ground is covered if it lies under the cone from the point to the horizon.
    let radius = EARTH.radii().x;
    let cone = (1.0 / length.max(1.0)).acos()
        + slack / radius
        + region.width().to_radians() * QUANTISED_WIDTH;
    let is_exposed = |reach: &PolarPoint| {
        let room = cone - reach.angle;
        let covered_radius = 1.0 / room.min(FRAC_PI_2).cos();
        room < 0.0 || (reach.radius - covered_radius) * radius > slack
    };
    let count = reaches().filter(is_exposed).count();
    let all = vertices.len();
    (count > 0).then(|| {
        format!(
            "the occlusion point is too low: {count} of {all} vertices can be in sight while it \
             is hidden"
        )
    })
}

fn bounding_sphere(header: &Header, vertices: &[DVec3], slack: f64) -> Option<String> {
    if !(header.sphere_centre.is_finite() && header.sphere_radius.is_finite()) {
        return Some("the bounding sphere is not finite".into());
    }
    let beyond = |vertex: &DVec3| vertex.distance(header.sphere_centre) - header.sphere_radius;
    let allowed = slack + 2.0 * header.sphere_radius * QUANTISED_WIDTH;
    let count = vertices
        .iter()
        .filter(|vertex| beyond(vertex) > allowed)
        .count();
    let all = vertices.len();
    let worst = vertices.iter().map(beyond).fold(0.0, f64::max);
    (count > 0).then(|| {
        format!("the bounding sphere misses {count} of {all} vertices, by up to {worst:.1} m")
    })
}

fn height_step(tile: &MeshTile) -> f32 {
    (tile.max_height - tile.min_height) / f32::from(SPAN)
}

pub fn header_flaws(tile: &MeshTile, region: &Region) -> Vec<(FaultKind, String)> {
    let Some(header) = &tile.header else {
        return Vec::new();
    };
    let position = |(&[u, v], height): (&[u16; 2], &f32)| {
        let place = region.at(
            f64::from(u) / f64::from(SPAN),
            1.0 - f64::from(v) / f64::from(SPAN),
        );
        EARTH.to_ecef(place.at_height((*height).into())).0
    };
    let vertices: Vec<_> = tile.uv.iter().zip(&tile.heights).map(position).collect();
    let slack = F32_POSITION + 2.0 * f64::from(height_step(tile));
    let point = occlusion_point(header.occlusion_point, &vertices, region, slack);
    let sphere = bounding_sphere(header, &vertices, slack);
    let flaws = [
        point.map(|detail| (FaultKind::OcclusionPoint, detail)),
        sphere.map(|detail| (FaultKind::BoundingSphere, detail)),
    ];
    flaws.into_iter().flatten().collect()
}

/// The height difference between a vertex and an edge, if it exceeds the tolerance: `slack` at the edge's vertices,
/// and `slack + error` between them.
fn gap_to(edge: &[EdgeVertex], vertex: EdgeVertex, slack: f32, error: f32) -> Option<f32> {
    let next = edge.partition_point(|other| other.along + 1 < vertex.along);
    let shared = edge[next..]
        .iter()
        .take_while(|other| other.along <= vertex.along + 1);
    if let Some(gap) = shared
        .map(|other| (other.height - vertex.height).abs())
        .reduce(f32::min)
    {
        return (gap > slack).then_some(gap);
    }
    let before = edge.get(next.checked_sub(1)?)?;
    let after = edge.get(next)?;
    let share = f32::from(vertex.along - before.along) / f32::from(after.along - before.along);
    let gap = (before.height + (after.height - before.height) * share - vertex.height).abs();
    (gap > slack + error).then_some(gap)
}

impl Edges {
    pub fn of(tile: &MeshTile) -> Self {
        let sides = Side::ALL.map(|side| {
            let on_side = |(uv, &height): (&[u16; 2], &f32)| {
                Some(EdgeVertex {
                    along: side.along(*uv)?,
                    height,
                })
            };
            let mut vertices: Vec<_> = tile
                .uv
                .iter()
                .zip(&tile.heights)
                .filter_map(on_side)
                .collect();
            vertices.sort_by_key(|vertex| vertex.along);
            vertices
        });
        Self {
            sides,
            step: height_step(tile),
        }
    }

    /// Whether the mesh reaches from corner to corner of a side.
    pub fn spans(&self, side: Side) -> bool {
        let vertices = &self.sides[side as usize];
        let ends = vertices.first().zip(vertices.last());
        ends.is_some_and(|(first, last)| first.along <= 1 && last.along >= SPAN - 1)
    }

    /// The widest gap in metres between a side and the facing side of `other`, if it exceeds the tolerance. Shared
    /// vertices must agree. Between them, the two may differ by the level's geometric `error`.
    pub fn gap(&self, side: Side, other: &Self, error: f32) -> Option<f32> {
        let ours = &self.sides[side as usize];
        let theirs = &other.sides[side.opposite() as usize];
        let slack = SHARED_VERTEX + 2.0 * (self.step + other.step);
        let outward = ours
            .iter()
            .filter_map(|vertex| gap_to(theirs, *vertex, slack, error));
        let inward = theirs
            .iter()
            .filter_map(|vertex| gap_to(ours, *vertex, slack, error));
        outward.chain(inward).reduce(f32::max)
    }
}
