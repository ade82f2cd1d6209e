//! Builds one tile's geometry from the stack's heights.

use std::{array::from_fn, sync::Arc};

use crate::{
    format::mesh::{GRID_CELLS, INDEX_SIDE, Surface},
    geodesy::{Ellipsoid, HeightRange, Patch, Region},
    layer::{
        Filter, Relief, SampleGrid, StackedHeights,
        source::{Certainty, SampleRequest},
    },
    terrain::{Texture, TileSources, occlusion::blocks::CellRanges},
};

/// The relief is twice as fine as the mesh, and four times where the data allows: about a texel a pixel.
const RELIEF_CELLS: usize = 2 * GRID_CELLS;
/// Simplification may move the mesh by this share of the geometric error: a quarter of a pixel at the default screen
/// error.
const THINNING_SHARE: f64 = 1.0 / 8.0;
/// Data counts as finer than a mesh only above this ratio, which allows for rounding.
const FINER: f64 = 1.01;

pub struct TileGeometry {
    pub surface: Arc<Surface>,
    pub relief: Arc<Relief>,
    /// See [`Surroundings::horizon_map`](crate::terrain::Surroundings::horizon_map).
    pub horizon_map: Option<Texture>,
    /// The true height range of the source data in each block; `None` if the layers do not know it.
    pub envelope: Option<CellRanges>,
    pub certainty: Certainty,
    pub provenance: TileSources,
}

impl TileGeometry {
    /// What to load for a patch.
    pub fn request(patch: Patch) -> SampleRequest {
        let region = patch.region();
        SampleRequest {
            tile: patch.single(),
            ..SampleRequest::new(region, RELIEF_CELLS as f64 / region.height())
        }
    }

    /// The request for a fill tile, which needs no more than its root has already loaded.
    pub fn request_for_fill_tile(patch: Patch) -> SampleRequest {
        SampleRequest {
            region: patch.region(),
            tile: None,
            ..Self::request(Patch::ROOTS[0])
        }
    }

    pub fn new(patch: Patch, heights: &StackedHeights) -> Self {
        let _span = tracing::debug_span!("ground").entered();
        let region = patch.region();
        let (surface, envelope) = match heights.mesh(&region) {
            Some(mesh) => (mesh, None),
            None => {
                let spots = heights.spots(
                    &SampleGrid::new(&region, [GRID_CELLS + 1; 2], 0),
                    Filter::Linear,
                );
                let grid: Vec<f32> = spots.iter().map(|spot| spot.height).collect();
                let envelope = envelope(&region, &grid, heights);
                (Arc::new(thinned(patch, grid)), envelope)
            }
        };
        Self {
            surface,
            relief: heights
                .relief(&region)
                .unwrap_or_else(|| Arc::new(sampled_relief(&region, heights))),
            horizon_map: None,
            envelope,
            certainty: heights.certainty(),
            provenance: TileSources {
                goes_deeper: heights.finest() > GRID_CELLS as f64 / region.height() * FINER,
                contributions: heights.contributions(&region),
                error: heights.error().cloned(),
            },
        }
    }
}

/// A surface through a full grid of heights, with no more triangles than its shape needs.
fn thinned(patch: Patch, grid: Vec<f32>) -> Surface {
    let earth = Ellipsoid::WGS84;
    let region = patch.region();
    let across = region.width().to_radians() * region.widest_cosine();
    let diagonal_squared = across * across + region.height().to_radians().powi(2);
    let sag = earth.radii().x * diagonal_squared / 8.0;
    let tolerance = patch.id.geometric_error(&earth) * THINNING_SHARE;
    Surface::grid(GRID_CELLS, grid).thinned(tolerance as f32, sag as f32)
}

fn sampled_relief(region: &Region, heights: &StackedHeights) -> Relief {
    let per_degree = heights.per_degree();
    let is_fine = region.height() * per_degree > RELIEF_CELLS as f64;
    let cells = heights.texture_size(
        region,
        if is_fine {
            2 * RELIEF_CELLS
        } else {
            RELIEF_CELLS
        },
    );
    let sample_grid = SampleGrid::new(region, cells.map(|cells| cells + 1), 1);
    Relief::from_spots(&sample_grid, &heights.spots(&sample_grid, Filter::Sharp))
}

/// The true range of the data in each of the tile's fine blocks, which its own samples may miss.
fn envelope(region: &Region, grid: &[f32], heights: &StackedHeights) -> Option<CellRanges> {
    const CELLS: usize = GRID_CELLS / INDEX_SIDE;
    let spacing = region.width().max(region.height()) / GRID_CELLS as f64;
    let spans = from_fn(|block| {
        let column = block % INDEX_SIDE;
        let row = block / INDEX_SIDE;
        let corner = |step: usize| {
            region.at(
                (column + step) as f64 / INDEX_SIDE as f64,
                (row + step) as f64 / INDEX_SIDE as f64,
            )
        };
        let north_west = corner(0);
        let south_east = corner(1);
        let part = Region {
            west: north_west.lon,
            north: north_west.lat,
            east: south_east.lon,
            south: south_east.lat,
        };
        let line =
            |y: usize| &grid[(row * CELLS + y) * (GRID_CELLS + 1) + column * CELLS..][..=CELLS];
        let sampled = HeightRange::of((0..=CELLS).flat_map(line).copied());
        heights.range(&part, sampled, spacing)
    });
    spans
        .iter()
        .any(|span: &HeightRange| !span.is_empty())
        .then(|| CellRanges(Box::new(spans)))
}
