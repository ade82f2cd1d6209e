//! The heights of a whole disc, in memory.

use std::{f64::consts::TAU, ops::Range};

use futures_util::{StreamExt, TryStreamExt, stream};
use glam::{DVec2, Vec2};

use super::{
    Progress,
    disc::{Disc, Graticule},
    ground::{self, EARTH, Probe},
};
use crate::{
    geodesy::{Geodetic, longitude_near, wrap_longitude},
    io::{LoadError, compute},
    layer::{SampleGrid, Stack},
};

/// Heights are sampled at this multiple of the data's resolution. A geographic raster's samples lie on whole or half
/// steps, so all of them are hit exactly.
const OVERSAMPLING: f64 = 2.0;
const BLOCK_SIDE: usize = 384;
const BLOCKS_AT_ONCE: usize = 8;
/// Meridians converge towards the poles. Columns are skipped where more than this many fit in one row's spacing.
const MAX_COLUMNS_PER_ROW: f64 = 8.0;
/// The source layer is recorded at about this many points across the disc.
const PROBES_ACROSS: usize = 24;

pub struct HeightField {
    pub places: Graticule,
    /// The resolution of the source data, in samples per degree.
    pub per_degree: f64,
    /// Metres above the ellipsoid.
    heights: Vec<f32>,
    /// The source layers at points spread evenly over the disc.
    pub probes: Vec<Probe>,
}

struct LoadedBlock {
    block: FieldBlock,
    heights: Vec<f32>,
    probes: Vec<Probe>,
}

#[derive(Clone)]
struct FieldBlock {
    columns: Range<usize>,
    rows: Range<usize>,
}

fn places_for(disc: &Disc, per_degree: f64, columns_per_row: f64) -> Graticule {
    let region = disc.extent(0.0..TAU);
    let step = 1.0 / (per_degree * OVERSAMPLING);
    let crowding = 1.0 / (region.widest_cosine() * columns_per_row);
    let widening = crowding.log2().floor().exp2().max(1.0);
    let step = DVec2::new(step * widening, step);
    Graticule::around(&region.grown(step.y), DVec2::ZERO, step)
}

/// The finest grid that fits in `bytes`, and its samples per degree. Columns near a pole are dropped before rows.
fn affordable_places(disc: &Disc, mut per_degree: f64, bytes: usize) -> (Graticule, f64) {
    let mut columns_per_row = MAX_COLUMNS_PER_ROW;
    loop {
        let places = places_for(disc, per_degree, columns_per_row);
        if places.count() <= bytes / size_of::<f32>() {
            return (places, per_degree);
        } else if columns_per_row > 1.0 {
            columns_per_row /= 2.0;
        } else {
            per_degree /= 2.0;
        }
    }
}

impl FieldBlock {
    /// Whether the block is wholly outside the disc.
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

    /// The points of the block at which the source layer is recorded.
    fn probed_places(&self, places: &Graticule, disc: &Disc) -> Vec<Geodetic> {
        let every_few = |range: &Range<usize>, count: usize| {
            let stride = count.div_ceil(PROBES_ACROSS);
            range
                .clone()
                .filter(move |index| index % stride == stride / 2)
        };
        let of_row = |row| {
            let place = move |column| Geodetic::new(places.lon(column), places.lat(row), 0.0);
            every_few(&self.columns, places.columns).map(place)
        };
        let is_inside =
            |place: &Geodetic| disc.level(EARTH.to_ecef(*place).0).length() <= disc.radius;
        every_few(&self.rows, places.rows)
            .flat_map(of_row)
            .filter(is_inside)
            .collect()
    }

    async fn read(
        self,
        stack: &Stack,
        disc: &Disc,
        places: Graticule,
        per_degree: f64,
    ) -> Result<LoadedBlock, LoadError> {
        let west = places.lon(self.columns.start);
        let turn = wrap_longitude(west) - west;
        let sample_grid = SampleGrid {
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
        let region = sample_grid.extent().grown(places.step.y / 2.0);
        let heights = ground::load(stack, region, per_degree).await?;
        let probed = self.probed_places(&places, disc);
        compute(move || {
            let middle = region.centre().lon;
            let probe = |place: Geodetic| {
                ground::probe(&heights, longitude_near(place.lon, middle), place.lat)
            };
            LoadedBlock {
                block: self,
                heights: ground::surface(&heights, &sample_grid),
                probes: probed.into_iter().map(probe).collect(),
            }
        })
        .await
    }
}

/// Splits a grid into blocks, none of which crosses the antimeridian.
fn blocks(places: &Graticule) -> Vec<FieldBlock> {
    let turn = |column: &usize| ((places.lon(*column) + 180.0) / 360.0).floor();
    let all_columns: Vec<usize> = (0..places.columns).collect();
    let runs = all_columns.chunk_by(|a, b| turn(a) == turn(b));
    let mut blocks = Vec::new();
    for columns in runs.flat_map(|run| run.chunks(BLOCK_SIDE)) {
        for row in (0..places.rows).step_by(BLOCK_SIDE) {
            blocks.push(FieldBlock {
                columns: columns[0]..columns[0] + columns.len(),
                rows: row..(row + BLOCK_SIDE).min(places.rows),
            });
        }
    }
    blocks
}

impl HeightField {
    /// Loads the disc at `per_degree` samples per degree, halved until the heights fit in `bytes`.
    pub async fn load(
        stack: &Stack,
        disc: &Disc,
        per_degree: f64,
        bytes: usize,
        progress: Progress<'_>,
    ) -> Result<Self, LoadError> {
        let (places, per_degree) = affordable_places(disc, per_degree, bytes);
        let mut wanted = blocks(&places);
        wanted.retain(|block| !block.is_beyond(&places, disc));
        let total = wanted.len();
        let reading = stream::iter(wanted).map(|block| block.read(stack, disc, places, per_degree));
        let mut arrivals = reading.buffer_unordered(BLOCKS_AT_ONCE);

        let mut heights = vec![0.0; places.count()];
        let mut done = 0;
        let mut probes = Vec::new();
        while let Some(loaded) = arrivals.try_next().await? {
            let block = loaded.block;
            probes.extend(loaded.probes);
            for (row, line) in block.rows.zip(loaded.heights.chunks(block.columns.len())) {
                heights[row * places.columns..][block.columns.clone()].copy_from_slice(line);
            }
            done += 1;
            progress(done, total);
        }
        Ok(Self {
            places,
            per_degree,
            heights,
            probes,
        })
    }

    /// Metres between the data's samples, along whichever axis has them closer.
    pub fn sample_size(&self, lat: f64) -> f64 {
        let step = self.places.step * OVERSAMPLING;
        (step.x * lat.to_radians().cos()).min(step.y) * ground::metres_per_degree()
    }

    /// The interpolated height at a fractional column and row.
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
