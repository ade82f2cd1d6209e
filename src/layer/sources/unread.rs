//! A placeholder for data that exists, or may exist, but is too fine to load for a distant view.

use glam::Vec4;

use crate::{
    geodesy::Region,
    layer::{
        Filter, SampleGrid,
        source::{HeightBounds, RasterWindow},
    },
};

/// A window that shows nothing. It only reports the height range that tile bounds must allow for.
pub struct Unread<Heights>(pub Heights);

impl<Heights: Fn(&Region) -> HeightBounds + Send + Sync> RasterWindow for Unread<Heights> {
    fn per_degree(&self) -> f64 {
        0.0
    }

    fn is_whole(&self) -> bool {
        false
    }

    fn sample(&self, sample_grid: &SampleGrid, _: Filter) -> Vec<Vec4> {
        vec![Vec4::ZERO; sample_grid.count()]
    }

    fn range(&self, region: &Region) -> HeightBounds {
        self.0(region)
    }
}
