//! The built-in heights.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::Vec4;

use super::{
    catalogue::INSETS,
    data::{HEIGHTS, HEIGHTS_PER_DEGREE, TERRAIN_CREDIT},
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
    },
};

/// Depths are clamped to this before filtering, or deep water would pull the coast under.
const DEEPEST_SHORE: f32 = -30.0;
/// Metres of height over which land turns to water.
const SHORE_WIDTH: f32 = 6.0;

/// What is shown where the ground is under sea level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sea {
    Water,
    Seabed,
}

/// The built-in terrain. `None` is the bare ellipsoid.
#[derive(Clone, Copy)]
struct EarthWindow(Option<Sea>);

pub struct Earth {
    metadata: SourceMetadata,
    ground: EarthWindow,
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
            ground: EarthWindow(Some(sea)),
        }
    }

    pub fn smooth() -> Self {
        let metadata = SourceMetadata {
            datum: Datum::Ellipsoid,
            ..SourceMetadata::new(Role::Terrain, Origin::BuiltIn)
        };
        Self {
            metadata,
            ground: EarthWindow(None),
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
        self.ground.0.map_or(&[], |_| &INSETS.heights)
    }

    fn load(&self, _: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        Box::pin(async { LoadedWindow::of(self.ground, self.ground.per_degree()) })
    }
}

impl RasterWindow for EarthWindow {
    fn per_degree(&self) -> f64 {
        self.0.map_or(0.0, |_| HEIGHTS_PER_DEGREE)
    }

    fn is_whole(&self) -> bool {
        true
    }

    /// Samples with a B-spline, the only filter that hides a grid this coarse.
    fn sample(&self, sample_grid: &SampleGrid, filter: Filter) -> Vec<Vec4> {
        let Some(sea) = self.0 else {
            return vec![Vec4::W; sample_grid.count()];
        };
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
        let deepest = if sea == Sea::Seabed {
            f32::MIN
        } else {
            DEEPEST_SHORE
        };
        let grid = &*HEIGHTS;
        let heights = resample(&columns, &rows, |row, first, out: &mut [f32]| {
            for (column, out) in (first..).zip(out) {
                *out = grid.at(column, row).max(deepest);
            }
        });
        let value = |metres: f32| match sea {
            Sea::Seabed => Vec4::W.with_x(metres),
            Sea::Water => Vec4::new(
                metres.max(0.0),
                0.0,
                (0.5 - metres / SHORE_WIDTH).clamp(0.0, 1.0),
                1.0,
            ),
        };
        heights.into_iter().map(value).collect()
    }

    /// A B-spline is a weighted mean of the samples within two steps.
    fn range(&self, region: &Region) -> HeightBounds {
        let span = match self.0 {
            None => HeightRange::at(0.0),
            Some(Sea::Seabed) => HEIGHTS.span(region, 1),
            Some(Sea::Water) => {
                let span = HEIGHTS.span(region, 1);
                HeightRange::new(span.low.max(0.0), span.high.max(0.0))
            }
        };
        HeightBounds {
            span,
            is_whole: true,
        }
    }

    /// A curve leaves its chord by at most an eighth of its second derivative times the spacing squared, and a
    /// B-spline's is at most twice the range of its samples along each axis.
    fn max_overshoot(&self, spacing: f64, range: HeightRange) -> f32 {
        let is_shore = self.0 == Some(Sea::Water) && range.low == 0.0 && range.high > 0.0;
        let lowest_sample = if is_shore { DEEPEST_SHORE } else { range.low };
        (spacing * spacing / 2.0) as f32 * (range.high - lowest_sample)
    }

    fn marks_water(&self) -> bool {
        true
    }
}
