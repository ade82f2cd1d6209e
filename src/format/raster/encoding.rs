//! The encodings that store heights in an image's colours, and how to detect them.

use std::{collections::HashMap, ops::Range};

use image::RgbaImage;

use crate::geodesy::HeightRange;

/// Values outside any planet's relief are sentinels, such as white.
const POSSIBLE: Range<f64> = -15_000.0..25_000.0;
const EARTHLY: Range<f64> = -11_500.0..9_000.0;
const NO_DATA: f64 = -9999.0;
/// Tilers blend no-data into neighbouring pixels, so one pixel in this many may be out of range.
const NONSENSE_ONE_IN: usize = 50;
/// There must be at least this many plausible pixels for each one that is out of range.
const EARTHLY_PER_NONSENSE: usize = 4;
/// In a map, the channels change together. In encoded heights, the low channels change at least this many times more
/// often.
const LOW_CHANGES_PER_HIGH: f64 = 1.5;
const CENTIMETRE_VOID: i32 = 1 << 23;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Encoding {
    /// R*256 + G + B/256 - 32768
    Terrarium,
    /// (R*65536 + G*256 + B) / 10 - 10000
    #[value(alias = "mapbox")]
    TerrainRgb,
    /// (R*65536 + G*256 + B) / 100, signed, as in Japan's numerical PNG
    #[value(aliases = ["centimeters", "gsi"])]
    Centimetres,
}

/// A named encoding, or the factors that a manifest gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Packing {
    Named(Encoding),
    /// Metres are the sum of each channel times its factor, minus the shift.
    Custom {
        factors: [f64; 3],
        shift: f64,
    },
}

impl Encoding {
    pub const ALL: [Self; 3] = [Self::Terrarium, Self::TerrainRgb, Self::Centimetres];

    pub fn name(self) -> &'static str {
        match self {
            Self::Terrarium => "terrarium",
            Self::TerrainRgb => "terrain-rgb",
            Self::Centimetres => "centimetres",
        }
    }

    fn metres(self, [red, green, blue, _]: [u8; 4]) -> f64 {
        let code = i32::from_be_bytes([0, red, green, blue]);
        match self {
            Self::Terrarium => f64::from(code) / 256.0 - 32768.0,
            Self::TerrainRgb => f64::from(code) / 10.0 - 10000.0,
            Self::Centimetres if code < CENTIMETRE_VOID => f64::from(code) / 100.0,
            Self::Centimetres => f64::from(code - 2 * CENTIMETRE_VOID) / 100.0,
        }
    }

    /// The image's height range, if this encoding gives heights that are plausible on Earth. The most common
    /// implausible colour is treated as no-data, however much of the image it fills.
    pub fn plausible_range(self, image: &RgbaImage) -> Option<HeightRange> {
        let mut span = HeightRange::EMPTY;
        let mut earthly = 0;
        let mut unearthly = HashMap::<[u8; 4], usize>::new();
        for pixel in image
            .pixels()
            .map(|pixel| pixel.0)
            .filter(|pixel| !is_blank(*pixel))
        {
            let metres = self.metres(pixel);
            if EARTHLY.contains(&metres) {
                span = span.union(HeightRange::at(metres as f32));
                earthly += 1;
            } else {
                *unearthly.entry(pixel).or_default() += 1;
            }
        }
        let nonsense = unearthly.values().sum::<usize>() - unearthly.values().max().unwrap_or(&0);
        let allowed = (earthly / EARTHLY_PER_NONSENSE).min(image.pixels().len() / NONSENSE_ONE_IN);
        (earthly > 0 && nonsense <= allowed).then_some(span)
    }

    /// The common encoding that gives plausible heights, if exactly one does.
    pub fn detect(image: &RgbaImage) -> Option<Self> {
        let fits = |encoding: Self| encoding.plausible_range(image).is_some();
        match (fits(Self::Terrarium), fits(Self::TerrainRgb)) {
            (true, false) => Some(Self::Terrarium),
            (false, true) => Some(Self::TerrainRgb),
            _ => None,
        }
    }
}

impl Packing {
    /// `None` where there is no data.
    pub fn height(self, pixel: [u8; 4]) -> Option<f32> {
        let is_black = pixel[..3] == [0; 3];
        let metres = match self {
            Self::Named(encoding) => encoding.metres(pixel),
            Self::Custom { factors, shift } => {
                let channels = factors.iter().zip(pixel);
                channels
                    .map(|(factor, channel)| factor * f64::from(channel))
                    .sum::<f64>()
                    - shift
            }
        };
        // Black is no-data, unless it is how the encoding writes sea level.
        let is_void = pixel[3] == 0 || is_black && metres != 0.0 || metres == NO_DATA;
        (!is_void && POSSIBLE.contains(&metres)).then_some(metres as f32)
    }
}

