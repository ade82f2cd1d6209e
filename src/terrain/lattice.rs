//! The places at which a tile is sampled.

use crate::geodesy::Region;

/// A grid of places, row by row from the north-west. Its outer rows and columns lie on the tile's edges, so
/// neighbours sample the same places there and meet without a seam.
#[derive(Clone)]
pub struct Lattice {
    pub lons: Vec<f64>,
    pub lats: Vec<f64>,
}

/// Where a source has data, and over how many degrees outside that it gives way to the embedded Earth.
#[derive(Clone, Copy, Debug)]
pub struct Coverage {
    pub region: Region,
    pub feather: f64,
}

impl Lattice {
    /// With `border` more places beyond each edge.
    pub fn new(region: &Region, [columns, rows]: [usize; 2], border: usize) -> Self {
        let shares = |count: usize| {
            (0..count + 2 * border)
                .map(move |step| (step as f64 - border as f64) / (count - 1) as f64)
        };
        Self {
            lons: shares(columns).map(|u| region.at(u, 0.0).lon).collect(),
            lats: shares(rows).map(|v| region.at(0.0, v).lat).collect(),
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
        let range = |values: &[f64]| {
            values.iter().fold((f64::MAX, f64::MIN), |all, at| {
                (all.0.min(*at), all.1.max(*at))
            })
        };
        let ((west, east), (south, north)) = (range(&self.lons), range(&self.lats));
        Region {
            west,
            south,
            east,
            north,
        }
    }
}

impl Coverage {
    /// For heights: a short ramp in place of a cliff. The polar caps of a Mercator world get a longer one.
    pub fn feathered(region: Region) -> Self {
        Self {
            region,
            feather: if region.is_regional() {
                (region.height() / 10.0).min(0.05)
            } else {
                1.0
            },
        }
    }

    pub fn reaches(&self, tile: &Region) -> bool {
        let (
            Region {
                west,
                south,
                east,
                north,
            },
            by,
        ) = (self.region, self.feather);
        tile.overlaps(&Region {
            west: west - by,
            south: south - by,
            east: east + by,
            north: north + by,
        })
    }

    /// Moves each place to the nearest covered one, and gives the share that the source has there.
    pub fn gather(&self, lattice: &Lattice) -> (Lattice, Vec<f32>) {
        const INSET: f64 = 1e-10;
        let Region { south, north, .. } = self.region;
        let nearest_lon = |lon: &f64| {
            let (half, middle) = (self.region.width() / 2.0, self.region.centre().lon);
            let off = crate::geodesy::wrap_longitude(lon - middle);
            if half >= 180.0 {
                *lon
            } else {
                lon - off + off.clamp(INSET - half, half - INSET)
            }
        };
        let moved = Lattice {
            lons: lattice.lons.iter().map(nearest_lon).collect(),
            lats: lattice
                .lats
                .iter()
                .map(|lat| lat.max(south + INSET).min(north - INSET))
                .collect(),
        };
        let share = |(from, to): (f64, &f64)| {
            let left = (1.0 - ((from - to).abs() - 10.0 * INSET).max(0.0) / (self.feather + INSET))
                .max(0.0) as f32;
            left * left * (3.0 - 2.0 * left)
        };
        let across: Vec<f32> = lattice
            .lons
            .iter()
            .copied()
            .zip(&moved.lons)
            .map(share)
            .collect();
        let down = lattice
            .lats
            .iter()
            .map(|lat| lat.clamp(-90.0, 90.0))
            .zip(&moved.lats)
            .map(share);
        let shares = down
            .flat_map(|down| across.iter().map(move |across| across * down))
            .collect();
        (moved, shares)
    }
}

/// The cells across and down a texture, each a power of two up to `most`, for a source with this many samples a degree.
/// Magnified sources get a few texels a sample, so that they stay smooth; polar slivers get narrow textures.
pub fn texture_cells(region: &Region, per_degree: f64, most: usize) -> [usize; 2] {
    let rows = ((region.height() * per_degree * 3.0) as usize)
        .clamp(16, most)
        .next_power_of_two();
    [
        ((rows as f64 * region.widest_cosine() * 0.9) as usize)
            .max(4)
            .next_power_of_two(),
        rows,
    ]
}
