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
const MIDDLE: f32 = 0.5;
const EDGES: [(usize, usize); 3] = [(0, 1), (1, 2), (2, 0)];
const VERTEX_BYTES: usize = 32;

/// Three indices per triangle. A worker narrows them to 16 bits where it can, so the frame need not.
pub enum Indices {
    Short(Vec<u16>),
    Long(Vec<u32>),
}

pub struct TileMesh {
    /// The point of the ellipsoid in the middle of the tile.
    pub centre: DVec3,
    /// Points of the ellipsoid, relative to `centre`. The shader raises them, so exaggeration needs no new mesh.
    pub positions: Vec<[f32; 3]>,
    /// For each vertex: `u`, `v`, the height, and the parent's height there.
    pub shapes: Vec<[f32; 4]>,
    pub flags: Vec<u32>,
    pub indices: Indices,
    /// Triangles of ground in each quadrant.
    pub triangles: [u32; 4],
}

/// Cuts the triangles that cross the middle of the tile along `axis`, adding the new vertices to `shapes`.
fn cut(shapes: &mut Vec<Vec4>, triangles: &[[u32; 3]], axis: usize) -> Vec<[u32; 3]> {
    let mut out = Vec::with_capacity(triangles.len());
    let mut cuts = HashMap::new();
    for &triangle in triangles {
        let sides = triangle.map(|vertex| shapes[vertex as usize][axis] - MIDDLE);
        if sides.iter().all(|side| *side >= 0.0) || sides.iter().all(|side| *side <= 0.0) {
            out.push(triangle);
            continue;
        }
        for sign in [-1.0, 1.0] {
            let mut outline = Vec::with_capacity(4);
            for (from, to) in EDGES {
                if sides[from] * sign >= 0.0 {
                    outline.push(triangle[from]);
                }
                if sides[from] * sides[to] < 0.0 {
                    let a = triangle[from];
                    let b = triangle[to];
                    let vertex = cuts
                        .entry((a.min(b), a.max(b)))
                        .or_insert_with(|| add_midway(shapes, a, b, axis));
                    outline.push(*vertex);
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

/// Adds the vertex at which an edge crosses the middle of the tile.
fn add_midway(shapes: &mut Vec<Vec4>, from: u32, to: u32, axis: usize) -> u32 {
    let from = shapes[from as usize];
    let to = shapes[to as usize];
    let mut between = from + (to - from) * ((MIDDLE - from[axis]) / (to[axis] - from[axis]));
    between[axis] = MIDDLE;
    shapes.push(between);
    shapes.len() as u32 - 1
}

/// The kind of skirt that hangs from an edge, if it lies along a side of its quadrant.
fn skirt_under(from: Vec2, to: Vec2) -> Option<u32> {
    let lies_at = |line: f32| (from.cmpeq(Vec2::splat(line)) & to.cmpeq(Vec2::splat(line))).any();
    if lies_at(0.0) || lies_at(1.0) {
        Some(OUTER_SKIRT)
    } else {
        lies_at(MIDDLE).then_some(INNER_SKIRT)
    }
}

impl Indices {
    fn narrowest(indices: Vec<u32>, vertices: usize) -> Self {
        // The highest index of either width means "restart" to a GPU.
        if vertices < usize::from(u16::MAX) {
            Self::Short(indices.iter().map(|index| *index as u16).collect())
        } else {
            Self::Long(indices)
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Short(indices) => size_of_val(&indices[..]),
            Self::Long(indices) => size_of_val(&indices[..]),
        }
    }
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
        let middle = on_ellipsoid(MIDDLE, MIDDLE);
        let mut mesh = Self {
            centre: middle,
            positions: Vec::new(),
            shapes: Vec::new(),
            flags: Vec::new(),
            indices: Indices::Short(Vec::new()),
            triangles: [0; 4],
        };
        let mut indices = Vec::new();
        // A vertex on a cut is copied for each quadrant that uses it.
        let mut copies = vec![[None; 4]; shapes.len()];
        for triangle in triangles {
            let corners = triangle.map(|vertex| shapes[vertex as usize].truncate().truncate());
            let centre = (corners[0] + corners[1] + corners[2]) / 3.0;
            let quadrant = centre.cmpgt(Vec2::splat(MIDDLE)).bitmask();
            let mut vertices = [0; 3];
            for (copy, original) in vertices.iter_mut().zip(triangle) {
                let shape = shapes[original as usize];
                let position = || (on_ellipsoid(shape.x, shape.y) - middle).as_vec3();
                let known = &mut copies[original as usize][quadrant as usize];
                *copy = *known
                    .get_or_insert_with(|| mesh.add(position().into(), shape.into(), quadrant));
            }
            indices.extend(vertices);
            mesh.triangles[quadrant as usize] += 1;
            for (from, to) in EDGES {
                if let Some(kind) = skirt_under(corners[from], corners[to]) {
                    indices.extend(mesh.hang_skirt(vertices[from], vertices[to], kind));
                }
            }
        }
        mesh.indices = Indices::narrowest(indices, mesh.flags.len());
        mesh.positions.shrink_to_fit();
        mesh.shapes.shrink_to_fit();
        mesh.flags.shrink_to_fit();
        mesh
    }

    fn add(&mut self, position: [f32; 3], shape: [f32; 4], flags: u32) -> u32 {
        self.positions.push(position);
        self.shapes.push(shape);
        self.flags.push(flags);
        self.flags.len() as u32 - 1
    }

    /// Returns the indices of the skirt's two triangles.
    fn hang_skirt(&mut self, from: u32, to: u32, kind: u32) -> [u32; 6] {
        let under_from = self.add_under(from, kind);
        let under_to = self.add_under(to, kind);
        [from, under_from, to, to, under_from, under_to]
    }

    fn add_under(&mut self, top: u32, kind: u32) -> u32 {
        let top = top as usize;
        self.add(
            self.positions[top],
            self.shapes[top],
            self.flags[top] | kind,
        )
    }

    /// Its size on a GPU.
    pub fn bytes(&self) -> usize {
        self.flags.len() * VERTEX_BYTES + self.indices.bytes()
    }
}
