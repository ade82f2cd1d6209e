//! A plain ray cast against triangles, which uses none of the culling code.

use glam::DVec3;

use crate::{
    cull::View,
    geodesy::{Ellipsoid, Geodetic, TileId},
};

type Triangle = [DVec3; 3];

/// One tile's triangles, relative to the eye.
pub struct Patch {
    pub id: TileId,
    ground: Vec<Triangle>,
    /// They close the cracks between levels, as they do in the picture.
    skirts: Vec<Triangle>,
    corners: (DVec3, DVec3),
}

/// Whether the segment from the eye to `end` passes through a triangle.
fn pierces(end: DVec3, &[a, b, c]: &Triangle) -> bool {
    let normal = (b - a).cross(c - a);
    let share = a.dot(normal) / end.dot(normal);
    let sides = [(a, b), (b, c), (c, a)].map(|(from, to)| from.cross(to).dot(end));
    share > 0.0
        && share < 1.0 - 1e-9
        && (sides.iter().all(|side| *side >= 0.0) || sides.iter().all(|side| *side <= 0.0))
}

impl Patch {
    /// `grid` is square, row by row from the north-west.
    pub fn new(id: TileId, grid: &[Geodetic], view: &View, exaggeration: f64) -> Self {
        let side = grid.len().isqrt();
        let last = side - 1;
        let at = |index: usize, drop: f64| {
            let place = Geodetic {
                height: grid[index].height * exaggeration - drop,
                ..grid[index]
            };
            Ellipsoid::WGS84.to_ecef(place).0 - view.frame.eye
        };
        let cells = (0..last * last).map(|cell| cell + cell / last);
        let halves = |first: usize| {
            [[side, side + 1, 1], [side, 1, 0]].map(|steps| steps.map(|step| at(first + step, 0.0)))
        };
        let edges = [(0, 1), (last * side, 1), (0, side), (last, side)].into_iter();
        let segments = edges.flat_map(|(first, step)| {
            (0..last).map(move |along| (first + along * step, first + (along + 1) * step))
        });
        let hang = |(a, b)| {
            [
                [at(a, 0.0), at(b, 0.0), at(a, 9e4)],
                [at(b, 0.0), at(b, 9e4), at(a, 9e4)],
            ]
        };
        let (ground, skirts): (Vec<_>, Vec<_>) = (
            cells.flat_map(halves).collect(),
            segments.flat_map(hang).collect(),
        );
        let points = ground.iter().chain(&skirts).flatten();
        let corners = points.fold((DVec3::MAX, DVec3::MIN), |(least, most), at| {
            (least.min(*at), most.max(*at))
        });
        Self {
            id,
            ground,
            skirts,
            corners,
        }
    }

    fn blocks(&self, end: DVec3) -> bool {
        let (a, b) = (self.corners.0 / end, self.corners.1 / end);
        let meets_box = a.min(b).max_element().max(0.0) <= a.max(b).min_element().min(1.0);
        meets_box
            && self
                .ground
                .iter()
                .chain(&self.skirts)
                .any(|triangle| pierces(end, triangle))
    }

    /// Casts rays to its likeliest points: those of its facing triangles that stand highest in each strip of the picture.
    pub fn is_reached(&self, view: &View, all: &[Self]) -> bool {
        let (frame, half) = (view.frame, view.size / 2.0 / view.focal);
        let facing = self
            .ground
            .iter()
            .filter(|[a, b, c]| (b - a).cross(c - a).dot(*a) < 0.0);
        let near_corners = facing
            .flat_map(|&[a, b, c]| [a, b, c].map(|corner| corner.lerp((a + b + c) / 3.0, 0.01)));
        let mut targets: Vec<_> = near_corners
            .map(|point| {
                (
                    point.dot(frame.right()) / point.dot(frame.forward),
                    point.dot(frame.up) / point.dot(frame.forward),
                    point,
                )
            })
            .filter(|(x, y, point)| {
                point.dot(frame.forward) > 0.0 && x.abs() < half.x && y.abs() < half.y
            })
            .collect();
        targets.sort_by(|a, b| a.0.total_cmp(&b.0));
        let strips = targets.chunks(targets.len() / 12 + 1);
        let mut highest =
            strips.filter_map(|strip| strip.iter().max_by(|a, b| a.1.total_cmp(&b.1)));
        highest.any(|(.., point)| !all.iter().any(|patch| patch.blocks(*point)))
    }
}
