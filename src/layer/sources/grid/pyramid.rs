//! A grid that is wholly in memory, with its overviews.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::{DAffine2, DVec2, IVec2};

use super::{Level, Pixels, Placement, Raster, RasterError};
use crate::{
    geodesy::{Projection, Region},
    io::LoadError,
    layer::Role,
};

/// The ratio between overviews. Levels in between are computed on reading, which saves most of the memory.
const STEP: i32 = 4;
const SMALLEST: i32 = 16;

pub struct MemoryRaster {
    placement: Placement,
    levels: Vec<Level>,
    pixels: Vec<Arc<Pixels>>,
}

impl MemoryRaster {
    pub fn new(
        pixels: Pixels,
        projection: Projection,
        to_pixel: DAffine2,
        role: Role,
    ) -> Result<Self, RasterError> {
        let mut level = Level::whole(to_pixel, pixels.size);
        let mut last = Arc::new(pixels);
        let mut raster = Self {
            placement: Placement::new(projection, &level)?,
            levels: vec![level],
            pixels: vec![last.clone()],
        };
        while last.size.max_element() > SMALLEST {
            last = Arc::new(last.reduced(STEP, role));
            level = level.reduced(STEP, last.size);
            raster.levels.push(level);
            raster.pixels.push(last.clone());
        }
        Ok(raster)
    }

    /// For a grid in degrees whose outer samples lie on a region's edges, so that its pixels reach half a step beyond.
    pub fn on_grid_lines(pixels: Pixels, region: &Region, role: Role) -> Result<Self, RasterError> {
        let scale = (pixels.size - 1).as_dvec2() / DVec2::new(region.width(), -region.height());
        let offset = 0.5 - DVec2::new(region.west, region.north) * scale;
        let to_pixel = DAffine2::from_scale_angle_translation(scale, 0.0, offset);
        Self::new(pixels, Projection::Geographic, to_pixel, role)
    }
}

impl Raster for MemoryRaster {
    fn placement(&self) -> &Placement {
        &self.placement
    }

    fn levels(&self) -> &[Level] {
        &self.levels
    }

    fn block(
        &self,
        level: usize,
        _: IVec2,
    ) -> BoxFuture<'_, Result<Option<Arc<Pixels>>, LoadError>> {
        Box::pin(async move { Ok(Some(self.pixels[level].clone())) })
    }

    fn has_true_bounds(&self) -> bool {
        true
    }

    fn bytes(&self) -> usize {
        self.pixels.iter().map(|pixels| pixels.bytes()).sum()
    }
}
