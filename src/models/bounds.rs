//! What a loaded model really holds, as boxes. A tile's declared volume may be far too large, or too small.

use glam::{DVec2, DVec3, USizeVec3};

use crate::{
    cull::{OrientedBox, local_axes},
    format::model::{Model, Primitive},
    geodesy::{Ecef, Ellipsoid},
};

/// The content is divided into this many clusters along each side.
const CLUSTERS_ACROSS: usize = 8;
/// A primitive with more instances than this is bounded by each instance's box, not by each triangle.
const MAX_EXACT_INSTANCES: usize = 4;
/// Metres added to every box, for the rounding of vertices on the GPU.
const ROUNDING: f64 = 0.01;

pub struct ContentBounds {
    /// Its axes are east, north and up.
    pub whole: OrientedBox,
    /// Smaller boxes that hold everything between them, highest first.
    pub clusters: Vec<OrientedBox>,
}

/// The lowest and highest point of a part of a model, to compare with the ground.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GroundProbe {
    pub place: DVec2,
    /// Metres above the ellipsoid.
    pub bottom: f64,
    pub top: f64,
}

/// The corners of the box round a primitive's geometry, in its own coordinates.
pub fn local_corners(primitive: &Primitive) -> [DVec3; 8] {
    let extent = primitive.geometry.extent().map(|corner| corner.as_dvec3());
    OrientedBox::around(DVec3::AXES, extent.into_iter()).corners()
}

/// Passes `visit` the points of each triangle, line, point or instance.
fn for_each_piece(model: &Model, mut visit: impl FnMut(&[DVec3])) {
    for primitive in &model.primitives {
        let corners = local_corners(primitive);
        let indices_each = primitive.geometry.topology.indices_each();
        for instance in &primitive.instances {
            if primitive.instances.len() > MAX_EXACT_INSTANCES {
                visit(&corners.map(|corner| instance.transform.transform_point3(corner)));
                continue;
            }
            let positions: Vec<_> = primitive.placed_positions(instance).collect();
            for indices in primitive.geometry.indices.chunks_exact(indices_each) {
                let points =
                    [0, 1, 2].map(|corner| positions[indices[corner % indices_each] as usize]);
                visit(&points[..indices_each]);
            }
        }
    }
}

/// The least and greatest corner of some points.
pub fn extent_of(points: impl IntoIterator<Item = DVec3>) -> [DVec3; 2] {
    let widen = |[min, max]: [DVec3; 2], point: DVec3| [min.min(point), max.max(point)];
    points.into_iter().fold([DVec3::MAX, DVec3::MIN], widen)
}

impl ContentBounds {
    /// The point that the content is drawn and exaggerated about. Whole metres are exact in the renderer's steps.
    pub fn origin(&self) -> DVec3 {
        self.whole.centre.round()
    }

    /// `None` if the model is empty.
    pub fn of(model: &Model) -> Option<Self> {
        if model.primitives.is_empty() {
            return None;
        }
        let centres = model
            .primitives
            .iter()
            .flat_map(|primitive| &primitive.instances);
        let [min, max] = extent_of(centres.map(|instance| instance.transform.translation));
        let axes = local_axes(min.midpoint(max));
        let along_axes = |point: &DVec3| DVec3::from(axes.map(|axis| axis.dot(*point)));

        let mut whole = extent_of([]);
        for_each_piece(model, |points| {
            let [min, max] = extent_of(points.iter().map(along_axes));
            whole = [whole[0].min(min), whole[1].max(max)];
        });

        let cells_per_metre = CLUSTERS_ACROSS as f64 / (whole[1] - whole[0] + ROUNDING);
        let mut cells = [extent_of([]); CLUSTERS_ACROSS * CLUSTERS_ACROSS];
        for_each_piece(model, |points| {
            let [min, max] = extent_of(points.iter().map(along_axes));
            let cell = ((min.midpoint(max) - whole[0]) * cells_per_metre).as_usizevec3();
            let cell = cell.min(USizeVec3::splat(CLUSTERS_ACROSS - 1));
            let cell = &mut cells[cell.y * CLUSTERS_ACROSS + cell.x];
            *cell = [cell[0].min(min), cell[1].max(max)];
        });

        let as_box = |[min, max]: [DVec3; 2]| {
            let middle = min.midpoint(max);
            let centre = (0..3).map(|axis| axes[axis] * middle[axis]).sum();
            OrientedBox {
                centre,
                axes,
                half: (max - min) / 2.0 + ROUNDING,
            }
        };
        cells.sort_by(|a, b| b[1].z.total_cmp(&a[1].z));
        let clusters = cells
            .into_iter()
            .filter(|[min, max]| min.x <= max.x)
            .map(as_box)
            .collect();
        Some(Self {
            whole: as_box(whole),
            clusters,
        })
    }
}

impl GroundProbe {
    pub fn of(bounds: &OrientedBox) -> Self {
        let centre = Ellipsoid::WGS84.to_geodetic(Ecef(bounds.centre));
        let reach = bounds.reach(centre.local_frame().up);
        Self {
            place: DVec2::new(centre.lon, centre.lat),
            bottom: centre.height - reach,
            top: centre.height + reach,
        }
    }
}

/// The vertices that reach furthest along the axes and diagonals of a box, both ways.
pub fn extreme_vertices(model: &Model, [east, north, up]: [DVec3; 3]) -> Vec<DVec3> {
    let directions = [east, north, up, east + north, east - north];
    let mut extremes = [[(f64::MIN, DVec3::ZERO); 2]; 5];
    for position in model.positions() {
        for (direction, [forward, back]) in directions.iter().zip(&mut extremes) {
            let along = direction.dot(position);
            if along > forward.0 {
                *forward = (along, position);
            }
            if -along > back.0 {
                *back = (-along, position);
            }
        }
    }
    extremes
        .into_iter()
        .flatten()
        .map(|(_, position)| position)
        .collect()
}
