//! A source of colours as one layer of a stack.

use std::sync::Arc;

use glam::Vec4;

use crate::{
    geodesy::Region,
    io::LoadError,
    layer::{
        SampleGrid,
        sampling::resample::Filter,
        source::{RasterWindow, SampleRequest, Source},
    },
};

#[derive(Clone)]
pub struct ColourLayer {
    pub source: Arc<dyn Source>,
    pub opacity: f32,
}

/// An imagery layer's data under one region.
pub struct Colours {
    raster_window: Option<Arc<dyn RasterWindow>>,
    opacity: f32,
    procedural_detail: f32,
    pub finest: f64,
    pub error: Option<LoadError>,
}

/// The colour that the layers composited so far give at one position.
#[derive(Clone, Copy, Default)]
pub struct CompositeColour {
    /// sRGB from 0 to 255, premultiplied by the coverage in `w`.
    pub colour: Vec4,
    /// See [`SourceMetadata::procedural_detail`](crate::layer::source::SourceMetadata::procedural_detail).
    pub procedural_detail: f32,
}

impl CompositeColour {
    pub fn is_opaque(&self) -> bool {
        const OPAQUE: f32 = 0.998;
        self.colour.w > OPAQUE
    }
}

impl ColourLayer {
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.source, &other.source) && self.opacity == other.opacity
    }

    /// Loads the layer under a region; `None` if the region is outside its coverage.
    pub async fn load(&self, request: SampleRequest) -> Option<Colours> {
        if !self.source.metadata().coverage.overlaps(&request.region) {
            return None;
        }
        let loaded = self.source.load(request).await;
        Some(Colours {
            raster_window: loaded.raster_window,
            opacity: self.opacity,
            procedural_detail: self.source.metadata().procedural_detail,
            finest: loaded.finest,
            error: loaded.error,
        })
    }
}

impl Colours {
    pub fn is_whole(&self) -> bool {
        self.opacity == 1.0
            && self
                .raster_window
                .as_ref()
                .is_some_and(|raster_window| raster_window.is_whole())
    }

    pub fn per_degree(&self) -> f64 {
        self.raster_window
            .as_ref()
            .map_or(0.0, |raster_window| raster_window.per_degree())
    }

    /// `None` if it has nothing to show.
    pub fn texture_size(&self, region: &Region, max: usize) -> Option<[usize; 2]> {
        let raster_window = self
            .raster_window
            .as_ref()
            .filter(|raster_window| raster_window.per_degree() > 0.0)?;
        let size = raster_window.texture_size(region, max);
        // An edge needs more texels than the colours on either side of it.
        Some(if raster_window.is_whole() {
            size
        } else {
            size.map(|texels| texels * (max / 2 / size[1]).max(1))
        })
    }

    /// Composites the layer under the colours so far. Returns whether any of it shows.
    pub fn lay_under(&self, texels: &mut [CompositeColour], sample_grid: &SampleGrid) -> bool {
        const VISIBLE_SHARE: f32 = 1.0 / 512.0;
        let Some(raster_window) = &self.raster_window else {
            return false;
        };
        let mut shows = false;
        for (texel, colour) in texels
            .iter_mut()
            .zip(raster_window.sample(sample_grid, Filter::Sharp))
        {
            // Clamp the result: a sharp filter overshoots at edges, and files may overlap.
            let colour = if colour.w > 0.0 {
                colour / colour.w.max(1.0)
            } else {
                Vec4::ZERO
            };
            let added = colour * self.opacity * (1.0 - texel.colour.w);
            shows |= added.w > VISIBLE_SHARE;
            texel.colour += added;
            texel.procedural_detail += added.w * self.procedural_detail;
        }
        shows
    }
}
