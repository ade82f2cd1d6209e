//! The places at which a tile is sampled.

use crate::geodesy::Region;

/// A magnified source gets this many texels per sample, so that it stays smooth.
const TEXELS_PER_SAMPLE: f64 = 3.0;
const FEWEST_ROWS: usize = 16;
const FEWEST_COLUMNS: usize = 4;
/// A texture is narrowed to the next power of two down if that loses no more than a tenth of its width.
const TOLERABLE_WIDTH: f64 = 0.9;

/// A grid of places, row by row from the north-west. Its outer rows and columns lie on the tile's edges, so
/// neighbours sample the same places there and meet without a seam.
#[derive(Clone)]
pub struct SampleGrid {
    pub lons: Vec<f64>,
    pub lats: Vec<f64>,
}

impl SampleGrid {
    /// A grid over `region`, with `border` extra rows and columns beyond each edge.
    pub fn new(region: &Region, [columns, rows]: [usize; 2], border: usize) -> Self {
        let shares = |count: usize| {
            let share = move |step: usize| (step as f64 - border as f64) / (count - 1) as f64;
            (0..count + 2 * border).map(share)
        };
        Self {
            lons: shares(columns).map(|u| region.at(u, 0.0).lon).collect(),
            lats: shares(rows).map(|v| region.at(0.0, v).lat).collect(),
        }
    }

    pub fn point(lon: f64, lat: f64) -> Self {
        Self {
            lons: vec![lon],
            lats: vec![lat],
        }
    }

    pub fn count(&self) -> usize {
        self.lons.len() * self.lats.len()
    }

    /// Longitude and latitude of each place.
    pub fn places(&self) -> impl Iterator<Item = (f64, f64)> {
        self.lats
            .iter()
            .flat_map(|lat| self.lons.iter().map(move |lon| (*lon, *lat)))
    }

    /// A rectangle round the places.
    pub fn extent(&self) -> Region {
        Region {
            west: self.lons[0],
            east: self.lons[self.lons.len() - 1],
            north: self.lats[0],
            south: self.lats[self.lats.len() - 1],
        }
    }
}

/// A texture's columns and rows for a source of `per_degree` samples per degree. Each is a power of two, up to the
/// maximum. Narrow tiles get narrow textures.
pub fn texture_cells(region: &Region, per_degree: f64, max: usize) -> [usize; 2] {
    let rows = (region.height() * per_degree * TEXELS_PER_SAMPLE) as usize;
    let rows = rows.clamp(FEWEST_ROWS, max).next_power_of_two();
    let aspect = (region.width() * region.widest_cosine() / region.height()).min(1.0);
    let columns = (rows as f64 * aspect * TOLERABLE_WIDTH) as usize;
    [columns.max(FEWEST_COLUMNS).next_power_of_two(), rows]
}