/// Whether a pixel is transparent, black or white.
fn is_blank(pixel: [u8; 4]) -> bool {
    pixel[3] == 0 || pixel[..3] == [0; 3] || pixel[..3] == [255; 3]
}

/// Whether an image holds nothing that could tell its encoding, or be worth showing.
pub fn is_all_blank(image: &RgbaImage) -> bool {
    image.pixels().all(|pixel| is_blank(pixel.0))
}

/// Whether an image is certainly heights. Grey and sandy maps also decode to plausible heights, but to very rough
/// ones.
pub fn looks_like_heights(image: &RgbaImage) -> bool {
    let Some(encoding) = Encoding::detect(image) else {
        return false;
    };
    let has_height =
        |pixel: &[u8; 4]| !is_blank(*pixel) && EARTHLY.contains(&encoding.metres(*pixel));
    let pixels: Vec<_> = image
        .pixels()
        .map(|pixel| pixel.0)
        .filter(has_height)
        .collect();
    let changes = |channel: usize| {
        pixels
            .windows(2)
            .filter(|pair| pair[0][channel] != pair[1][channel])
            .count()
    };
    let high = changes(0);
    let low = changes(1).max(changes(2));
    if high + low == 0 {
        // A flat terrain tile is usually at a whole metre, and a plain colour seldom decodes to one.
        return encoding.metres(pixels[0]).fract() == 0.0;
    }
    low as f64 > LOW_CHANGES_PER_HIGH * high as f64
}

#[cfg(test)]
mod tests {
    use image::{ImageFormat, Rgba};

    use super::*;
    use crate::{
        format::raster::decode,
        testing::files::{encode_height, image_file},
    };

    #[test]
    fn both_encodings_are_told_apart_and_read_in_png_and_webp() {
        for encoding in [Encoding::Terrarium, Encoding::TerrainRgb] {
            let image = RgbaImage::from_fn(16, 16, |x, _| {
                encode_height(encoding.name(), f64::from(x) * 50.5 - 400.0)
            });
            for format in [ImageFormat::Png, ImageFormat::WebP] {
                let decoded = decode(&image_file(&image, format)).unwrap();
                assert_eq!(Encoding::detect(&decoded), Some(encoding));
                assert_eq!(
                    Packing::Named(encoding).height(decoded.get_pixel(3, 0).0),
                    Some(-248.5)
                );
                assert!(looks_like_heights(&decoded));
            }
        }
    }

    #[test]
    fn detection_survives_an_image_that_is_mostly_no_data() {
        let wrapped = encode_height("terrain-rgb", 1_644_953.6);
        let image = RgbaImage::from_fn(64, 64, |x, y| {
            if x + y < 4 {
                encode_height("terrain-rgb", 3000.0)
            } else {
                wrapped
            }
        });
        assert_eq!(Encoding::detect(&image), Some(Encoding::TerrainRgb));
        assert_eq!(Packing::Named(Encoding::TerrainRgb).height(wrapped.0), None);
    }

    #[test]
    fn centimetres_are_signed_and_custom_factors_apply() {
        let height = |pixel| Packing::Named(Encoding::Centimetres).height(pixel);
        assert_eq!(
            [[0, 234, 96, 255], [255, 255, 156, 255], [128, 0, 0, 255]].map(height),
            [Some(600.0), Some(-1.0), None]
        );
        let custom = Packing::Custom {
            factors: [256.0, 1.0, 0.5],
            shift: 100.0,
        };
        assert_eq!(custom.height([1, 2, 3, 255]), Some(159.5));
    }

    #[test]
    fn maps_are_not_taken_for_heights() {
        assert_eq!(
            Encoding::detect(&RgbaImage::from_pixel(4, 4, Rgba([240, 240, 250, 255]))),
            None
        );
        assert!(!looks_like_heights(&RgbaImage::from_pixel(
            4,
            4,
            Rgba([100, 160, 80, 255])
        )));
        assert!(!looks_like_heights(&RgbaImage::from_fn(16, 16, |x, _| {
            Rgba([120 + x as u8; 4])
        })));
    }

    #[test]
    fn sentinels_and_clear_pixels_are_no_data() {
        for encoding in [Encoding::Terrarium, Encoding::TerrainRgb] {
            for pixel in [[0, 0, 0, 255], [255; 4], [128, 1, 0, 0], [1, 134, 160, 0]] {
                assert_eq!(Packing::Named(encoding).height(pixel), None);
            }
        }
    }
}
