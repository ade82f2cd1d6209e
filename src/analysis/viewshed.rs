//! What can be seen from one place.

use std::{f64::consts::TAU, ops::RangeInclusive};

use glam::DVec2;

use super::{
    Provenance,
    disc::{Disc, Graticule},
    error::OptionError,
    ground::{EARTH, Station, USUAL_REFRACTION, require, require_height, require_refraction},
    observers::Observer,
    provenance::spoken_length,
    sector::Sector,
};
use crate::geodesy::{Geodetic, Region, longitude_near, wrap_longitude};

/// In metres.
const RADII: RangeInclusive<f64> = 1.0..=500_000.0;
const RESOLUTIONS: RangeInclusive<f64> = 0.05..=50_000.0;
const MAX_CELLS: usize = 100_000_000;
/// By default the cell size is the data's, clamped to give this many cells in the radius.
const USUAL_CELLS: RangeInclusive<f64> = 200.0..=1500.0;
/// Cells may take this share of the memory limit.
const CELL_SHARE: f64 = 0.5;
/// A cell's count must fit a byte, with one value left for no data.
const MAX_OBSERVERS: usize = 254;

/// The radius and resolution of a viewshed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ViewshedOptions {
    /// Metres: 20 km by default, and at most 500 km.
    pub radius: f64,
    /// The side of a cell in metres. The default is the data's resolution, clamped to give 200 to 1500 cells in the
    /// radius.
    pub resolution: Option<f64>,
    /// A cell counts as visible if a point this many metres over its centre is.
    pub target_height: f64,
    /// Looks only clockwise from the first to the second, in degrees from north. Cells outside are left out.
    pub azimuth: Option<[f64; 2]>,
    /// Sees only between these degrees above the level. Cells outside are hidden.
    pub elevation: Option<[f64; 2]>,
    /// As in [`SightOptions`](super::SightOptions).
    pub refraction: f64,
    /// Bytes for the cells and the heights. Heights are read more coarsely if they would not fit. Models may take as
    /// much again.
    pub memory: usize,
}

/// A grid of longitudes and latitudes that says which places an observer can see.
#[derive(Clone)]
pub struct Viewshed {
    pub(super) cells: Graticule,
    /// For each cell, how many observers see it, or [`Self::OUTSIDE`].
    pub(super) counts: Vec<u8>,
    pub(super) options: ViewshedOptions,
    pub(super) resolution: f64,
    pub(super) ground_resolution: f64,
    /// Metres between the samples of the finest data, even if it was read more coarsely.
    pub(super) data_resolution: f64,
    pub(super) share_hidden_by_models: f64,
    /// The names of the layers of models that it was swept among.
    pub(super) models: Vec<String>,
    /// Each observer, with the square metres that it sees.
    pub(crate) observers: Vec<(Observer, f64)>,
    /// Whether its files hold counts, as they do for a file of observers, even of one.
    pub(crate) is_coverage: bool,
    pub(crate) provenance: Provenance,
}

impl Default for ViewshedOptions {
    fn default() -> Self {
        Self {
            radius: 20_000.0,
            resolution: None,
            target_height: 0.0,
            azimuth: None,
            elevation: None,
            refraction: USUAL_REFRACTION,
            memory: 512 << 20,
        }
    }
}

/// The discs of some stations, at sea level. Their longitudes are near the first one's, so that one grid holds them.
pub(super) fn discs_of(stations: &[Station], radius: f64) -> Vec<Disc> {
    let disc = |station: &Station| {
        let lon = longitude_near(station.lon, wrap_longitude(stations[0].lon));
        Disc::new(Geodetic::new(lon, station.lat, 0.0), radius)
    };
    stations.iter().map(disc).collect()
}

