//! What can be seen from one place.

use std::{f64::consts::TAU, ops::RangeInclusive, path::Path, sync::Arc};

use futures_util::{StreamExt, TryStreamExt, stream};
use glam::DVec2;

use super::{
    Progress, Provenance,
    disc::{Disc, Graticule},
    error::OptionError,
    ground::{
        EARTH, Probe, Station, USUAL_REFRACTION, metres_per_degree, require, require_height,
        require_refraction, spot_at,
    },
    height_field::HeightField,
    obstacles::{Footprint, Obstacles},
    provenance::spoken_length,
    sweep::{Sweep, WEDGES},
};
use crate::{
    format::raster::tiff::ByteRaster,
    geodesy::{Geodetic, Region, longitude_near},
    io::{LoadError, compute, compute_threads, output},
    layer::Stack,
};

/// In metres.
const RADII: RangeInclusive<f64> = 1.0..=500_000.0;
const RESOLUTIONS: RangeInclusive<f64> = 0.05..=50_000.0;
const MAX_CELLS: usize = 100_000_000;
/// By default the cell size is the data's, clamped to give this many cells in the radius.
const USUAL_CELLS: RangeInclusive<f64> = 200.0..=1500.0;
/// Data with more samples than this to a cell is read through its overviews.
const MAX_SAMPLES_PER_CELL: f64 = 4.0;
/// Cells may take this share of the memory limit. Heights may take the next constant's share of the rest.
const CELL_SHARE: f64 = 0.5;
const FIELD_SHARE: f64 = 0.75;
/// In the progress bar, loading counts as this many steps and each wedge as one.
const LOADING_PARTS: usize = WEDGES;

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
    /// As in [`SightOptions`](super::SightOptions).
    pub refraction: f64,
    /// Bytes for the cells and the heights. Heights are read more coarsely if they would not fit. Models may take as
    /// much again.
    pub memory: usize,
}

/// A grid of longitudes and latitudes that says which places an observer can see.
#[derive(Clone)]
pub struct Viewshed {
    cells: Graticule,
    values: Vec<u8>,
    resolution: f64,
    ground_resolution: f64,
    /// Metres between the samples of the finest data, even if it was read more coarsely.
    data_resolution: f64,
    share_hidden_by_models: f64,
    pub(crate) provenance: Provenance,
}

impl Default for ViewshedOptions {
    fn default() -> Self {
        Self {
            radius: 20_000.0,
            resolution: None,
            target_height: 0.0,
            refraction: USUAL_REFRACTION,
            memory: 512 << 20,
        }
    }
}

