//! A model's vertices and textures in the form that the GPU takes.

use std::collections::HashSet;

use glam::{Affine3A, DAffine3, DVec3, Vec2, Vec3};

use crate::{
    cull::largest_scale,
    format::model::{Geometry, Material, Model, Primitive, Topology},
    terrain::Texture,
};

/// A point's spacing is estimated in grid cells that hold about this many points.
const POINTS_PER_CELL: f32 = 16.0;

pub struct ModelGraphics {
    /// The Earth-centred point that the instances are measured from.
    pub origin: DVec3,
    pub primitives: Vec<PrimitiveGraphics>,
    pub textures: Vec<Texture>,
}

/// A point is drawn as one triangle, so it has three vertices.
pub struct PrimitiveGraphics {
    pub topology: Topology,
    pub positions: Vec<[f32; 3]>,
    /// Zero where there is no normal. For a point, the last part numbers the triangle's corner.
    pub normals: Vec<[i8; 4]>,
    pub uvs: Vec<[f32; 2]>,
    pub colours: Vec<[u8; 4]>,
    /// Empty for points.
    pub indices: Vec<u32>,
    pub material: Material,
    pub instances: Vec<Affine3A>,
    /// The metres between neighbouring points.
    pub point_spacing: f32,
}

/// The distance between points that sample a surface, from how many cells of a grid they occupy.
fn point_spacing(geometry: &Geometry) -> f32 {
    let [min, max] = geometry.extent();
    let count = geometry.positions.len() as f32;
    let mut spacing = (max - min).max_element() / count.sqrt();
    // The first guess assumes a full square. Each round corrects it by the area that is really covered.
    for _ in 0..2 {
        let side = spacing * POINTS_PER_CELL.sqrt();
        let cells = geometry
            .positions
            .iter()
            .map(|position| ((position - min) / side).as_uvec3());
        let occupied: HashSet<_, foldhash::fast::FixedState> = cells.collect();
        spacing = side * (occupied.len() as f32 / count).sqrt();
    }
    spacing
}

impl PrimitiveGraphics {
    fn new(primitive: &Primitive, origin: DVec3) -> Self {
        let geometry = &primitive.geometry;
        let is_points = geometry.topology == Topology::Points;
        // Each of the GPU's vertices, as the geometry's vertex and a corner.
        let vertices: Vec<(usize, i8)> = if is_points {
            geometry
                .indices
                .iter()
                .flat_map(|index| [-1, 0, 1].map(|corner| (*index as usize, corner * i8::MAX)))
                .collect()
        } else {
            (0..geometry.positions.len())
                .map(|vertex| (vertex, 0))
                .collect()
        };
        let normal = |&(vertex, corner): &(usize, i8)| {
            let normal = geometry
                .normals
                .get(vertex)
                .map_or(Vec3::ZERO, |normal| normal.normalize_or_zero());
            let [x, y, z] = (normal * f32::from(i8::MAX)).round().as_i8vec3().to_array();
            [x, y, z, corner]
        };
        let uv =
            |(vertex, _): &(usize, i8)| geometry.uvs.get(*vertex).unwrap_or(&Vec2::ZERO).to_array();
        let colour = |(vertex, _): &(usize, i8)| {
            geometry
                .colours
                .get(*vertex)
                .copied()
                .unwrap_or([u8::MAX; 4])
        };
        let transforms = primitive
            .instances
            .iter()
            .map(|instance| instance.transform);
        let scale = transforms
            .clone()
            .map(|transform| largest_scale(&transform))
            .fold(0.0, f64::max);
        let from_origin = |transform: DAffine3| {
            Affine3A::from_mat3_translation(
                transform.matrix3.as_mat3(),
                (transform.translation - origin).as_vec3(),
            )
        };
        Self {
            topology: geometry.topology,
            positions: vertices
                .iter()
                .map(|(vertex, _)| geometry.positions[*vertex].to_array())
                .collect(),
            normals: vertices.iter().map(normal).collect(),
            uvs: vertices.iter().map(uv).collect(),
            colours: vertices.iter().map(colour).collect(),
            indices: if is_points {
                Vec::new()
            } else {
                geometry.indices.clone()
            },
            material: primitive.material,
            instances: transforms.map(from_origin).collect(),
            point_spacing: if is_points {
                point_spacing(geometry) * scale as f32
            } else {
                0.0
            },
        }
    }
}

impl ModelGraphics {
    /// The instances are measured from the Earth-centred `origin`.
    pub fn new(model: &Model, origin: DVec3) -> Self {
        Self {
            origin,
            primitives: model
                .primitives
                .iter()
                .map(|primitive| PrimitiveGraphics::new(primitive, origin))
                .collect(),
            textures: model.images.iter().map(Texture::of_image).collect(),
        }
    }
}