/// The grid of cells. They are square at the first observer, who stands at the centre of one.
pub(super) fn cells_for(discs: &[Disc], resolution: f64) -> Graticule {
    /// A step in degrees, short enough that its chord equals its arc.
    const NUDGE: f64 = 1e-4;
    let Geodetic { lon, lat, .. } = discs[0].observer;
    let own = discs[0].extent(0.0..TAU);
    let region = discs
        .iter()
        .map(|disc| disc.extent(0.0..TAU))
        .fold(own, |all, one| Region {
            west: all.west.min(one.west),
            south: all.south.min(one.south),
            east: all.east.max(one.east),
            north: all.north.max(one.north),
        });
    // Near a pole, cells that are square at the observer would be slivers further out.
    let measured_at = if own.width() < 180.0 {
        lat
    } else {
        own.centre().lat
    };
    let point = |east, north| {
        EARTH
            .to_ecef(Geodetic::new(east, measured_at + north, 0.0))
            .0
    };
    let metres = DVec2::new(
        point(NUDGE, 0.0).distance(point(0.0, 0.0)),
        point(0.0, NUDGE).distance(point(0.0, 0.0)),
    );
    Graticule::around(&region, DVec2::new(lon, lat), resolution * NUDGE / metres)
}

impl ViewshedOptions {
    pub(super) fn sector(&self) -> Result<Sector, OptionError> {
        Sector::new(self.azimuth, self.elevation)
    }

    pub(crate) fn validate(&self, from: &[Station]) -> Result<(), OptionError> {
        if !(1..=MAX_OBSERVERS).contains(&from.len()) {
            return Err(OptionError::ObserverCount {
                count: from.len(),
                max: MAX_OBSERVERS,
            });
        }
        from.iter().try_for_each(|station| station.validate())?;
        require("the radius in metres", self.radius, RADII)?;
        require_height(self.target_height)?;
        require_refraction(self.refraction)?;
        self.sector()?;
        let resolution = match self.resolution {
            Some(resolution) => resolution,
            None if from.len() == 1 => return Ok(()),
            None => self.radius / USUAL_CELLS.start(),
        };
        require("the resolution in metres", resolution, RESOLUTIONS)?;
        if resolution > self.radius {
            return Err(OptionError::ResolutionOverRadius);
        }
        let count = cells_for(&discs_of(from, self.radius), resolution).count();
        if count > MAX_CELLS {
            Err(OptionError::TooManyCells {
                count,
                max: MAX_CELLS,
            })
        } else if count as f64 > self.memory as f64 * CELL_SHARE {
            Err(OptionError::TooMuchMemory { count })
        } else {
            Ok(())
        }
    }

    /// The side of a cell. By default, observers that are far apart get cells that are coarse enough to fit.
    pub(super) fn resolution_over(&self, ground_resolution: f64, discs: &[Disc]) -> f64 {
        /// The grid's margin makes it a little larger than its area suggests.
        const SLACK: f64 = 1.01;
        let usual = || {
            let coarsest = self.radius / USUAL_CELLS.start();
            let fitted = ground_resolution.clamp(self.radius / USUAL_CELLS.end(), coarsest);
            let room = (self.memory as f64 * CELL_SHARE).min(MAX_CELLS as f64);
            let excess = cells_for(discs, fitted).count() as f64 / room;
            if discs.len() > 1 && excess > 1.0 {
                (fitted * excess.sqrt() * SLACK).min(coarsest)
            } else {
                fitted
            }
        };
        self.resolution.unwrap_or_else(usual)
    }
}

impl Viewshed {
    /// The count of a cell that is in no observer's radius and sector.
    pub(crate) const OUTSIDE: u8 = u8::MAX;

    /// Whether the cell that holds a place can be seen; `None` outside the radius or the sector.
    pub fn is_visible(&self, lon: f64, lat: f64) -> Option<bool> {
        self.count_at(lon, lat).map(|count| count > 0)
    }

    /// How many observers see the cell that holds a place; `None` if it is in nobody's radius and sector.
    pub fn count_at(&self, lon: f64, lat: f64) -> Option<u8> {
        Some(self.counts[self.index_at(lon, lat)?]).filter(|count| *count != Self::OUTSIDE)
    }

