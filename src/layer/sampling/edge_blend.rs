//! Blends the edge of a height layer, or of a hole in it, into the terrain beneath.
//!
//! The layer is sampled on a few world-aligned grids, each four times coarser than the last. On each grid, its
//! heights are extrapolated a few cells outwards and faded. The finest grid meets the true edge, and the coarsest
//! sets the ramp's width. Every tile uses the same grids, so neighbours agree.

use std::sync::Arc;

use glam::{Vec2, Vec4};

use super::resample::{Filter, resample};
use crate::{
    geodesy::Region,
    layer::{SampleGrid, source::RasterWindow},
};

/// The cells over which heights are extrapolated, and also the ratio between successive grids.
const CELLS: usize = 4;
/// The fade starts after this many cells, because the true edge may be that far from the last node.
const UNFADED_CELLS: f32 = 1.0;
const MAX_LATTICES: i32 = 6;
/// A grid with more columns than this is left out. Only the tiles round a pole are so wide.
const MAX_COLUMNS: f64 = 600.0;

/// One of the blending grids, over a region.
#[derive(Clone)]
pub struct BlendGrid {
    pub nodes: SampleGrid,
    /// In degrees.
    pub cell: f64,
}

pub struct EdgeBlend {
    pub sample_grid: BlendGrid,
    pub raster_window: Arc<dyn RasterWindow>,
}

/// The grids for a ramp `width` degrees wide, coarsest first, down to cells of `finest` degrees.
pub fn blend_grids(region: &Region, width: f64, finest: f64) -> impl Iterator<Item = BlendGrid> {
    let cells = (1..=MAX_LATTICES).map(move |step| width / (CELLS as f64).powi(step));
    let useful =
        cells.take_while(move |cell| *cell >= finest && region.width() / cell < MAX_COLUMNS);
    useful.map(|cell| {
        let margin = CELLS as i64 + 1;
        let lines = |from: f64, to: f64| {
            let steps = (from / cell).floor() as i64 - margin..=(to / cell).ceil() as i64 + margin;
            steps.map(move |step| step as f64 * cell)
        };
        let lons = lines(region.west, region.east).collect();
        let lats = lines(region.south, region.north).rev().collect();
        BlendGrid {
            nodes: SampleGrid { lons, lats },
            cell,
        }
    })
}

/// Whether a sample has enough of the layer in it to count as its ground.
pub fn is_ground(value: Vec4) -> bool {
    value.w >= 0.5
}

/// A blending grid with its heights extrapolated. Values are as [`RasterWindow::sample`] gives them.
pub struct Ramp {
    sample_grid: BlendGrid,
    values: Vec<Vec4>,
}

impl EdgeBlend {
    pub fn ramp(&self) -> Ramp {
        let nodes = &self.sample_grid.nodes;
        let samples = self.raster_window.sample(nodes, Filter::Linear);
        let value = |index: usize| match samples[index] {
            own if is_ground(own) => own / own.w,
            _ => carried(&samples, nodes.lons.len(), index),
        };
        let values = if samples.iter().any(|sample| is_ground(*sample)) {
            (0..samples.len()).map(value).collect()
        } else {
            vec![Vec4::ZERO; samples.len()]
        };
        Ramp {
            sample_grid: self.sample_grid.clone(),
            values,
        }
    }
}

/// Extrapolates a node's height: the distance-weighted mean of nearby data, faded by the distance to the nearest.
fn carried(samples: &[Vec4], columns: usize, node: usize) -> Vec4 {
    let around = |at: usize, count: usize| at.saturating_sub(CELLS)..(at + CELLS + 1).min(count);
    let column = node % columns;
    let row = node / columns;
    let mut sum = Vec4::ZERO;
    let mut nearest = CELLS as f32;
    for y in around(row, samples.len() / columns) {
        for x in around(column, columns) {
            let sample = samples[y * columns + x];
            if is_ground(sample) {
                let distance = Vec2::new(x as f32 - column as f32, y as f32 - row as f32).length();
                sum += sample / sample.w / distance.powi(4);
                nearest = nearest.min(distance);
            }
        }
    }
    let left = ((CELLS as f32 - nearest) / (CELLS as f32 - UNFADED_CELLS)).min(1.0);
    if left > 0.0 {
        sum / sum.w * (left * left * (3.0 - 2.0 * left))
    } else {
        Vec4::ZERO
    }
}

impl Ramp {
    pub fn sample(&self, sample_grid: &SampleGrid) -> Vec<Vec4> {
        let BlendGrid { nodes, cell } = &self.sample_grid;
        let width = nodes.lons.len() as i32;
        let height = nodes.lats.len() as i32;
        let columns = Filter::Linear.taps(
            sample_grid
                .lons
                .iter()
                .map(|lon| (lon - nodes.lons[0]) / cell),
        );
        let rows = Filter::Linear.taps(
            sample_grid
                .lats
                .iter()
                .map(|lat| (nodes.lats[0] - lat) / cell),
        );
        resample(&columns, &rows, |row, first, out: &mut [Vec4]| {
            for (column, out) in (first..).zip(out) {
                *out = self.values
                    [(row.clamp(0, height - 1) * width + column.clamp(0, width - 1)) as usize];
            }
        })
    }
}
