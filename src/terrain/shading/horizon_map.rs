//! A horizon map: the slope up to the surrounding terrain in eight directions, for shadows and sky light.
//!
//! The terrain is read in rings, each four times as coarse and as wide as the last. The rings align with the tile's
//! grid, so neighbours agree along their edge. Each ring's highest ridge is passed to the next finer ring.

use futures_util::future::join_all;
use glam::{IVec2, Vec2};

use crate::{
    geodesy::{Ellipsoid, Patch, Region},
    layer::{
        Filter, SampleGrid, Stack, StackedHeights, source::SampleRequest,
        sources::embedded::HEIGHTS_PER_DEGREE,
    },
    terrain::Texture,
};

/// Cells along each side of the tile in each ring.
const RING_CELLS: [usize; 4] = [64, 16, 4, 1];
const COARSENING: usize = 4;
/// The cells that a ring searches in each direction.
const REACH: usize = 16;
/// No ring is needed beyond one that reaches this many degrees, which is about 17 km.
const FAR_ENOUGH: f64 = 0.15;
/// Columns east and rows south, turning from east through north.
const DIRECTIONS: [IVec2; 8] = [
    IVec2::new(1, 0),
    IVec2::new(1, -1),
    IVec2::new(0, -1),
    IVec2::new(-1, -1),
    IVec2::new(-1, 0),
    IVec2::new(-1, 1),
    IVec2::new(0, 1),
    IVec2::new(1, 1),
];
const CHANNELS: usize = 4;
/// Keeps distances finite at the poles.
const MIN_COSINE: f64 = 1e-3;

/// The loaded rings of terrain round a tile, finest first.
pub struct Surroundings(Vec<TerrainRing>);

struct TerrainRing {
    cells: usize,
    /// A grid that extends [`REACH`] points beyond each edge of the tile.
    sample_grid: SampleGrid,
    heights: StackedHeights,
}

/// The highest ridge in one direction from each point of a ring. From height `h`, its slope is `rise - h * nearness`.
struct HighestRidges {
    side: usize,
    rises: Vec<f32>,
    nearness: Vec<f32>,
}

/// Whether the terrain is fine enough to cast shadows. The coarse built-in Earth is not.
pub fn casts_shadows(heights: &StackedHeights) -> bool {
    heights.per_degree() > HEIGHTS_PER_DEGREE
}

/// A grid with [`COARSENING`] times as many cells along each side.
fn refined(values: &[f32], side: usize) -> Vec<f32> {
    let share = |step: usize| step as f32 / COARSENING as f32;
    let stretch = |line: &[f32]| -> Vec<f32> {
        let between = |pair: &[f32]| -> [f32; COARSENING] {
            std::array::from_fn(|step| pair[0] + (pair[1] - pair[0]) * share(step))
        };
        line.windows(2)
            .flat_map(between)
            .chain(line.last().copied())
            .collect()
    };
    let lines: Vec<Vec<f32>> = values.chunks(side).map(stretch).collect();
    let mut out = Vec::with_capacity(lines[0].len().pow(2));
    for pair in lines.windows(2) {
        for step in 0..COARSENING {
            let between = |(north, south): (&f32, &f32)| north + (south - north) * share(step);
            out.extend(pair[0].iter().zip(&pair[1]).map(between));
        }
    }
    out.extend(&lines[side - 1]);
    out
}

impl HighestRidges {
    /// Ridges that are lower than any terrain.
    fn none(side: usize) -> Self {
        const STEEPEST_FALL: f32 = -100.0;
        Self {
            side,
            rises: vec![STEEPEST_FALL; side * side],
            nearness: vec![0.0; side * side],
        }
    }

    fn refined(&self) -> Self {
        Self {
            side: (self.side - 1) * COARSENING + 1,
            rises: refined(&self.rises, self.side),
            nearness: refined(&self.nearness, self.side),
        }
    }

