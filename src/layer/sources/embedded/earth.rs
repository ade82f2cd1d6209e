//! The built-in heights: a coarse grid, bent to meet the coasts and the lakes.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::Vec4;

use super::{
    catalogue::INSETS,
    data::{HEIGHTS, HEIGHTS_PER_DEGREE, TERRAIN_CREDIT},
    water::{Cover, MAX_REACH, NearbyWater, WATER, WaterSample, cell_size},
};
use crate::{
    format::credit,
    geodesy::{HeightRange, Region},
    layer::{
        Datum, Role, SampleGrid,
        sampling::resample::{Filter, resample},
        source::{
            HeightBounds, LoadedWindow, Origin, RasterWindow, SampleRequest, Source, SourceMetadata,
        },
        texture_cells,
    },
};

/// Land is at least this many metres above the sea. It rises to that within the next constant's degrees of a shore.
const BANK_HEIGHT: f32 = 2.0;
const BANK_WIDTH: f32 = 5e-4;
/// A window looks for water this share of its height beyond its region, since grids have a border.
const BORDER_SHARE: f64 = 1.0 / 8.0;

/// What is shown where the ground is under sea level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sea {
    Water,
    Seabed,
}

pub struct Earth {
    metadata: SourceMetadata,
    /// `None` for the bare ellipsoid.
    sea: Option<Sea>,
}

struct EllipsoidWindow;

struct EarthWindow {
    sea: Sea,
    /// The region that `nearby` and `cover` describe.
    surveyed: Region,
    nearby: NearbyWater,
    /// The cover of the whole region, if no shore is near.
    cover: Option<Cover>,
}

impl Earth {
    pub fn new(sea: Sea) -> Self {
        let metadata = SourceMetadata {
            credits: credit::from_html(TERRAIN_CREDIT),
            finest: Some(HEIGHTS_PER_DEGREE),
            procedural_detail: 1.0,
            ..SourceMetadata::new(Role::Terrain, Origin::BuiltIn)
        };
        Self {
            metadata,
            sea: Some(sea),
        }
    }

    pub fn smooth() -> Self {
        let metadata = SourceMetadata {
            datum: Datum::Ellipsoid,
            ..SourceMetadata::new(Role::Terrain, Origin::BuiltIn)
        };
        Self {
            metadata,
            sea: None,
        }
    }
}

impl Source for Earth {
    fn metadata(&self) -> &SourceMetadata {
        &self.metadata
    }

    fn covers_all_beneath(&self) -> bool {
        true
    }

    fn insets(&self) -> &[Arc<dyn Source>] {
        self.sea.map_or(&[], |_| &INSETS.heights)
    }

    fn load(&self, request: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        Box::pin(async move {
            match self.sea {
                Some(sea) => {
                    LoadedWindow::of(EarthWindow::new(sea, &request.region), HEIGHTS_PER_DEGREE)
                }
                None => LoadedWindow::of(EllipsoidWindow, 0.0),
            }
        })
    }
}

impl RasterWindow for EllipsoidWindow {
    fn per_degree(&self) -> f64 {
        0.0
    }

    fn is_whole(&self) -> bool {
        true
    }

    fn sample(&self, sample_grid: &SampleGrid, _: Filter) -> Vec<Vec4> {
        vec![Vec4::W; sample_grid.count()]
    }

    fn range(&self, _: &Region) -> HeightBounds {
        HeightBounds {
            span: HeightRange::at(0.0),
            is_whole: true,
        }
    }

    fn marks_water(&self) -> bool {
        true
    }
}

impl EarthWindow {
    fn new(sea: Sea, region: &Region) -> Self {
        let surveyed = region.grown(region.height() * BORDER_SHARE);
        let nearby = WATER.nearby(&surveyed, MAX_REACH);
        let middle = region.centre();
        let cover = nearby
            .levels
            .is_empty()
            .then(|| WATER.cover_at(middle.lon, middle.lat));
        Self {
            sea,
            surveyed,
            nearby,
            cover,
        }
    }

    /// Samples the grid with a B-spline, the only filter that hides a grid this coarse.
    fn grid_heights(&self, sample_grid: &SampleGrid, filter: Filter) -> Vec<f32> {
        let filter = if filter == Filter::Linear {
            Filter::Smooth
        } else {
            Filter::SmoothAveraging
        };
        let columns = filter.taps(
            sample_grid
                .lons
                .iter()
                .map(|lon| (lon + 180.0) * HEIGHTS_PER_DEGREE),
        );
        let rows = filter.taps(
            sample_grid
                .lats
                .iter()
                .map(|lat| (90.0 - lat) * HEIGHTS_PER_DEGREE),
        );
        let deepest = self.deepest();
        let grid = &*HEIGHTS;
        resample(&columns, &rows, |row, first, out: &mut [f32]| {
            for (column, out) in (first..).zip(out) {
                *out = grid.at(column, row).max(deepest);
            }
        })
    }

