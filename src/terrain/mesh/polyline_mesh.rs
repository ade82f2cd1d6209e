//! Meshes of screen-width lines and flat faces, for `polylines.wgsl`.

use glam::DVec3;

use crate::{
    format::vector::Rgba,
    geodesy::{Ellipsoid, Geodetic},
};

/// Positions are integers in these steps. Integers subtract exactly, so one mesh can span the Earth.
pub const STEPS_PER_METRE: f64 = 128.0;
// A vertex's flags start above its two quadrant bits, and are followed by its width. The shader has the same values.
const AT_END: i32 = 4;
const ON_LEFT: i32 = 8;
const ON_GROUND: i32 = 16;
const OF_FACE: i32 = 32;
const WIDTH_SHIFT: u32 = 8;
const WIDTH_STEPS_PER_PIXEL: f32 = 16.0;
const VERTEX_BYTES: usize = 40;

#[derive(Clone, Copy)]
pub struct LineStyle {
    pub colour: Rgba,
    /// In pixels.
    pub width: f32,
}

/// A mesh of lines and faces. The four vertices of a segment differ only in their flags.
#[derive(Default)]
pub struct PolylineMesh {
    /// The point of the ellipsoid under the start, and the flags.
    pub feet: Vec<[i32; 4]>,
    /// Metres from there to the point under the end.
    pub strides: Vec<[f32; 3]>,
    /// The heights of the start and the end. The shader applies them, so exaggeration needs no new mesh.
    pub heights: Vec<[f32; 2]>,
    pub colours: Vec<Rgba>,
    pub indices: Vec<u32>,
}

fn foot(position: Geodetic) -> DVec3 {
    Ellipsoid::WGS84.to_ecef(position.at_height(0.0)).0
}

impl PolylineMesh {
    fn add_vertices(&mut self, [from, to]: [Geodetic; 2], colour: Rgba, flags: &[i32]) -> u32 {
        let first = self.feet.len() as u32;
        let start = foot(from);
        let steps = (start * STEPS_PER_METRE).round().as_ivec3();
        let stride = (foot(to) - start).as_vec3();
        for flags in flags {
            self.feet.push(steps.extend(*flags).into());
            self.strides.push(stride.into());
            self.heights.push([from.height as f32, to.height as f32]);
            self.colours.push(colour);
        }
        first
    }

    /// Adds a segment. One with a `quadrant` is shown only when that quadrant of its tile is.
    pub fn add_segment(
        &mut self,
        ends: [Geodetic; 2],
        line_style: LineStyle,
        quadrant: Option<u32>,
    ) {
        let width = (line_style.width * WIDTH_STEPS_PER_PIXEL) as i32;
        let shared =
            width << WIDTH_SHIFT | quadrant.map_or(0, |quadrant| ON_GROUND | quadrant as i32);
        let corners = [0, ON_LEFT, AT_END, AT_END | ON_LEFT].map(|corner| shared | corner);
        let first = self.add_vertices(ends, line_style.colour, &corners);
        self.indices
            .extend([0, 1, 2, 2, 1, 3].map(|corner| first + corner));
    }

    /// `triangles` counts from the first of the corners.
    pub fn add_face(&mut self, corners: &[Geodetic], triangles: &[u32], colour: Rgba) {
        let first = self.feet.len() as u32;
        for corner in corners {
            self.add_vertices([*corner; 2], colour, &[OF_FACE]);
        }
        self.indices
            .extend(triangles.iter().map(|corner| first + corner));
    }

    pub fn unless_empty(self) -> Option<Self> {
        (!self.indices.is_empty()).then_some(self)
    }

    /// Its size on a GPU.
    pub fn bytes(&self) -> usize {
        self.feet.len() * VERTEX_BYTES + size_of_val(&self.indices[..])
    }
}
