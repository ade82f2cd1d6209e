//! Leaves out a building's outline where its parts are mapped too, or it would hide them.

use glam::DVec2;
use rstar::{AABB, RTree, primitives::GeomWithData};

use crate::{
    format::footprint::Footprint,
    geodesy::plane::{Extent, ring_holds, sides},
};

/// An outline is replaced by parts that have this share of its area between them.
const COVERED_SHARE: f64 = 0.9;

/// Positive if the ring runs anticlockwise.
pub fn signed_area(ring: &[DVec2]) -> f64 {
    sides(ring)
        .map(|(from, to)| (from - ring[0]).perp_dot(to - ring[0]))
        .sum::<f64>()
        / 2.0
}

fn area(polygon: &[Vec<DVec2>]) -> f64 {
    let holes: f64 = polygon[1..]
        .iter()
        .map(|ring| signed_area(ring).abs())
        .sum();
    signed_area(&polygon[0]).abs() - holes
}

pub fn drop_covered_outlines(footprints: &mut Vec<Footprint>) {
    let on_ground = footprints
        .iter()
        .filter(|footprint| footprint.is_part && footprint.min_height == 0.0);
    let indexed = |polygon: &Vec<Vec<DVec2>>| {
        let middle = polygon[0].iter().sum::<DVec2>() / polygon[0].len() as f64;
        GeomWithData::new(middle.to_array(), area(polygon))
    };
    let parts = RTree::bulk_load(
        on_ground
            .flat_map(|part| &part.polygons)
            .map(indexed)
            .collect(),
    );
    let is_covered = |polygon: &[Vec<DVec2>]| {
        let Extent { min, max } = Extent::of(&polygon[0]);
        let near = parts.locate_in_envelope(AABB::from_corners(min.to_array(), max.to_array()));
        let inside = near.filter(|part| ring_holds(&polygon[0], DVec2::from(*part.geom())));
        inside.map(|part| part.data).sum::<f64>() > COVERED_SHARE * area(polygon)
    };
    for outline in footprints.iter_mut().filter(|footprint| !footprint.is_part) {
        outline.polygons.retain(|polygon| !is_covered(polygon));
    }
    footprints.retain(|footprint| !footprint.polygons.is_empty());
}
