//! What a pixel's samples mean: metres, or a colour.

use super::{
    Pyramid,
    directory::{Directory, PHOTOMETRIC, YCBCR},
    samples::SampleKind,
};
use crate::{
    format::{Decoded, raster::metadata::BandMetadata, text::printable, unsupported},
    geodesy::crs::{VerticalCrs, length_unit_named},
};

const COLOUR_MAP: u16 = 320;
const EXTRA_SAMPLES: u16 = 338;
const WHITE_IS_ZERO: u64 = 0;
const BLACK_IS_ZERO: u64 = 1;
const RGB: u64 = 2;
const PALETTE: u64 = 3;
const PREMULTIPLIED_ALPHA: u64 = 1;
const PLAIN_ALPHA: u64 = 2;
/// Values that files use for no-data without declaring it.
const SENTINELS: [f32; 4] = [-32768.0, -32767.0, 32767.0, -9999.0];
/// No height on Earth is above this many metres.
const HIGHEST: f32 = 9000.0;
const FURTHEST: f32 = 20_000.0;
/// A contrast stretch clips this share of the pixels to black, and the same share to white.
const CLIPPED_SHARE: f64 = 0.02;
const FULL: f32 = 255.0;

#[derive(Clone, Debug)]
pub struct HeightScale {
    no_data: Option<f32>,
    alpha: Option<usize>,
    metres_per_unit: f32,
    offset: f32,
    /// Whether the file says what its unit is.
    pub has_unit: bool,
    /// The name of a unit that the file gives and that is not known.
    pub unknown_unit: Option<String>,
}

#[derive(Clone, Debug)]
pub struct ColourMapping {
    no_data: Option<f32>,
    /// The bands for red, green and blue.
    bands: [usize; 3],
    alpha: Option<usize>,
    is_premultiplied: bool,
    /// The alpha value that means opaque.
    opaque: f32,
    palette: Vec<[u8; 4]>,
    /// For red, green and blue: the sample values that map to 0 and to 255.
    pub stretch: [[f32; 2]; 3],
    pub needs_stretch: bool,
}

fn no_data(file: &Pyramid) -> Option<f32> {
    let value = file.metadata.first_band().no_data;
    value.map(|value| value as f32)
}

/// The band with this colour interpretation.
fn band_of(file: &Pyramid, colour: &str) -> Option<usize> {
    let band = file.metadata.band_of(colour);
    band.filter(|band| *band < file.levels[0].bands)
}

/// The alpha band, and its kind.
fn alpha(file: &Pyramid) -> Option<(usize, u64)> {
    let extras = file.directory.integers(EXTRA_SAMPLES);
    let first = file.levels[0].bands.checked_sub(extras.len())?;
    let named = band_of(file, "alpha").map(|band| (band, PLAIN_ALPHA));
    (first..)
        .zip(extras)
        .chain(named)
        .find(|(band, kind)| *band > 0 && [PREMULTIPLIED_ALPHA, PLAIN_ALPHA].contains(kind))
}

impl HeightScale {
    /// The band's own unit takes precedence over the vertical system's.
    pub fn new(file: &Pyramid, vertical: VerticalCrs) -> Self {
        let mut band = file.metadata.first_band();
        if band.scale.or(band.offset).is_none() {
            (band.scale, band.offset) = file.vertical_transform().unzip();
        }
        Self {
            alpha: alpha(file).map(|(band, _)| band),
            ..Self::of_band(band, vertical)
        }
    }

    /// For a band of any format.
    pub fn of_band(band: BandMetadata, vertical: VerticalCrs) -> Self {
        let scale = band.scale.unwrap_or(1.0);
        let offset = band.offset.unwrap_or(0.0);
        let named = band.unit.as_deref().and_then(length_unit_named);
        let unit = named.or(vertical.metres_per_unit);
        let metres_up = unit.unwrap_or(1.0) * if vertical.is_depth { -1.0 } else { 1.0 };
        Self {
            no_data: band.no_data.map(|value| value as f32),
            alpha: None,
            metres_per_unit: (scale * metres_up) as f32,
            offset: (offset * metres_up) as f32,
            has_unit: unit.is_some(),
            unknown_unit: band
                .unit
                .filter(|_| unit.is_none())
                .as_deref()
                .map(printable),
        }
    }

    /// The value of blocks that a sparse file omits. GDAL reads them as no-data if a no-data value is set.
    pub fn sparse_sample(&self) -> Option<f32> {
        self.no_data.is_none().then_some(0.0)
    }

    /// A pixel's height; NaN where there is no data.
    #[inline]
    pub fn metres(&self, pixel: &[f32]) -> f32 {
        let sample = pixel[0];
        let metres = sample * self.metres_per_unit + self.offset;
        let is_marked = match self.no_data {
            Some(mark) => sample == mark,
            None => SENTINELS.contains(&sample),
        };
        let is_clear = self.alpha.is_some_and(|band| pixel[band] == 0.0);
        if is_marked || is_clear || metres.abs() > FURTHEST {
            f32::NAN
        } else {
            metres
        }
    }
}

impl Pyramid {
    /// Whether it has only one band besides any alpha, and no palette.
    pub fn is_grey(&self) -> bool {
        let bands = self.levels[0].bands - usize::from(alpha(self).is_some());
        bands == 1 && palette(self).is_empty()
    }