    /// Depths are clamped to this before filtering, or deep water would pull the coast down.
    fn deepest(&self) -> f32 {
        match self.sea {
            Sea::Water => 0.0,
            Sea::Seabed => f32::MIN,
        }
    }

    fn water(&self, sample_grid: &SampleGrid) -> Vec<WaterSample> {
        let is_even = !self.nearby.has_river && self.surveyed.encloses(&sample_grid.extent());
        match self.cover.filter(|_| is_even) {
            Some(cover) => vec![WaterSample::far_from_shore(cover, MAX_REACH); sample_grid.count()],
            None => WATER.sample(sample_grid, MAX_REACH),
        }
    }

    /// The grid's height, eased to the water's level at a shore.
    fn height(&self, on_grid: f32, water: &WaterSample) -> f32 {
        let nearness = (1.0 - water.shore_distance / MAX_REACH as f32).powi(2);
        match (water.cover, self.sea) {
            (Cover::Lake { level }, _) => level.into(),
            (Cover::Sea, Sea::Water) => 0.0,
            (Cover::Sea, Sea::Seabed) => on_grid.min(0.0) * (1.0 - nearness),
            (Cover::Land, _) => {
                let eased = on_grid.max(0.0) * (1.0 - nearness) + water.shore_level() * nearness;
                eased.max(BANK_HEIGHT * (water.shore_distance / BANK_WIDTH).min(1.0))
            }
        }
    }
}

impl RasterWindow for EarthWindow {
    fn per_degree(&self) -> f64 {
        HEIGHTS_PER_DEGREE
    }

    fn is_whole(&self) -> bool {
        true
    }

    fn sample(&self, sample_grid: &SampleGrid, filter: Filter) -> Vec<Vec4> {
        let cell = cell_size(sample_grid);
        let value = |(on_grid, water): (f32, WaterSample)| {
            let is_drained = self.sea == Sea::Seabed && water.cover == Cover::Sea;
            let share = if is_drained { 0.0 } else { water.share(cell) };
            Vec4::new(self.height(on_grid, &water), 0.0, share, 1.0)
        };
        let heights = self.grid_heights(sample_grid, filter).into_iter();
        heights.zip(self.water(sample_grid)).map(value).collect()
    }

    /// A B-spline is a weighted mean of the samples within two steps, and a shore mixes in its level.
    fn range(&self, region: &Region) -> HeightBounds {
        let HeightRange { low, high } = HEIGHTS.span(region, 1);
        let low = low.max(self.deepest());
        let span = match self.cover {
            Some(Cover::Lake { level }) => HeightRange::at(level.into()),
            Some(Cover::Sea) => HeightRange::new(low.min(0.0), high.max(low).min(0.0)),
            Some(Cover::Land) => HeightRange::new(low.max(BANK_HEIGHT), high.max(BANK_HEIGHT)),
            None => HeightRange::new(low, high.max(BANK_HEIGHT)).union(self.nearby.levels),
        };
        HeightBounds {
            span,
            is_whole: true,
        }
    }

    /// A curve leaves its chord by at most an eighth of its second derivative times the spacing squared, and a
    /// B-spline's is at most twice the range of its samples along each axis. A shore's easing is steepest at the water,
    /// and two lakes may meet in a step.
    fn max_overshoot(&self, spacing: f64, range: HeightRange) -> f32 {
        let relief = range.high - range.low;
        let levels = self.nearby.levels;
        let is_clamped = self.sea == Sea::Seabed && (range.low <= BANK_HEIGHT && range.high >= 0.0);
        if is_clamped && levels.is_empty() {
            return relief;
        }
        let of_spline = (spacing * spacing / 2.0) as f32 * (relief + BANK_HEIGHT).min(2.0 * relief);
        if levels.is_empty() {
            return of_spline;
        }
        let easing = 2.0 * spacing / (MAX_REACH * HEIGHTS_PER_DEGREE) + spacing;
        of_spline + easing as f32 * relief + levels.high - levels.low + BANK_HEIGHT
    }

    fn texture_size(&self, region: &Region, max: usize) -> [usize; 2] {
        let per_degree = if self.nearby.has_edge() {
            f64::MAX
        } else {
            HEIGHTS_PER_DEGREE
        };
        texture_cells(region, per_degree, max)
    }

    fn marks_water(&self) -> bool {
        true
    }
}
