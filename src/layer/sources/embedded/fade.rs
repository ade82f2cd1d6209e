//! Fades an inset into the layers beneath, towards its edges.

use std::sync::Arc;

use glam::Vec4;

use crate::{
    geodesy::{Region, longitude_near},
    layer::{
        Filter, SampleGrid,
        source::{HeightBounds, RasterWindow},
    },
};

/// The inset is invisible outside `outer` and opaque inside `inner`. The corners between them are rounded.
#[derive(Clone, Copy)]
pub struct Fade {
    pub outer: Region,
    pub inner: Region,
}

pub struct Faded {
    pub raster_window: Arc<dyn RasterWindow>,
    pub fade: Fade,
    /// The region that the window was loaded for.
    pub region: Region,
}

/// Rises from 0 at `from` to 1 at `to`, level at both ends.
fn ease(from: f64, to: f64, at: f64) -> f32 {
    let share = ((at - from) / (to - from)).clamp(0.0, 1.0) as f32;
    share * share * (3.0 - 2.0 * share)
}

impl Fade {
    fn share_across(&self, lon: f64) -> f32 {
        let lon = longitude_near(lon, self.outer.west);
        ease(self.outer.west, self.inner.west, lon) * ease(self.outer.east, self.inner.east, lon)
    }

    fn share_down(&self, lat: f64) -> f32 {
        ease(self.outer.south, self.inner.south, lat)
            * ease(self.outer.north, self.inner.north, lat)
    }
}

impl RasterWindow for Faded {
    fn per_degree(&self) -> f64 {
        self.raster_window.per_degree()
    }

    fn is_whole(&self) -> bool {
        self.fade.inner.encloses(&self.region) && self.raster_window.is_whole()
    }

    fn sample(&self, sample_grid: &SampleGrid, filter: Filter) -> Vec<Vec4> {
        let across: Vec<f32> = sample_grid
            .lons
            .iter()
            .map(|lon| self.fade.share_across(*lon))
            .collect();
        let mut values = self.raster_window.sample(sample_grid, filter);
        for (line, lat) in values.chunks_mut(across.len()).zip(&sample_grid.lats) {
            let down = self.fade.share_down(*lat);
            for (value, across) in line.iter_mut().zip(&across) {
                *value *= across * down;
            }
        }
        values
    }

    fn range(&self, region: &Region) -> HeightBounds {
        let range = self.raster_window.range(region);
        HeightBounds {
            is_whole: range.is_whole && self.fade.inner.encloses(region),
            ..range
        }
    }
}
