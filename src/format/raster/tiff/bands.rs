//! What a pixel's samples mean: metres, or a colour.

use super::{
    Pyramid,
    directory::Directory,
    keys::{FOOT, GeoKeys, US_FOOT},
    samples::SampleKind,
};
use crate::format::{Decoded, unsupported, xml};

pub const PHOTOMETRIC: u16 = 262;
const COLOUR_MAP: u16 = 320;
const EXTRA_SAMPLES: u16 = 338;
const GDAL_METADATA: u16 = 42112;
const GDAL_NO_DATA: u16 = 42113;
const WHITE_IS_ZERO: u64 = 0;
const BLACK_IS_ZERO: u64 = 1;
const RGB: u64 = 2;
const PALETTE: u64 = 3;
pub const YCBCR: u64 = 6;
const PREMULTIPLIED_ALPHA: u64 = 1;
const PLAIN_ALPHA: u64 = 2;
/// What files mark no data with, without saying so.
const SENTINELS: [f32; 4] = [-32768.0, -32767.0, 32767.0, -9999.0];
/// Metres beyond which nothing on Earth lies.
const HIGHEST: f32 = 9000.0;
const FURTHEST: f32 = 20_000.0;
/// A stretch leaves this share of the pixels black, and as many white.
const CLIPPED_SHARE: f64 = 0.02;
const FULL: f32 = 255.0;

#[derive(Clone)]
pub struct HeightScale {
    no_data: Option<f32>,
    alpha: Option<usize>,
    metres_per_unit: f32,
    offset: f32,
    /// Whether the file says what its unit is.
    pub has_unit: bool,
}

#[derive(Clone)]
pub struct Colouring {
    no_data: Option<f32>,
    /// The bands for red, green and blue.
    bands: [usize; 3],
    alpha: Option<usize>,
    is_premultiplied: bool,
    /// The largest sample, which is opaque.
    opaque: f32,
    palette: Vec<[u8; 3]>,
    /// The samples that are black and that are full, for red, green and blue.
    pub stretch: [[f32; 2]; 3],
    pub needs_stretch: bool,
}

fn no_data(directory: &Directory) -> Option<f32> {
    directory
        .text(GDAL_NO_DATA)
        .parse::<f64>()
        .ok()
        .map(|value| value as f32)
}

/// The band, and its kind.
fn alpha(file: &Pyramid) -> Option<(usize, u64)> {
    let extras = file.directory.integers(EXTRA_SAMPLES);
    let first = file.levels[0].bands.checked_sub(extras.len())?;
    (first..)
        .zip(extras)
        .find(|(band, kind)| *band > 0 && [PREMULTIPLIED_ALPHA, PLAIN_ALPHA].contains(kind))
}

/// The first band's `scale`, `offset` or `unittype`.
fn metadata(directory: &Directory, role: &str) -> Option<String> {
    let text = directory.text(GDAL_METADATA);
    let document = xml::parse(&text).ok()?;
    let is_it = |item: &roxmltree::Node| {
        item.attribute("role") == Some(role) && item.attribute("sample") == Some("0")
    };
    Some(
        document
            .descendants()
            .find(is_it)?
            .text()?
            .trim()
            .to_lowercase(),
    )
}

fn unit_named(name: &str) -> Option<f64> {
    match name {
        "m" | "metre" | "meter" | "metres" | "meters" => Some(1.0),
        "dm" => Some(0.1),
        "cm" | "centimetre" | "centimeter" => Some(0.01),
        "mm" => Some(0.001),
        "km" => Some(1000.0),
        "ft" | "foot" | "feet" | "international foot" => Some(FOOT),
        "us survey foot" | "us-ft" | "ftus" | "foot_us" => Some(US_FOOT),
        _ => None,
    }
}

impl HeightScale {
    pub fn new(file: &Pyramid) -> Self {
        let directory = &file.directory;
        let number = |role| metadata(directory, role)?.parse::<f64>().ok();
        let named = metadata(directory, "unittype").and_then(|name| unit_named(&name));
        let unit = named.or_else(|| GeoKeys::new(directory).vertical_unit());
        Self {
            no_data: no_data(directory),
            alpha: alpha(file).map(|(band, _)| band),
            metres_per_unit: (number("scale").unwrap_or(1.0) * unit.unwrap_or(1.0)) as f32,
            offset: (number("offset").unwrap_or(0.0) * unit.unwrap_or(1.0)) as f32,
            has_unit: unit.is_some(),
        }
    }

    /// Not a number where there is no data.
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
        bands == 1 && self.directory.integer(PHOTOMETRIC) != Some(PALETTE)
    }

    /// `samples` are some of its pixels. A satellite's band also has 16 bits, but its counts go past any mountain.
    pub fn looks_like_heights(&self, samples: &[f32]) -> bool {
        let image = &self.levels[0];
        let scale = HeightScale::new(self);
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

fn palette(directory: &Directory) -> Vec<[u8; 3]> {
    let map = directory.integers(COLOUR_MAP);
    let count = map.len() / 3;
    // It should have 16 bits, but some writers give 8.
    let shift = if map.iter().all(|value| *value <= u8::MAX.into()) {
        0
    } else {
        8
    };
    (0..count)
        .map(|index| [0, 1, 2].map(|channel| (map[channel * count + index] >> shift) as u8))
        .collect()
}

impl Colouring {
    pub fn new(file: &Pyramid) -> Decoded<Self> {
        let image = &file.levels[0];
        let alpha = alpha(file);
        let photometric = file.directory.integer(PHOTOMETRIC).unwrap_or(BLACK_IS_ZERO);
        let colour_bands = image.bands - usize::from(alpha.is_some());
        let bands = match (photometric, colour_bands) {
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
        Ok(Self {
            no_data: no_data(&file.directory),
            bands,
            alpha: alpha.map(|(band, _)| band),
            is_premultiplied: alpha.is_some_and(|(_, kind)| kind == PREMULTIPLIED_ALPHA),
            opaque: if is_small { opaque } else { FULL },
            palette: if photometric == PALETTE {
                palette(&file.directory)
            } else {
                Vec::new()
            },
            stretch: [range; 3],
            needs_stretch: photometric != PALETTE && (!is_small || bands[0] != 0),
        })
    }

    fn has_data(&self, pixel: &[f32]) -> bool {
        let is_marked = self
            .bands
            .iter()
            .all(|band| Some(pixel[*band]) == self.no_data);
        !is_marked && pixel[0].is_finite()
    }

    /// Spreads each band of these pixels from black to full. Zero is left out, since scenes are padded with it.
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

    /// Not premultiplied.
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
        let [red, green, blue] = match self.palette.get(pixel[0] as usize) {
            Some(colour) => *colour,
            None => [0, 1, 2].map(channel),
        };
        [red, green, blue, (opacity * FULL + 0.5) as u8]
    }
}