    /// Whether sample pixels look like heights. A satellite band also has 16 bits, but its values exceed any
    /// mountain.
    pub fn looks_like_heights(&self, samples: &[f32], vertical: VerticalCrs) -> bool {
        let image = &self.levels[0];
        let scale = HeightScale::new(self, vertical);
        let is_too_high = |pixel: &[f32]| {
            scale.no_data != Some(pixel[0])
                && pixel[0] * scale.metres_per_unit + scale.offset > HIGHEST
        };
        let too_high = samples
            .chunks_exact(image.bands)
            .filter(|pixel| is_too_high(pixel))
            .count();
        let are_counts = image.layout.kind == SampleKind::Unsigned
            && too_high as f64 > (samples.len() / image.bands) as f64 * CLIPPED_SHARE;
        self.is_grey() && image.layout.bits > 8 && !are_counts
    }
}

/// The colour table; empty if the samples are not palette indices.
fn palette(file: &Pyramid) -> Vec<[u8; 4]> {
    let of_sidecar = file.metadata.first_band().palette;
    match file.directory.integer(PHOTOMETRIC) {
        Some(PALETTE) if of_sidecar.is_empty() => colour_map(&file.directory),
        _ => of_sidecar,
    }
}

fn colour_map(directory: &Directory) -> Vec<[u8; 4]> {
    let map = directory.integers(COLOUR_MAP);
    let count = map.len() / 3;
    // The table should have 16 bits per channel, but some writers use 8.
    let shift = if map.iter().all(|value| *value <= u8::MAX.into()) {
        0
    } else {
        8
    };
    let level = |index: usize, channel: usize| (map[channel * count + index] >> shift) as u8;
    (0..count)
        .map(|index| [level(index, 0), level(index, 1), level(index, 2), u8::MAX])
        .collect()
}

impl ColourMapping {
    pub fn new(file: &Pyramid) -> Decoded<Self> {
        let image = &file.levels[0];
        let alpha = alpha(file);
        let photometric = file.directory.integer(PHOTOMETRIC).unwrap_or(BLACK_IS_ZERO);
        let colour_bands = image.bands - usize::from(alpha.is_some());
        let named = ["red", "green", "blue"].map(|colour| band_of(file, colour));
        let are_named = named.iter().all(Option::is_some);
        let bands = match (photometric, colour_bands) {
            _ if are_named => named.map(Option::unwrap_or_default),
            (WHITE_IS_ZERO | BLACK_IS_ZERO | PALETTE, 1 | 2) => [0; 3],
            (RGB | YCBCR, 3..) | (BLACK_IS_ZERO, 3) => [0, 1, 2],
            // Satellites' bands are in order of wavelength, from blue.
            (BLACK_IS_ZERO, _) => [2, 1, 0],
            _ => {
                return unsupported(format!(
                    "its colours, of kind {photometric} in {colour_bands} bands, are not supported; rewrite it as RGB"
                ));
            }
        };
        let is_small = image.layout.kind == SampleKind::Unsigned && image.layout.bits <= 8;
        let opaque = (image.layout.bits as f32).exp2() - 1.0;
        let range = if photometric == WHITE_IS_ZERO {
            [opaque, 0.0]
        } else {
            [0.0, opaque]
        };
        let palette = palette(file);
        let is_multispectral = !are_named && bands[0] != 0;
        Ok(Self {
            no_data: no_data(file),
            bands,
            alpha: alpha.map(|(band, _)| band),
            is_premultiplied: alpha.is_some_and(|(_, kind)| kind == PREMULTIPLIED_ALPHA),
            opaque: if is_small { opaque } else { FULL },
            stretch: [range; 3],
            needs_stretch: palette.is_empty() && (!is_small || is_multispectral),
            palette,
        })
    }

    fn has_data(&self, pixel: &[f32]) -> bool {
        let is_marked = self
            .bands
            .iter()
            .all(|band| Some(pixel[*band]) == self.no_data);
        !is_marked && pixel[0].is_finite()
    }

    /// Sets a contrast stretch from sample pixels. Zero is ignored, because scenes are padded with it.
    pub fn stretch_to(&mut self, samples: &[f32], bands: usize) {
        for (channel, band) in self.bands.into_iter().enumerate() {
            let pixels = samples
                .chunks_exact(bands)
                .filter(|pixel| self.has_data(pixel));
            let mut values: Vec<_> = pixels
                .map(|pixel| pixel[band])
                .filter(|value| *value != 0.0 && value.is_finite())
                .collect();
            values.sort_unstable_by(f32::total_cmp);
            let clipped = (values.len() as f64 * CLIPPED_SHARE) as usize;
            if let [low, .., high] = values[clipped..values.len() - clipped] {
                self.stretch[channel] = [if low < high { low } else { 0.0 }, high];
            }
        }
    }

    /// A pixel's colour, not premultiplied.
    #[inline]
    pub fn colour(&self, pixel: &[f32]) -> [u8; 4] {
        if !self.has_data(pixel) {
            return [0; 4];
        }
        let opacity = self
            .alpha
            .map_or(1.0, |band| (pixel[band] / self.opaque).min(1.0));
        let gain = if self.is_premultiplied {
            FULL / opacity
        } else {
            FULL
        };
        let channel = |index: usize| {
            let [black, full] = self.stretch[index];
            ((pixel[self.bands[index]] - black) / (full - black) * gain + 0.5) as u8
        };
        let [red, green, blue, own_alpha] = match self.palette.get(pixel[0] as usize) {
            Some(colour) => *colour,
            None => [channel(0), channel(1), channel(2), u8::MAX],
        };
        [
            red,
            green,
            blue,
            (opacity * f32::from(own_alpha) + 0.5) as u8,
        ]
    }
}
