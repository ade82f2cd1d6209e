//! The triangles that are drawn for a tile.
//!
//! They are cut into quadrants, each with its own skirt, so that a tile can stand in for one missing child
//! while the other three show their own detail.

use std::collections::HashMap;

use glam::{DVec3, Vec2, Vec4};

use crate::{
    format::mesh::Surface,
    geodesy::{Ellipsoid, Region},
};

/// Flags above the two bits of a vertex's quadrant. The terrain shader has the same values.
const OUTER_SKIRT: u32 = 4;
const INNER_SKIRT: u32 = 8;

#[derive(Default)]
pub struct TileMesh {
    /// The point of the ellipsoid in the middle of the tile.
    pub centre: DVec3,
    /// Points of the ellipsoid, relative to `centre`. The shader raises them, so exaggeration needs no new mesh.
    pub positions: Vec<[f32; 3]>,
    /// `u`, `v`, the height, and the height of the parent there.
    pub shapes: Vec<[f32; 4]>,
    pub flags: Vec<u32>,
    pub indices: Vec<u32>,
    /// Triangles of ground in each quadrant.
    pub triangles: [u32; 4],
}

/// Cuts the triangles that cross the middle of the tile along `axis`.
fn cut(shapes: &mut Vec<Vec4>, triangles: &[[u32; 3]], axis: usize) -> Vec<[u32; 3]> {
    let (mut out, mut cuts) = (Vec::with_capacity(triangles.len()), HashMap::new());
    for &triangle in triangles {
        let sides = triangle.map(|vertex| shapes[vertex as usize][axis] - 0.5);
        if sides.iter().all(|side| *side >= 0.0) || sides.iter().all(|side| *side <= 0.0) {
            out.push(triangle);
            continue;
        }
        for sign in [-1.0, 1.0] {
            let mut outline = Vec::with_capacity(4);
            for (from, to) in [(0, 1), (1, 2), (2, 0)] {
                outline.extend((sides[from] * sign >= 0.0).then_some(triangle[from]));
                if sides[from] * sides[to] < 0.0 {
                    let (a, b) = (triangle[from], triangle[to]);
                    outline.push(*cuts.entry((a.min(b), a.max(b))).or_insert_with(|| {
                        let (a, b) = (shapes[a as usize], shapes[b as usize]);
                        let mut between = a + (b - a) * (sides[from] / (sides[from] - sides[to]));
                        between[axis] = 0.5;
                        shapes.push(between);
                        shapes.len() as u32 - 1
                    }));
                }
            }
            out.extend(
                outline[1..]
                    .windows(2)
                    .map(|pair| [outline[0], pair[0], pair[1]]),
            );
        }
    }
    out
}

impl TileMesh {
    pub fn new(surface: &Surface, parent_heights: &[f32], region: &Region) -> Self {
        let shape = |vertex: usize| {
            surface
                .uv(vertex)
                .extend(surface.heights[vertex])
                .extend(parent_heights[vertex])
        };
        let mut shapes: Vec<Vec4> = (0..surface.heights.len()).map(shape).collect();
        let halved = cut(&mut shapes, surface.triangles(), 0);
        let triangles = cut(&mut shapes, &halved, 1);

        let on_ellipsoid =
            |u: f32, v: f32| Ellipsoid::WGS84.to_ecef(region.at(u.into(), v.into())).0;
        let mut mesh = Self {
            centre: on_ellipsoid(0.5, 0.5),
            ..Self::default()
        };
        let mut copies = vec![[u32::MAX; 4]; shapes.len()];
        for triangle in triangles {
            let corners = triangle
                .map(|vertex| Vec2::new(shapes[vertex as usize].x, shapes[vertex as usize].y));
            let quadrant = (corners[0] + corners[1] + corners[2])
                .cmpgt(Vec2::splat(1.5))
                .bitmask();
            let vertices = triangle.map(|vertex| {
                let (copy, shape) = (
                    &mut copies[vertex as usize][quadrant as usize],
                    shapes[vertex as usize],
                );
                if *copy == u32::MAX {
                    *copy = mesh.add(
                        (on_ellipsoid(shape.x, shape.y) - mesh.centre)
                            .as_vec3()
                            .into(),
                        shape.into(),
                        quadrant,
                    );
                }
                *copy
            });
            mesh.indices.extend(vertices);
            mesh.triangles[quadrant as usize] += 1;
            for (from, to) in [(0, 1), (1, 2), (2, 0)] {
                let shares_line = |at: f32| {
                    (corners[from].cmpeq(Vec2::splat(at)) & corners[to].cmpeq(Vec2::splat(at)))
                        .any()
                };
                if shares_line(0.0) || shares_line(1.0) {
                    mesh.hang_skirt(vertices[from], vertices[to], OUTER_SKIRT);
                } else if shares_line(0.5) {
                    mesh.hang_skirt(vertices[from], vertices[to], INNER_SKIRT);
                }
            }
        }
        mesh
    }

    fn add(&mut self, position: [f32; 3], shape: [f32; 4], flags: u32) -> u32 {
        self.positions.push(position);
        self.shapes.push(shape);
        self.flags.push(flags);
        self.flags.len() as u32 - 1
    }

    fn hang_skirt(&mut self, from: u32, to: u32, kind: u32) {
        let [under_from, under_to] = [from, to].map(|top| top as usize).map(|top| {
            self.add(
                self.positions[top],
                self.shapes[top],
                self.flags[top] | kind,
            )
        });
        self.indices
            .extend([from, under_from, to, to, under_from, under_to]);
    }

    pub fn has_short_indices(&self) -> bool {
        self.flags.len() < usize::from(u16::MAX)
    }

    /// Its size on a GPU.
    pub fn bytes(&self) -> usize {
        self.flags.len() * 32 + self.indices.len() * if self.has_short_indices() { 2 } else { 4 }
    }
}