    /// The side of a cell in metres.
    pub fn resolution(&self) -> f64 {
        self.resolution
    }

    /// Metres between the samples of the finest ground that was read.
    pub fn ground_resolution(&self) -> f64 {
        self.ground_resolution
    }

    /// Why the answer should not be trusted, if the terrain is too coarse for it, or was read more coarsely than it is.
    pub fn warning(&self) -> Option<String> {
        /// Terrain is read at its own resolution or at least twice that, so this ratio separates the two.
        const REDUCED: f64 = 1.5;
        let is_reduced = self.ground_resolution > self.data_resolution * REDUCED;
        let reduction = is_reduced.then(|| {
            format!(
                "the terrain was read more coarsely than it is, at {} and not {}, which lowers thin ridges. For \
                 finer, give a smaller radius or cell (--resolution), or more --memory",
                spoken_length(self.ground_resolution),
                spoken_length(self.data_resolution)
            )
        });
        match (self.provenance.warning("the area"), reduction) {
            (Some(coarse), Some(reduction)) => Some(format!("{coarse}. Also, {reduction}")),
            (coarse, reduction) => coarse.or(reduction),
        }
    }

    /// The share of the cells within the radius that can be seen.
    pub fn visible_share(&self) -> f64 {
        self.share_of(
            self.counts
                .iter()
                .filter(|count| Self::is_seen(**count))
                .count(),
        )
    }

    /// The square metres that can be seen, measured on the ellipsoid.
    pub fn visible_area(&self) -> f64 {
        self.area_where(Self::is_seen)
    }

    /// The share of the cells within the radius that only models hide.
    pub fn share_hidden_by_models(&self) -> f64 {
        self.share_hidden_by_models
    }

    pub(crate) fn is_seen(count: u8) -> bool {
        count != 0 && count != Self::OUTSIDE
    }

    /// The square metres of the cells whose counts satisfy `holds`.
    pub(super) fn area_where(&self, holds: impl Fn(u8) -> bool) -> f64 {
        let rows = self.counts.chunks(self.cells.columns).enumerate();
        rows.map(|(row, counts)| {
            self.cells.cell_area(row) * counts.iter().filter(|count| holds(**count)).count() as f64
        })
        .sum()
    }

    pub(super) fn share_of(&self, cells: usize) -> f64 {
        cells as f64
            / self
                .counts
                .iter()
                .filter(|count| **count != Self::OUTSIDE)
                .count() as f64
    }

    pub(crate) fn size(&self) -> [usize; 2] {
        [self.cells.columns, self.cells.rows]
    }

    /// The region covered, to the outer edges of the cells.
    pub(crate) fn region(&self) -> Region {
        let corner = self.cells.first + self.cells.step * DVec2::new(-0.5, 0.5);
        Region {
            west: corner.x,
            north: corner.y,
            east: corner.x + self.cells.columns as f64 * self.cells.step.x,
            south: corner.y - self.cells.rows as f64 * self.cells.step.y,
        }
    }

    pub(super) fn index_at(&self, lon: f64, lat: f64) -> Option<usize> {
        let lon = longitude_near(lon, self.cells.lon(self.cells.columns / 2));
        let place = self.cells.locate(lon, lat) + 0.5;
        let cell = place.as_usizevec2();
        let is_inside = place.cmpge(DVec2::ZERO).all()
            && cell.x < self.cells.columns
            && cell.y < self.cells.rows;
        is_inside.then(|| cell.y * self.cells.columns + cell.x)
    }

    /// The counts, resampled to a square grid over the same region, row by row.
    pub(crate) fn resampled(&self, side: usize) -> impl Iterator<Item = u8> {
        let nearest = move |at: usize, count: usize| (2 * at + 1) * count / (2 * side);
        (0..side).flat_map(move |row| {
            let line = &self.counts[nearest(row, self.cells.rows) * self.cells.columns..];
            (0..side).map(move |column| line[nearest(column, self.cells.columns)])
        })
    }
}
