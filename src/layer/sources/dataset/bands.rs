//! A grid of bands, whatever file it is in.

use std::{path::PathBuf, sync::Arc};

use futures_util::future::BoxFuture;
use glam::{DAffine2, IVec2};

use crate::{
    format::raster::{grid::GridHeader, metadata::BandMetadata},
    geodesy::{Crs, CrsError},
    io::LoadError,
    layer::sources::grid::Rect,
};

/// A rectangle's samples, row by row with their bands interleaved, and NaN where the file has none. `None` if it has
/// none anywhere in the rectangle.
pub type RectSamples = Result<Option<Vec<f32>>, LoadError>;

pub trait SampleReader: Send + Sync {
    fn read(&self, level: usize, rect: Rect) -> BoxFuture<'_, RectSamples>;

    /// False if a rectangle is known to be empty.
    fn may_have_data(&self, _level: usize, _rect: Rect) -> BoxFuture<'_, Result<bool, LoadError>> {
        Box::pin(async { Ok(true) })
    }
}

/// A reduced copy that a file stores.
pub struct Overview {
    pub size: IVec2,
    /// From its pixels to those of the full grid.
    pub to_full: DAffine2,
}

pub struct Dataset {
    pub size: IVec2,
    pub bands: usize,
    /// Whether its samples have eight bits, as colours do.
    pub is_bytes: bool,
    /// Whether it is read faster in squares than in strips.
    pub is_tiled: bool,
    /// From pixels to coordinates.
    pub geotransform: Option<DAffine2>,
    pub crs: Result<Crs, CrsError>,
    pub first_band: BandMetadata,
    /// Levels 1 and up of its reader.
    pub overviews: Vec<Overview>,
    /// The other files that it is made of.
    pub linked_files: Vec<PathBuf>,
    pub reader: Arc<dyn SampleReader>,
}

impl Dataset {
    /// One band of heights that nothing places.
    pub fn unplaced(size: IVec2, reader: impl SampleReader + 'static) -> Self {
        Self {
            size,
            bands: 1,
            is_bytes: false,
            is_tiled: true,
            geotransform: None,
            crs: Err(CrsError::Missing),
            first_band: BandMetadata::default(),
            overviews: Vec::new(),
            linked_files: Vec::new(),
            reader: Arc::new(reader),
        }
    }

    /// One band of heights.
    pub fn of_header(header: &GridHeader, reader: impl SampleReader + 'static) -> Self {
        let mut dataset = Self::unplaced(header.size, reader);
        dataset.geotransform = Some(header.geotransform);
        dataset.crs = header
            .crs
            .as_deref()
            .map_or(Err(CrsError::Missing), Crs::parse);
        dataset.first_band.no_data = header.no_data;
        dataset
    }
}

/// Copies the pixels that two rectangles of one grid share.
pub fn copy_overlap(from: &[f32], from_rect: Rect, to: &mut [f32], to_rect: Rect, bands: usize) {
    let shared = from_rect.within(to_rect);
    let length = shared.size().x as usize * bands;
    for row in (shared.start.y..shared.end.y).filter(|_| length > 0) {
        let [from_start, to_start] =
            [from_rect, to_rect].map(|rect| rect.index_of(shared.start.with_y(row)) * bands);
        to[to_start..][..length].copy_from_slice(&from[from_start..][..length]);
    }
}
