//! A tilted plane above each of a tile's fine cells, which bounds the terrain there.

use std::array::from_fn;

use glam::{Vec2, Vec3};

use super::blocks::span_over;
use crate::{
    cull::BoundingPlane,
    format::mesh::{INDEX_SIDE, Surface, cells_under},
    geodesy::HeightRange,
};

const CELL: f32 = 1.0 / INDEX_SIDE as f32;
/// A relative margin for `f32` rounding in a plane's height.
const ROUNDING: f32 = 1e-6;

/// Row by row from the north-west, in metres before exaggeration.
#[derive(Clone)]
pub struct BoundingPlanes(pub Box<[BoundingPlane; INDEX_SIDE * INDEX_SIDE]>);

/// Planes with the tilt of each cell's corners, and no height yet.
fn tilted(surface: &Surface) -> Box<[BoundingPlane; INDEX_SIDE * INDEX_SIDE]> {
    const SIDE: usize = INDEX_SIDE + 1;
    let corners: [f32; SIDE * SIDE] =
        from_fn(|at| surface.height_at(Vec2::new((at % SIDE) as f32, (at / SIDE) as f32) * CELL));
    Box::new(from_fn(|cell| {
        let first = cell / INDEX_SIDE * SIDE + cell % INDEX_SIDE;
        let falling = corners[first + SIDE + 1] - corners[first];
        let rising = corners[first + 1] - corners[first + SIDE];
        BoundingPlane {
            middle: f32::MIN,
            rise: Vec2::new(falling + rising, falling - rising) / 2.0,
        }
    }))
}

impl BoundingPlanes {
    /// The planes also bound the `earlier` heights that the tile morphs from.
    pub fn of_surface(surface: &Surface, earlier: &[f32]) -> Self {
        let mut bounding_planes = tilted(surface);
        for &triangle in surface.triangles() {
            let corners = surface.corners(triangle);
            let heights = Vec3::from(
                triangle
                    .map(|vertex| surface.heights[vertex as usize].max(earlier[vertex as usize])),
            );
            let [columns, rows] = cells_under(corners);
            let is_split = columns.start() != columns.end() || rows.start() != rows.end();
            for row in rows {
                for column in columns.clone() {
                    let plane = &mut bounding_planes[row * INDEX_SIDE + column];
                    let first = Vec2::new(column as f32, row as f32) * CELL;
                    let tilt = |corner: Vec2| ((corner - first) / CELL - 0.5).dot(plane.rise);
                    let levelled = heights - Vec3::from(corners.map(tilt));
                    let mut span = HeightRange::new(levelled.min_element(), levelled.max_element());
                    if is_split {
                        span = span_over(corners, [levelled; 2], [first, first + CELL], span);
                    }
                    let rounding = (heights.abs() + levelled.abs()).max_element() * ROUNDING;
                    plane.middle = plane.middle.max(span.high + rounding);
                }
            }
        }
        Self(bounding_planes)
    }
}
