//! A tile's loaded model, as the CPU keeps it: its bounds, its counts, and what rays and clicks need.

use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3};

use super::{
    bounds::{ContentBounds, extent_of, local_corners},
    bvh::Bvh,
};
use crate::format::model::{Model, Primitive, PropertyTable, Topology};

/// The GPU's bytes for one vertex, and the renderer's for one entity.
const VERTEX_BYTES: usize = 28;
const INSTANCE_BYTES: usize = 1200;
/// A ray that passes this far outside a triangle, as a share of its size, still hits it. So none slips between two.
const EDGE_TOLERANCE: f64 = 1e-9;

pub struct Content {
    pub bounds: ContentBounds,
    /// With those of every instance.
    pub triangles: usize,
    pub points: usize,
    /// On the CPU and the GPU together.
    pub bytes: usize,
    pub copyrights: Vec<String>,
    pub warnings: Vec<String>,
    geometries: Vec<RayGeometry>,
    instances: Vec<RayInstance>,
    instance_bvh: Bvh,
}

/// Where a ray meets a model.
#[derive(Clone, Copy)]
pub struct ContentHit {
    /// In lengths of the ray's direction.
    pub distance: f64,
    instance: usize,
    vertex: u32,
}

struct RayGeometry {
    positions: Vec<Vec3>,
    indices: Vec<u32>,
    feature_ids: Vec<u32>,
    properties: Option<Arc<PropertyTable>>,
    topology: Topology,
    /// Over the triangles. It is empty for lines and points, which block nothing.
    bvh: Bvh,
}

struct RayInstance {
    geometry: usize,
    from_world: DAffine3,
    feature_id: Option<u32>,
}

fn bytes_of(model: &Model) -> usize {
    let of_primitive = |primitive: &Primitive| {
        let geometry = &primitive.geometry;
        let on_cpu = geometry.positions.len() * size_of::<(Vec3, u32)>()
            + size_of_val(&geometry.indices[..]);
        let on_gpu = match geometry.topology {
            Topology::Points => 3 * geometry.indices.len() * VERTEX_BYTES,
            _ => geometry.positions.len() * VERTEX_BYTES + size_of_val(&geometry.indices[..]),
        };
        let triangles = if geometry.topology == Topology::Triangles {
            geometry.indices.len() / 3
        } else {
            0
        };
        on_cpu
            + on_gpu
            + triangles * Bvh::BYTES_PER_ITEM
            + primitive.instances.len() * INSTANCE_BYTES
    };
    let mut tables: Vec<_> = model
        .primitives
        .iter()
        .flat_map(|primitive| &primitive.properties)
        .collect();
    tables.sort_unstable_by_key(|table| Arc::as_ptr(table));
    tables.dedup_by(|a, b| Arc::ptr_eq(a, b));
    // Mipmaps add a third.
    let textures = model.images.iter().map(|image| image.len() * 4 / 3);
    let parts = model.primitives.iter().map(of_primitive);
    parts
        .chain(textures)
        .chain(tables.into_iter().map(|table| table.bytes()))
        .sum()
}

/// The distance to a triangle from either side, by Möller and Trumbore's method.
fn distance_to_triangle(origin: DVec3, direction: DVec3, [a, b, c]: [DVec3; 3]) -> Option<f64> {
    let across = direction.cross(c - a);
    let per_determinant = (b - a).dot(across).recip();
    let from_corner = origin - a;
    let turned = from_corner.cross(b - a);
    let u = from_corner.dot(across) * per_determinant;
    let v = direction.dot(turned) * per_determinant;
    let distance = (c - a).dot(turned) * per_determinant;
    let is_inside = u >= -EDGE_TOLERANCE && v >= -EDGE_TOLERANCE && u + v <= 1.0 + EDGE_TOLERANCE;
    (is_inside && distance >= 0.0).then_some(distance)
}

impl RayGeometry {
    fn new(primitive: Primitive) -> Self {
        let geometry = primitive.geometry;
        let mut own = Self {
            positions: geometry.positions,
            indices: geometry.indices,
            feature_ids: geometry.feature_ids,
            properties: primitive.properties,
            topology: geometry.topology,
            bvh: Bvh::new(&[]),
        };
        if own.topology == Topology::Triangles {
            let boxes: Vec<_> = (0..own.indices.len() / 3)
                .map(|triangle| extent_of(own.triangle(triangle)))
                .collect();
            own.bvh = Bvh::new(&boxes);
        }
        own
    }

    fn triangle(&self, number: usize) -> [DVec3; 3] {
        [0, 1, 2]
            .map(|corner| self.positions[self.indices[3 * number + corner] as usize].as_dvec3())
    }