    /// Searches outwards from each point of a ring, and keeps any higher ridge.
    fn raise(&mut self, ring: &TerrainRing, heights: &[f32], direction: IVec2) {
        let radius = Ellipsoid::WGS84.radii().x as f32;
        let side = self.side;
        // The next finer ring covers the nearer terrain.
        let first_step = if ring.cells == RING_CELLS[0] {
            1
        } else {
            REACH / COARSENING + 1
        };
        for row in 0..side {
            let metres_per_step = (ring.cell_size(row) * direction.as_vec2()).length();
            let own = ring.line(heights, row, IVec2::ZERO);
            let rises = &mut self.rises[row * side..][..side];
            let nearness = &mut self.nearness[row * side..][..side];
            for step in first_step..=REACH {
                let distance = metres_per_step * step as f32;
                let near = distance.recip();
                let curvature = distance * distance / (2.0 * radius);
                let ahead = ring.line(heights, row, direction * step as i32);
                for column in 0..side {
                    let rise = (ahead[column] - curvature) * near;
                    let is_higher =
                        rise - own[column] * near > rises[column] - own[column] * nearness[column];
                    rises[column] = if is_higher { rise } else { rises[column] };
                    nearness[column] = if is_higher { near } else { nearness[column] };
                }
            }
        }
    }
}

impl TerrainRing {
    async fn load(stack: &Stack, region: &Region, cells: usize) -> Self {
        let sample_grid = SampleGrid::new(region, [cells + 1; 2], REACH);
        let extent = sample_grid.extent();
        let on_earth = Region {
            south: extent.south.max(-90.0),
            north: extent.north.min(90.0),
            ..extent
        };
        let request = SampleRequest::new(on_earth, cells as f64 / region.height());
        Self {
            cells,
            sample_grid,
            heights: stack.heights(request).await,
        }
    }

    fn sample(&self) -> Vec<f32> {
        let spots = self.heights.spots(&self.sample_grid, Filter::Linear);
        spots.iter().map(|spot| spot.height).collect()
    }

    /// Metres across and down, in one of the tile's rows.
    fn cell_size(&self, row: usize) -> Vec2 {
        let SampleGrid { lons, lats } = &self.sample_grid;
        let cosine = lats[REACH + row].to_radians().cos().max(MIN_COSINE);
        let degrees = glam::DVec2::new((lons[1] - lons[0]) * cosine, lats[0] - lats[1]);
        (degrees * Ellipsoid::WGS84.radii().x.to_radians()).as_vec2()
    }

    /// The heights at an offset from each place in one of the tile's rows.
    fn line<'a>(&self, heights: &'a [f32], row: usize, offset: IVec2) -> &'a [f32] {
        let first = (IVec2::new(0, row as i32) + REACH as i32 + offset).as_usizevec2();
        &heights[first.y * self.sample_grid.lons.len() + first.x..][..=self.cells]
    }
}

/// Encodes any slope in a byte, gentle ones most precisely. `light.wgsl` decodes it.
fn slope_byte(slope: f32) -> u8 {
    ((slope / (1.0 + slope.abs()) + 1.0) * 127.5 + 0.5) as u8
}

impl Surroundings {
    pub async fn load(stack: &Stack, patch: Patch) -> Self {
        let region = patch.region();
        let is_far_enough =
            |cells: &usize| region.height() * REACH as f64 / *cells as f64 > FAR_ENOUGH;
        let count = RING_CELLS
            .iter()
            .position(is_far_enough)
            .map_or(RING_CELLS.len(), |last| last + 1);
        let rings = RING_CELLS[..count]
            .iter()
            .map(|cells| TerrainRing::load(stack, &region, *cells));
        Self(join_all(rings).await)
    }

    /// The horizon map. The texture's upper half holds the first four directions, and its lower half the rest.
    pub fn horizon_map(&self) -> Texture {
        let _span = tracing::debug_span!("shelter").entered();
        let heights: Vec<_> = self.0.iter().map(TerrainRing::sample).collect();
        let side = RING_CELLS[0] + 1;
        let mut bytes = vec![0; side * side * DIRECTIONS.len()];
        for (index, direction) in DIRECTIONS.into_iter().enumerate() {
            let mut ridges = HighestRidges::none(RING_CELLS[self.0.len() - 1] + 1);
            for (ring, heights) in self.0.iter().zip(&heights).rev() {
                if ridges.side <= ring.cells {
                    ridges = ridges.refined();
                }
                ridges.raise(ring, heights, direction);
            }
            let own = (0..side).flat_map(|row| self.0[0].line(&heights[0], row, IVec2::ZERO));
            let half = &mut bytes[index / CHANNELS * side * side * CHANNELS..];
            for (at, (texel, height)) in half.chunks_mut(CHANNELS).zip(own).enumerate() {
                texel[index % CHANNELS] =
                    slope_byte(ridges.rises[at] - height * ridges.nearness[at]);
            }
        }
        Texture {
            width: side as u32,
            height: 2 * side as u32,
            levels: 1,
            bytes,
        }
    }
}
