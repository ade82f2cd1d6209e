//! A bounding-volume hierarchy over any items, for rays in `f64`.

use std::time::Duration;

use glam::DVec3;
use obvhs::{
    BvhBuildParams,
    aabb::Aabb,
    bvh2::{Bvh2, builder::build_bvh2},
    ray::{Ray, RayHit},
};

use crate::cull::OrientedBox;

/// The boxes are `f32`, so each is padded by this share of the whole hierarchy's size.
const ROUNDING: f64 = 2e-6;

pub struct Bvh {
    tree: Bvh2,
    /// The hierarchy's coordinates are measured from this box's centre.
    bounds: OrientedBox,
}

impl Bvh {
    /// About the memory for each item.
    pub const BYTES_PER_ITEM: usize = 72;

    /// Takes each item's least and greatest corner.
    pub fn new(boxes: &[[DVec3; 2]]) -> Self {
        let bounds = OrientedBox::around(DVec3::AXES, boxes.iter().flatten().copied());
        let padding = bounds.half.length() * ROUNDING + f64::from(f32::MIN_POSITIVE);
        // Vectors cross as arrays, since `obvhs` may be built with another version of `glam`.
        let local = |corner: DVec3| (corner - bounds.centre).as_vec3().to_array().into();
        let padded =
            |[min, max]: &[DVec3; 2]| Aabb::new(local(min - padding), local(max + padding));
        let boxes: Vec<_> = boxes.iter().map(padded).collect();
        let tree = match boxes.is_empty() {
            true => Bvh2::default(),
            false => build_bvh2(
                &boxes,
                BvhBuildParams::fastest_build(),
                &mut Duration::default(),
            ),
        };
        Self {
            tree,
            bounds: bounds.grown(padding),
        }
    }

    /// The nearest hit within `limit`. Distances are in lengths of `direction`, which need not be a unit vector.
    /// `hit_item` takes an item's index and the present limit, and returns the distance to that item.
    pub fn nearest<T>(
        &self,
        origin: DVec3,
        direction: DVec3,
        mut limit: f64,
        mut hit_item: impl FnMut(usize, f64) -> Option<(f64, T)>,
    ) -> Option<(f64, T)> {
        // Start where the ray enters, or a far origin would be rounded by more than the padding.
        let inside = self
            .bounds
            .crossing(origin, direction)
            .filter(|_| !self.tree.nodes.is_empty())?;
        let (unit, length) = direction.normalize_and_length();
        let start = origin + direction * inside.start - self.bounds.centre;
        if inside.start > limit || !start.is_finite() || !length.is_normal() {
            return None;
        }
        let along = |distance: f64| (((distance - inside.start) * length) as f32).next_up();
        let ray = Ray::new(
            start.as_vec3().to_array().into(),
            unit.as_vec3().to_array().into(),
            0.0,
            along(limit.min(inside.end)),
        );
        let mut nearest = None;
        self.tree
            .ray_traverse(ray, &mut RayHit::none(), |_, place| {
                match hit_item(self.tree.primitive_indices[place] as usize, limit) {
                    Some(hit) if hit.0 <= limit => {
                        limit = hit.0;
                        nearest = Some(hit);
                        along(limit)
                    }
                    _ => f32::INFINITY,
                }
            });
        nearest
    }
}