    /// The distance to the nearest triangle, and one of its vertices.
    fn cast(&self, origin: DVec3, direction: DVec3, limit: f64) -> Option<(f64, u32)> {
        self.bvh.nearest(origin, direction, limit, |triangle, _| {
            let distance = distance_to_triangle(origin, direction, self.triangle(triangle))?;
            Some((distance, self.indices[3 * triangle]))
        })
    }

    /// The nearest point within `angle` radians of a ray.
    fn nearest_point(&self, origin: DVec3, direction: DVec3, angle: f64) -> Option<(f64, u32)> {
        let (unit, length) = direction.normalize_and_length();
        let near_ray = |vertex: &u32| {
            let offset = self.positions[*vertex as usize].as_dvec3() - origin;
            let along = offset.dot(unit);
            let is_near =
                along > 0.0 && offset.cross(unit).length_squared() < (along * angle).powi(2);
            is_near.then_some((along / length, *vertex))
        };
        self.indices
            .iter()
            .filter_map(near_ray)
            .min_by(|a, b| a.0.total_cmp(&b.0))
    }
}

impl Content {
    /// Without `casts_rays`, it keeps only its bounds and counts.
    pub fn new(model: Model, bounds: ContentBounds, casts_rays: bool) -> Self {
        let mut content = Self {
            bounds,
            triangles: model.count(Topology::Triangles),
            points: model.count(Topology::Points),
            bytes: bytes_of(&model),
            copyrights: model.copyrights,
            warnings: model.warnings,
            geometries: Vec::new(),
            instances: Vec::new(),
            instance_bvh: Bvh::new(&[]),
        };
        let mut boxes = Vec::new();
        for primitive in model.primitives.into_iter().filter(|_| casts_rays) {
            let corners = local_corners(&primitive);
            for instance in &primitive.instances {
                boxes.push(extent_of(
                    corners.map(|corner| instance.transform.transform_point3(corner)),
                ));
                content.instances.push(RayInstance {
                    geometry: content.geometries.len(),
                    from_world: instance.transform.inverse(),
                    feature_id: instance.feature_id,
                });
            }
            content.geometries.push(RayGeometry::new(primitive));
        }
        content.instance_bvh = Bvh::new(&boxes);
        content
    }

    /// An instance's geometry, and a ray in its coordinates.
    fn in_instance(
        &self,
        number: usize,
        origin: DVec3,
        direction: DVec3,
    ) -> (&RayGeometry, DVec3, DVec3) {
        let RayInstance {
            geometry,
            from_world,
            ..
        } = &self.instances[number];
        (
            &self.geometries[*geometry],
            from_world.transform_point3(origin),
            from_world.transform_vector3(direction),
        )
    }

    /// The first triangle on a ray, within `limit` lengths of `direction`.
    pub fn cast(&self, origin: DVec3, direction: DVec3, limit: f64) -> Option<ContentHit> {
        let hit = self
            .instance_bvh
            .nearest(origin, direction, limit, |instance, limit| {
                let (geometry, origin, direction) = self.in_instance(instance, origin, direction);
                let (distance, vertex) = geometry.cast(origin, direction, limit)?;
                Some((
                    distance,
                    ContentHit {
                        distance,
                        instance,
                        vertex,
                    },
                ))
            });
        hit.map(|(_, hit)| hit)
    }

    /// As [`Self::cast`], but a point within `angle` radians of the ray is hit too.
    pub fn pick(&self, origin: DVec3, direction: DVec3, angle: f64) -> Option<ContentHit> {
        let of_instance = |instance: usize| {
            let (geometry, origin, direction) = self.in_instance(instance, origin, direction);
            let points = Some(geometry).filter(|geometry| geometry.topology == Topology::Points)?;
            let (distance, vertex) = points.nearest_point(origin, direction, angle)?;
            Some(ContentHit {
                distance,
                instance,
                vertex,
            })
        };
        let with_points = if self.points > 0 {
            self.instances.len()
        } else {
            0
        };
        let hits = (0..with_points).filter_map(of_instance).chain(self.cast(
            origin,
            direction,
            f64::INFINITY,
        ));
        hits.min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    /// The names and values of the properties of the feature that was hit.
    pub fn properties(&self, hit: ContentHit) -> Vec<(String, String)> {
        let instance = &self.instances[hit.instance];
        let geometry = &self.geometries[instance.geometry];
        let feature_id = instance
            .feature_id
            .or(geometry.feature_ids.get(hit.vertex as usize).copied());
        let row = geometry.properties.as_ref().zip(feature_id);
        row.map(|(table, feature_id)| table.properties(feature_id))
            .unwrap_or_default()
    }
}
