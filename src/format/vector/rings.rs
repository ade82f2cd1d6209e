//! Sorts the rings of Esri's formats into polygons.

use glam::DVec2;
use rstar::{
    RTree,
    primitives::{GeomWithData, Rectangle},
};

use super::Position;
use crate::geodesy::plane::{Extent, ring_holds};

/// A hole is tested against at most this many of the outer rings whose boxes hold it.
const OUTER_RINGS_TRIED: usize = 64;

fn in_plane(position: &Position) -> DVec2 {
    DVec2::new(position.lon, position.lat)
}

/// Outer rings run clockwise and holes anticlockwise, in any order. A hole in no outer ring is a polygon of its own.
pub fn polygons(mut rings: Vec<Vec<Position>>) -> Vec<Vec<Vec<Position>>> {
    rings.retain(|ring| !ring.is_empty());
    let (outers, holes): (Vec<_>, Vec<_>) = rings
        .into_iter()
        .partition(|ring| Position::run_clockwise(ring));
    let outlines: Vec<Vec<_>> = outers
        .iter()
        .map(|ring| ring.iter().map(in_plane).collect())
        .collect();
    let extents: Vec<_> = outlines.iter().map(|outline| Extent::of(outline)).collect();
    let boxed = |(index, extent): (usize, &Extent)| {
        GeomWithData::new(
            Rectangle::from_corners(extent.min.to_array(), extent.max.to_array()),
            index,
        )
    };
    let boxes = RTree::bulk_load(extents.iter().enumerate().map(boxed).collect());

    let mut polygons: Vec<_> = outers.into_iter().map(|outer| vec![outer]).collect();
    for hole in holes {
        // A hole may touch its outer ring at a corner, so the middle of a side is tested.
        let point = in_plane(&hole[0]).midpoint(in_plane(&hole[1 % hole.len()]));
        let around = boxes
            .locate_all_at_point(point.to_array())
            .take(OUTER_RINGS_TRIED);
        let mut candidates: Vec<_> = around.map(|found| found.data).collect();
        // A pond on an island in a lake belongs to the island.
        candidates.sort_by(|a, b| extents[*a].size().x.total_cmp(&extents[*b].size().x));
        let is_only = outlines.len() == 1;
        match candidates
            .into_iter()
            .find(|index| is_only || ring_holds(&outlines[*index], point))
        {
            Some(index) => polygons[index].push(hole),
            None => polygons.push(vec![hole]),
        }
    }
    polygons
}