/// The grid of cells. They are square at the observer, who stands at the centre of one.
fn cells_for(disc: &Disc, resolution: f64) -> Graticule {
    /// A step in degrees, short enough that its chord equals its arc.
    const NUDGE: f64 = 1e-4;
    let Geodetic { lon, lat, .. } = disc.observer;
    let region = disc.extent(0.0..TAU);
    // Near a pole, cells that are square at the observer would be slivers further out.
    let measured_at = if region.width() < 180.0 {
        lat
    } else {
        region.centre().lat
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
    pub(crate) fn validate(&self, from: Station) -> Result<(), OptionError> {
        from.validate()?;
        require("the radius in metres", self.radius, RADII)?;
        require_height(self.target_height)?;
        require_refraction(self.refraction)?;
        let Some(resolution) = self.resolution else {
            return Ok(());
        };
        require("the resolution in metres", resolution, RESOLUTIONS)?;
        if resolution > self.radius {
            return Err(OptionError::ResolutionOverRadius);
        }
        let count = cells_for(
            &Disc::new(Geodetic::new(from.lon, from.lat, 0.0), self.radius),
            resolution,
        )
        .count();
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

    fn resolution_over(&self, ground_resolution: f64) -> f64 {
        let usual = || {
            ground_resolution.clamp(
                self.radius / USUAL_CELLS.end(),
                self.radius / USUAL_CELLS.start(),
            )
        };
        self.resolution.unwrap_or_else(usual)
    }
}

impl Viewshed {
    pub(crate) const VISIBLE: u8 = 255;
    pub(crate) const HIDDEN: u8 = 0;
    pub(crate) const OUTSIDE: u8 = 127;

    /// Whether the cell that holds a place can be seen; `None` outside the radius.
    pub fn is_visible(&self, lon: f64, lat: f64) -> Option<bool> {
        let value = self.values[self.index_at(lon, lat)?];
        (value != Self::OUTSIDE).then_some(value == Self::VISIBLE)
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
        self.share_of(self.count(Self::VISIBLE))
    }

    /// The share of the cells within the radius that only models hide.
    pub fn share_hidden_by_models(&self) -> f64 {
        self.share_hidden_by_models
    }

    fn count(&self, value: u8) -> usize {
        self.values.iter().filter(|own| **own == value).count()
    }

    fn share_of(&self, cells: usize) -> f64 {
        cells as f64 / (self.values.len() - self.count(Self::OUTSIDE)) as f64
    }

    /// Writes a GeoTIFF in degrees: 255 where visible, 0 where hidden, and 127, its no-data value, outside the radius.
    /// A file that is there already is replaced only once the new one is whole.
    pub fn save_geotiff(&self, path: impl AsRef<Path>) -> std::io::Result<()> {
        let raster = ByteRaster {
            region: self.region(),
            columns: self.cells.columns,
            values: &self.values,
            no_data: Self::OUTSIDE,
        };
        output::write_file(path.as_ref(), &raster.to_geotiff()?)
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

    fn index_at(&self, lon: f64, lat: f64) -> Option<usize> {
        let lon = longitude_near(lon, self.cells.lon(self.cells.columns / 2));
        let place = self.cells.locate(lon, lat) + 0.5;
        let cell = place.as_usizevec2();
        let is_inside = place.cmpge(DVec2::ZERO).all()
            && cell.x < self.cells.columns
            && cell.y < self.cells.rows;
        is_inside.then(|| cell.y * self.cells.columns + cell.x)
    }

    /// The cell values resampled to a square grid over the same region, row by row.
    pub(crate) fn resampled(&self, side: usize) -> impl Iterator<Item = u8> {
        let nearest = move |at: usize, count: usize| (2 * at + 1) * count / (2 * side);
        (0..side).flat_map(move |row| {
            let line = &self.values[nearest(row, self.cells.rows) * self.cells.columns..];
            (0..side).map(move |column| line[nearest(column, self.cells.columns)])
        })
    }
}

/// The finest resolution in a disc, in samples per degree. A tileset of unknown depth is measured at the observer.
fn finest_in(stack: &Stack, disc: &Disc, ground_heights: Probe) -> f64 {
    let finest = stack
        .known_finest(&disc.extent(0.0..TAU), ground_heights.layer)
        .max(ground_heights.per_degree)
        .max(1.0);
    // Snap a nearly whole resolution to the whole number, so that sample positions match the data's across the world.
    if (finest / finest.round() - 1.0).abs() < 1e-6 {
        finest.round()
    } else {
        finest
    }
}

pub async fn viewshed(
    stack: &Stack,
    from: Station,
    options: ViewshedOptions,
    progress: Progress<'_>,
) -> Result<Viewshed, LoadError> {
    options.validate(from)?;
    let disc = Disc::new(from.position(stack).await?, options.radius);
    let ground_heights = spot_at(stack, from.lon, from.lat).await?.probe;
    let finest = finest_in(stack, &disc, ground_heights);
    let resolution = options.resolution_over(metres_per_degree() / finest);
    let cells = cells_for(&disc, resolution);

    // Coarse data is interpolated with splines, so read it at least once per cell. Powers of two keep the samples
    // aligned.
    let samples_per_cell = resolution * finest / metres_per_degree();
    let wanted = samples_per_cell.clamp(0.5, MAX_SAMPLES_PER_CELL);
    let per_degree = finest * (wanted / samples_per_cell).log2().floor().exp2();
    let bytes = (options.memory.saturating_sub(cells.count()) as f64 * FIELD_SHARE) as usize;
    let parts = LOADING_PARTS + WEDGES;
    let loading = |done, total| progress(done * LOADING_PARTS / total, parts);
    let field = HeightField::load(stack, &disc, per_degree, bytes.max(1 << 20), &loading).await?;

    let probes = field
        .probes
        .iter()
        .chain(field.probes.is_empty().then_some(&ground_heights));
    let probes: Vec<_> = probes.map(|probe| (*probe, 1.0)).collect();
    let mut result = Viewshed {
        cells,
        values: vec![Viewshed::OUTSIDE; cells.count()],
        resolution,
        ground_resolution: metres_per_degree() / field.per_degree.min(finest),
        data_resolution: metres_per_degree() / finest,
        share_hidden_by_models: 0.0,
        provenance: Provenance::new(stack, &probes, options.radius),
    };
    let obstacles = Obstacles::load(
        stack,
        Footprint::around(disc.observer, options.radius),
        options.memory,
    )
    .await?;
    let sweep = Arc::new(Sweep::new(
        disc,
        field,
        obstacles,
        cells,
        resolution,
        options.refraction,
        options.target_height,
    ));
    let judge = |wedge| {
        let sweep = sweep.clone();
        compute(move || sweep.judge(wedge))
    };
    let mut wedges = stream::iter(0..WEDGES)
        .map(judge)
        .buffer_unordered(2 * compute_threads());
    let mut done = LOADING_PARTS;
    let mut hidden_by_models = 0;
    while let Some(judged) = wedges.try_next().await? {
        for cell in judged {
            hidden_by_models += usize::from(cell.is_hidden_by_model);
            result.values[cell.cell as usize] = if cell.is_visible {
                Viewshed::VISIBLE
            } else {
                Viewshed::HIDDEN
            };
        }
        done += 1;
        progress(done, parts);
    }
    if let Some(own) = result.index_at(from.lon, from.lat) {
        result.values[own] = Viewshed::VISIBLE;
    }
    result.share_hidden_by_models = result.share_of(hidden_by_models);
    Ok(result)
}
