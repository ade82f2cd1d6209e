//! The tests that `check` applies to a mesh tile. Tolerances allow for quantisation and for tilers that work in `f32`.

use std::f64::consts::FRAC_PI_2;

use glam::DVec3;
use serde::Serialize;

use crate::{
    cull::Reach,
    format::mesh::{Header, MeshTile, SPAN},
    geodesy::{Ellipsoid, Region},
};

const EARTH: Ellipsoid = Ellipsoid::WGS84;
/// A scaled point further out than this stands for "no occludee point", or is not scaled at all.
const FAR_OUT: f64 = 1000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    OcclusionPoint,
    BoundingSphere,
    Edge,
    Missing,
    Undecodable,
    Unreachable,
}

/// The heights along a tile's west, south, east and north edges, each in order.
pub struct Edges {
    sides: [Vec<(u16, f32)>; 4],
    /// The height of one quantisation step.
    step: f32,
}

fn occlusion_point(
    point: DVec3,
    vertices: &[DVec3],
    region: &Region,
    slack: f64,
) -> Option<String> {
    let Some(direction) = point.try_normalize() else {
        return Some(format!(
            "the occlusion point is {}",
            if point.is_finite() {
                "zero, so the tile is always hidden"
            } else {
                "not finite"
            }
        ));
    };
    let (radius, length) = (EARTH.radii().x, point.length());
    let reaches = || {
        vertices
            .iter()
            .map(|vertex| Reach::of(*vertex / EARTH.radii(), direction))
    };
    let is_hemisphere = region.width() >= 180.0;
    if length > FAR_OUT {
        let faces_tile = direction.dot(region.centre().local_frame().up) > 0.0;
        let needed = reaches()
            .map(|reach| reach.angle + (1.0 / reach.radius.max(1.0)).acos())
            .fold(0.0, f64::max);
        let is_excused =
            faces_tile && (is_hemisphere || needed > FRAC_PI_2 - 0.01) || region.width() > 180.0;
        return (!is_excused).then(|| {
            format!(
                "the occlusion point is in the wrong space: its length is {length:.0}, as if in metres, not about 1"
            )
        });
    }
    // Ground is covered if it lies under the cone from the point to the horizon.
    let cone = (1.0 / length.max(1.0)).acos();
    let exposed = |reach: &Reach| {
        let room =
            cone - reach.angle + (slack + region.width().to_radians() * radius * 1e-4) / radius;
        room < 0.0 || (reach.radius - 1.0 / room.min(1.57).cos()) * radius > slack
    };
    let count = reaches().filter(exposed).count();
    (count > 0).then(|| {
        format!(
            "the occlusion point is too low: {count} of {} vertices can be in sight while it is hidden",
            vertices.len()
        )
    })
}

fn bounding_sphere(header: &Header, vertices: &[DVec3], slack: f64) -> Option<String> {
    let beyond = |vertex: &DVec3| vertex.distance(header.sphere_centre) - header.sphere_radius;
    if !(header.sphere_centre.is_finite() && header.sphere_radius.is_finite()) {
        return Some("the bounding sphere is not finite".into());
    }
    let count = vertices
        .iter()
        .filter(|vertex| beyond(vertex) > slack + header.sphere_radius * 2e-4)
        .count();
    let worst = vertices.iter().map(beyond).fold(0.0, f64::max);
    (count > 0).then(|| {
        format!(
            "the bounding sphere misses {count} of {} vertices, by up to {worst:.1} m",
            vertices.len()
        )
    })
}

pub fn header_faults(tile: &MeshTile, region: &Region) -> Vec<(Kind, String)> {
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
    let slack = 3.0 + 2.0 * f64::from(tile.max_height - tile.min_height) / f64::from(SPAN);
    let point = occlusion_point(header.occlusion_point, &vertices, region, slack)
        .map(|detail| (Kind::OcclusionPoint, detail));
    point
        .into_iter()
        .chain(
            bounding_sphere(header, &vertices, slack).map(|detail| (Kind::BoundingSphere, detail)),
        )
        .collect()
}

impl Edges {
    pub const NAMES: [&str; 4] = ["west", "south", "east", "north"];

    pub fn of(tile: &MeshTile) -> Self {
        let sides = [(0, 0), (1, 0), (0, SPAN), (1, SPAN)].map(|(axis, at): (usize, u16)| {
            let on_edge = tile
                .uv
                .iter()
                .zip(&tile.heights)
                .filter(|(uv, _)| uv[axis].abs_diff(at) <= 1);
            let mut side: Vec<_> = on_edge
                .map(|(uv, height)| (uv[1 - axis], *height))
                .collect();
            side.sort_by_key(|(along, _)| *along);
            side
        });
        Self {
            sides,
            step: (tile.max_height - tile.min_height) / f32::from(SPAN),
        }
    }

    /// The sides that the mesh does not span from corner to corner.
    pub fn short_sides(&self) -> impl Iterator<Item = &'static str> {
        let spans = |side: &[(u16, f32)]| {
            side.first().is_some_and(|first| first.0 <= 1)
                && side.last().is_some_and(|last| last.0 >= SPAN - 1)
        };
        Self::NAMES
            .into_iter()
            .zip(&self.sides)
            .filter(move |(_, side)| !spans(side))
            .map(|(name, _)| name)
    }

    /// The widest gap in metres between a side and the facing side of `other`, if it is more than is excusable.
    /// Shared vertices must agree; between them, the two may differ by the level's geometric `error`.
    pub fn gap(&self, side: usize, other: &Self, error: f32) -> Option<f32> {
        let (ours, theirs, slack) = (
            &self.sides[side],
            &other.sides[side ^ 2],
            0.5 + 2.0 * (self.step + other.step),
        );
        let gap_to = |edge: &[(u16, f32)], &(along, height): &(u16, f32)| {
            let next = edge.partition_point(|(at, _)| at + 1 < along);
            let shared = edge[next..]
                .iter()
                .take_while(|(at, _)| *at <= along + 1)
                .map(|(_, other)| (other - height).abs());
            if let Some(gap) = shared.reduce(f32::min) {
                return (gap > slack).then_some(gap);
            }
            let (before, after) = (edge.get(next.checked_sub(1)?)?, edge.get(next)?);
            let gap = (before.1
                + (after.1 - before.1) * f32::from(along - before.0)
                    / f32::from(after.0 - before.0)
                - height)
                .abs();
            (gap > slack + error).then_some(gap)
        };
        let gaps = ours.iter().filter_map(|vertex| gap_to(theirs, vertex));
        gaps.chain(theirs.iter().filter_map(|vertex| gap_to(ours, vertex)))
            .reduce(f32::max)
    }
}
