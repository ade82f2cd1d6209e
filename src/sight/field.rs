//! The heights of a whole disc, in memory.

use std::{f64::consts::TAU, ops::Range};

use futures_util::{StreamExt, TryStreamExt, stream};
use glam::{DVec2, Vec2};

use super::{
    Progress,
    disc::{Disc, Graticule},
    ground::{self, EARTH},
};
use crate::{
    geodesy::{Geodetic, wrap_longitude},
    io::{Fault, compute},
    layer::{Filter, Lattice, Stack},
};

/// Heights are taken this many times closer than the data's samples. A grid in degrees has its samples on whole or on
/// half steps, and either way they are all among these, so it is read exactly.
const OVERSAMPLING: f64 = 2.0;
const BLOCK_SIDE: usize = 384;
const BLOCKS_AT_ONCE: usize = 8;

pub struct Field {
    pub places: Graticule,
    /// The samples a degree of the data that it is made from.
    pub per_degree: f64,
    /// Metres above the ellipsoid.
    heights: Vec<f32>,
}

#[derive(Clone)]
struct Block {
    columns: Range<usize>,
    rows: Range<usize>,
}

fn places_for(disc: &Disc, per_degree: f64) -> Graticule {
    let region = disc.extent(0.0..TAU);
    let step = 1.0 / (per_degree * OVERSAMPLING);
    // Towards the poles, columns are left out for as long as they stay closer than rows.
    let widening = (-region.widest_cosine().log2()).floor().exp2();
    let step = DVec2::new(step * widening, step);
    Graticule::around(&region.grown(step.y), DVec2::ZERO, step)
}

impl Block {
    /// Whether it is wholly outside the disc.
    fn is_beyond(&self, places: &Graticule, disc: &Disc) -> bool {
        let point = |column, row| {
            EARTH
                .to_ecef(Geodetic::new(places.lon(column), places.lat(row), 0.0))
                .0
        };
        let middle = point(
            self.columns.start.midpoint(self.columns.end),
            self.rows.start.midpoint(self.rows.end),
        );
        let corners = [self.rows.start, self.rows.end].map(|row| point(self.columns.start, row));
        let half_diagonal = middle.distance(corners[0]).max(middle.distance(corners[1]));
        disc.level(middle).length() > disc.radius + 2.0 * half_diagonal
    }

    async fn read(
        self,
        stack: &Stack,
        places: Graticule,
        per_degree: f64,
    ) -> Result<(Self, Vec<f32>), Fault> {
        let west = places.lon(self.columns.start);
        let turn = wrap_longitude(west) - west;
        let lattice = Lattice {
            lons: self
                .columns
                .clone()
                .map(|column| places.lon(column) + turn)
                .collect(),
            lats: self
                .rows
                .clone()
                .map(|row| places.lat(row).clamp(-90.0, 90.0))
                .collect(),
        };
        let region = lattice.extent().grown(places.step.y / 2.0);
        let heights = ground::load(stack, region, per_degree).await?;
        let sample = move || {
            heights
                .spots(&lattice, Filter::Linear)
                .iter()
                .map(|spot| spot.height)
                .collect()
        };
        Ok((self, compute(sample).await?))
    }
}

/// None crosses the antimeridian.
fn blocks(places: &Graticule) -> Vec<Block> {
    let turn = |column: &usize| ((places.lon(*column) + 180.0) / 360.0).floor();
    let all_columns: Vec<usize> = (0..places.columns).collect();
    let runs = all_columns.chunk_by(|a, b| turn(a) == turn(b));
    let mut blocks = Vec::new();
    for columns in runs.flat_map(|run| run.chunks(BLOCK_SIDE)) {
        for row in (0..places.rows).step_by(BLOCK_SIDE) {
            blocks.push(Block {
                columns: columns[0]..columns[0] + columns.len(),
                rows: row..(row + BLOCK_SIDE).min(places.rows),
            });
        }
    }
    blocks
}

impl Field {
    /// From data of this many samples a degree, halved as often as it takes to fit in `bytes`.
    pub async fn load(
        stack: &Stack,
        disc: &Disc,
        mut per_degree: f64,
        bytes: usize,
        progress: Progress<'_>,
    ) -> Result<Self, Fault> {
        while places_for(disc, per_degree).count() > bytes / size_of::<f32>() {
            per_degree /= 2.0;
        }
        let places = places_for(disc, per_degree);
        let mut wanted = blocks(&places);
        wanted.retain(|block| !block.is_beyond(&places, disc));
        let total = wanted.len();
        let reading = stream::iter(wanted).map(|block| block.read(stack, places, per_degree));
        let mut arrivals = reading.buffer_unordered(BLOCKS_AT_ONCE);

        let mut heights = vec![0.0; places.count()];
        let mut done = 0;
        while let Some((block, values)) = arrivals.try_next().await? {
            for (row, line) in block.rows.zip(values.chunks(block.columns.len())) {
                heights[row * places.columns..][block.columns.clone()].copy_from_slice(line);
            }
            done += 1;
            progress(done, total);
        }
        Ok(Self {
            places,
            per_degree,
            heights,
        })
    }

    /// At a column and row, which need not be whole.
    #[inline]
    pub fn at(&self, place: Vec2) -> f32 {
        let columns = self.places.columns;
        let column = (place.x as i32).clamp(0, columns as i32 - 2);
        let row = (place.y as i32).clamp(0, self.places.rows as i32 - 2);
        let within = place - Vec2::new(column as f32, row as f32);
        let corners = &self.heights[row as usize * columns + column as usize..][..columns + 2];
        let north = corners[0] + (corners[1] - corners[0]) * within.x;
        let south = corners[columns] + (corners[columns + 1] - corners[columns]) * within.x;
        north + (south - north) * within.y
    }
}
