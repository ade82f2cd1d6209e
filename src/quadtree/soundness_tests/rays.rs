//! A plain ray cast against triangles, which uses none of the culling code.

use glam::DVec3;

use crate::{
    cull::View,
    geodesy::{Ellipsoid, Geodetic, Patch},
};

type Triangle = [DVec3; 3];

/// Triangles that share a box.
const GROUP: usize = 32;
/// A ray stops this share short of its end, so that the triangle which it is aimed at does not block it.
const SHORT_OF_END: f64 = 1e-9;
/// A ray to a corner is aimed this share of the way to its triangle's middle.
const INSIDE_CORNER: f64 = 0.01;

/// One tile's triangles, relative to the eye.
pub struct Triangles {
    pub patch: Patch,
    ground: Vec<Triangle>,
    /// They close the cracks between levels, as they do in the viewport.
    skirts: Vec<Triangle>,
    extent: Extent,
    group_extents: Vec<Extent>,
}

struct Extent {
    min: DVec3,
    max: DVec3,
}

impl Extent {
    fn of<'a>(triangles: impl IntoIterator<Item = &'a Triangle>) -> Self {
        let mut extent = Self {
            min: DVec3::MAX,
            max: DVec3::MIN,
        };
        for corner in triangles.into_iter().flatten() {
            extent.min = extent.min.min(*corner);
            extent.max = extent.max.max(*corner);
        }
        extent
    }

    /// Whether the segment from the eye to `end` is ever between all three pairs of faces at once.
    fn meets(&self, end: DVec3) -> bool {
        let at_least = self.min / end;
        let at_most = self.max / end;
        let enters = at_least.min(at_most).max_element().max(0.0);
        let leaves = at_least.max(at_most).min_element().min(1.0);
        enters <= leaves
    }
}

/// Whether the segment from the eye to `end` passes through a triangle.
fn pierces(end: DVec3, &[a, b, c]: &Triangle) -> bool {
    let normal = (b - a).cross(c - a);
    let share = a.dot(normal) / end.dot(normal);
    let sides = [(a, b), (b, c), (c, a)].map(|(from, to)| from.cross(to).dot(end));
    share > 0.0
        && share < 1.0 - SHORT_OF_END
        && (sides.iter().all(|side| *side >= 0.0) || sides.iter().all(|side| *side <= 0.0))
}

impl Triangles {
    /// `grid` is square, row by row from the north-west.
    pub fn new(patch: Patch, grid: &[Geodetic], view: &View, exaggeration: f64) -> Self {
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
        // As long as the renderer makes them.
        let skirt = patch.id.geometric_error(&Ellipsoid::WGS84) * (1.0 + 4.0 * exaggeration);
        let hang = |(a, b)| {
            [
                [at(a, 0.0), at(b, 0.0), at(a, skirt)],
                [at(b, 0.0), at(b, skirt), at(a, skirt)],
            ]
        };
        let ground: Vec<_> = cells.flat_map(halves).collect();
        let skirts: Vec<_> = segments.flat_map(hang).collect();
        let groups = ground.chunks(GROUP).chain(skirts.chunks(GROUP));
        Self {
            patch,
            extent: Extent::of(ground.iter().chain(&skirts)),
            group_extents: groups.map(Extent::of).collect(),
            ground,
            skirts,
        }
    }

    pub fn blocker(&self, end: DVec3) -> Option<&Triangle> {
        if !self.extent.meets(end) {
            return None;
        }
        let groups = self.ground.chunks(GROUP).chain(self.skirts.chunks(GROUP));
        let near = groups
            .zip(&self.group_extents)
            .filter(|(_, extent)| extent.meets(end));
        near.flat_map(|(group, _)| group)
            .find(|triangle| pierces(end, triangle))
    }

    pub fn meets_ground(&self, end: DVec3) -> bool {
        self.blocker(end).is_some() && self.ground.iter().any(|triangle| pierces(end, triangle))
    }

    /// Casts a ray to each corner of each triangle that faces the eye, just inside it.
    pub fn is_reached(&self, view: &View, all: &[Self]) -> bool {
        let frame = view.frame;
        let half = view.size / 2.0 / view.focal;
        let is_in_viewport = |point: &DVec3| {
            let depth = point.dot(frame.forward);
            point.dot(frame.right()).abs() < half.x * depth
                && point.dot(frame.up).abs() < half.y * depth
        };
        let facing = self
            .ground
            .iter()
            .filter(|[a, b, c]| (b - a).cross(c - a).dot(*a) < 0.0);
        let near_corners = facing.flat_map(|&[a, b, c]| {
            [a, b, c].map(|corner| corner.lerp((a + b + c) / 3.0, INSIDE_CORNER))
        });
        // What stops one ray is likely to stop the next.
        let mut last: Option<&Triangle> = None;
        near_corners.filter(is_in_viewport).any(|point| {
            if !last.is_some_and(|triangle| pierces(point, triangle)) {
                last = all.iter().find_map(|patch| patch.blocker(point));
            }
            last.is_none()
        })
    }
}
