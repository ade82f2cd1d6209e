//! A TIFF's images as the stored levels of a raster.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::{DAffine2, IVec2};

use super::file::TiffFile;
use crate::{
    format::raster::{
        Packing,
        tiff::{ColourMapping, HeightScale, Image},
    },
    geodesy::Crs,
    io::{LoadError, compute},
    layer::{
        Role,
        sources::grid::{
            BLOCK_ROWS, BLOCK_SIDE, BlockRaster, Level, OverviewCache, RasterError, Rect, Samples,
            StoredLevels,
        },
    },
};

#[derive(Clone, Debug)]
pub enum BandMeaning {
    Heights(HeightScale),
    /// Heights in the colours of an image.
    Packed(ColourMapping, Packing),
    Colours(ColourMapping),
}

impl BandMeaning {
    pub fn role(&self) -> Role {
        match self {
            Self::Heights(_) | Self::Packed(..) => Role::Terrain,
            Self::Colours(_) => Role::Imagery,
        }
    }

    fn sparse_sample(&self) -> Option<f32> {
        match self {
            Self::Heights(scale) => scale.sparse_sample(),
            Self::Packed(..) | Self::Colours(_) => None,
        }
    }

    fn convert(&self, samples: &[f32], bands: usize) -> Samples {
        let pixels = samples.chunks_exact(bands);
        match self {
            Self::Heights(scale) => {
                Samples::Heights(pixels.map(|pixel| scale.metres(pixel)).collect())
            }
            Self::Packed(colouring, packing) => Samples::Heights(
                pixels
                    .map(|pixel| packing.height(colouring.colour(pixel)).unwrap_or(f32::NAN))
                    .collect(),
            ),
            Self::Colours(colouring) => {
                Samples::Colours(pixels.map(|pixel| colouring.colour(pixel)).collect())
            }
        }
    }
}

fn stored_level(image: &Image, full: &Image, to_pixel: DAffine2) -> Level {
    let min = if image.is_tiled {
        IVec2::splat(BLOCK_SIDE)
    } else {
        IVec2::new(1, BLOCK_ROWS)
    };
    let chunks = (min + image.chunk_size - 1) / image.chunk_size;
    Level {
        to_pixel: DAffine2::from_scale(image.size.as_dvec2() / full.size.as_dvec2()) * to_pixel,
        extent: Rect::of_size(image.size),
        block_size: image.chunk_size * chunks,
    }
}

struct TiffLevels {
    file: Arc<TiffFile>,
    meaning: Arc<BandMeaning>,
}

impl StoredLevels for TiffLevels {
    fn role(&self) -> Role {
        self.meaning.role()
    }

    fn read(&self, level: usize, rect: Rect) -> BoxFuture<'_, Result<Option<Samples>, LoadError>> {
        Box::pin(async move {
            let Some(samples) = self
                .file
                .read(level, rect, self.meaning.sparse_sample())
                .await?
            else {
                return Ok(None);
            };
            let meaning = self.meaning.clone();
            let bands = self.file.pyramid.levels[level].bands;
            compute(move || Some(meaning.convert(&samples, bands))).await
        })
    }
}

/// If `uses_overviews` is false, every level but the first is generated, and so has true height bounds.
pub fn tiff_raster(
    file: Arc<TiffFile>,
    meaning: BandMeaning,
    crs: Crs,
    to_pixel: DAffine2,
    uses_overviews: bool,
    cache_slot: Option<OverviewCache>,
) -> Result<BlockRaster, RasterError> {
    let all = &file.pyramid.levels;
    let images = if uses_overviews { &all[..] } else { &all[..1] };
    let coarsest = &images[images.len() - 1];
    coarsest
        .check_expansion(meaning.sparse_sample().is_some())
        .map_err(RasterError::NeedsOverviews)?;
    let levels = images
        .iter()
        .map(|image| stored_level(image, &images[0], to_pixel));
    let source = TiffLevels {
        file: file.clone(),
        meaning: Arc::new(meaning),
    };
    BlockRaster::new(
        Box::new(source),
        levels.collect(),
        coarsest.is_tiled,
        crs,
        cache_slot,
    )
}
