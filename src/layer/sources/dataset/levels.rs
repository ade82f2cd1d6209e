//! A dataset as the stored levels of a raster: its samples as heights or as colours.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::bands::{Dataset, SampleReader};
use crate::{
    format::raster::{Packing, metadata::BandMetadata, tiff::HeightScale},
    geodesy::crs::VerticalCrs,
    io::{LoadError, compute},
    layer::{
        Role,
        sources::grid::{Rect, Samples, StoredLevels},
        spec::ReadOptions,
    },
};

const CLEAR: [u8; 4] = [0; 4];

pub enum Meaning {
    Heights(HeightScale),
    /// Heights in the colours of an image.
    Packed(BandMetadata, Packing),
    Colours(BandMetadata),
}

pub struct DatasetLevels {
    pub reader: Arc<dyn SampleReader>,
    pub bands: usize,
    pub meaning: Arc<Meaning>,
    pub has_overviews: bool,
}

/// A pixel of a palette; of grey; or of red, green and blue. Either of the last two may have an alpha band after it.
fn colour(pixel: &[f32], first_band: &BandMetadata) -> [u8; 4] {
    let (levels, alpha) = match *pixel {
        [grey] => ([grey; 3], f32::MAX),
        [grey, alpha] => ([grey; 3], alpha),
        [red, green, blue] => ([red, green, blue], f32::MAX),
        [red, green, blue, alpha, ..] => ([red, green, blue], alpha),
        [] => return CLEAR,
    };
    if levels
        .iter()
        .all(|level| level.is_nan() || Some(f64::from(*level)) == first_band.no_data)
    {
        CLEAR
    } else if first_band.palette.is_empty() {
        [levels[0], levels[1], levels[2], alpha].map(|level| level as u8)
    } else {
        first_band
            .palette
            .get(levels[0] as usize)
            .copied()
            .unwrap_or(CLEAR)
    }
}

impl Meaning {
    /// `None` for several bands of more than eight bits, which would need a contrast stretch.
    pub fn of(
        dataset: &Dataset,
        band: BandMetadata,
        vertical: VerticalCrs,
        options: &ReadOptions,
    ) -> Option<Self> {
        let is_terrain = options.role == Some(Role::Terrain);
        let is_grey = dataset.bands == 1 && band.palette.is_empty();
        match (dataset.is_bytes, options.encoding.filter(|_| is_terrain)) {
            (false, _) if is_grey || is_terrain => {
                Some(Self::Heights(HeightScale::of_band(band, vertical)))
            }
            (false, _) => None,
            (true, _) if is_grey && is_terrain => {
                Some(Self::Heights(HeightScale::of_band(band, vertical)))
            }
            (true, Some(encoding)) => Some(Self::Packed(band, Packing::Named(encoding))),
            (true, None) => Some(Self::Colours(band)),
        }
    }

    pub fn role(&self) -> Role {
        match self {
            Self::Heights(_) | Self::Packed(..) => Role::Terrain,
            Self::Colours(_) => Role::Imagery,
        }
    }

    fn convert(&self, samples: &[f32], bands: usize) -> Samples {
        let pixels = samples.chunks_exact(bands);
        match self {
            Self::Heights(scale) => {
                Samples::Heights(pixels.map(|pixel| scale.metres(pixel)).collect())
            }
            Self::Packed(band, packing) => {
                let heights = pixels.map(|pixel| packing.height(colour(pixel, band)));
                Samples::Heights(heights.map(|height| height.unwrap_or(f32::NAN)).collect())
            }
            Self::Colours(band) => {
                Samples::Colours(pixels.map(|pixel| colour(pixel, band)).collect())
            }
        }
    }
}

impl StoredLevels for DatasetLevels {
    fn role(&self) -> Role {
        self.meaning.role()
    }

    fn read(&self, level: usize, rect: Rect) -> BoxFuture<'_, Result<Option<Samples>, LoadError>> {
        Box::pin(async move {
            let Some(samples) = self.reader.read(level, rect).await? else {
                return Ok(None);
            };
            let meaning = self.meaning.clone();
            let bands = self.bands;
            compute(move || Some(meaning.convert(&samples, bands))).await
        })
    }

    fn may_have_data(&self, level: usize, rect: Rect) -> BoxFuture<'_, Result<bool, LoadError>> {
        self.reader.may_have_data(level, rect)
    }

    /// Only a GeoPackage has overviews, and its finer zooms may cover less than its coarser ones.
    fn may_lack_blocks(&self) -> bool {
        self.has_overviews
    }
}
