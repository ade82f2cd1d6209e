//! Picture tiles, and the heights that some of them encode.

use std::io::Cursor;

use image::{ImageReader, RgbaImage, imageops};

use crate::format::{
    Decoded, FormatError, archive::compression::gunzip, invalid, limits, text, unsupported,
};

/// How heights are packed into the colours of a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Encoding {
    /// R*256 + G + B/256 - 32768
    Terrarium,
    /// (R*65536 + G*256 + B) / 10 - 10000
    #[value(alias = "mapbox")]
    TerrainRgb,
}

impl Encoding {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Terrarium => "terrarium",
            Self::TerrainRgb => "terrain-rgb",
        }
    }

    fn metres(self, [red, green, blue, _]: [u8; 4]) -> f64 {
        let code = f64::from(u32::from_be_bytes([0, red, green, blue]));
        match self {
            Self::Terrarium => code / 256.0 - 32768.0,
            Self::TerrainRgb => code / 10.0 - 10000.0,
        }
    }

    /// `None` where there is no data. Sentinels such as white lie outside any planet's relief.
    pub(crate) fn height(self, pixel: [u8; 4]) -> Option<f32> {
        let metres = self.metres(pixel);
        (!is_blank(pixel) && (-15_000.0..25_000.0).contains(&metres) && metres != -9999.0)
            .then_some(metres as f32)
    }

    /// The one encoding that gives earthly heights; `None` if the picture is blank.
    pub(crate) fn detect(picture: &RgbaImage) -> Decoded<Option<Self>> {
        let pixels = || {
            picture
                .pixels()
                .map(|pixel| pixel.0)
                .filter(|pixel| !is_blank(*pixel) && pixel[..3] != [255; 3])
        };
        let count = pixels().count();
        let fits = |encoding: Self| {
            pixels()
                .filter(|pixel| !(-11_500.0..9_000.0).contains(&encoding.metres(*pixel)))
                .count()
                <= count / 200
        };
        match (fits(Self::Terrarium), fits(Self::TerrainRgb)) {
            _ if count == 0 => Ok(None),
            (true, false) => Ok(Some(Self::Terrarium)),
            (false, true) => Ok(Some(Self::TerrainRgb)),
            _ => unsupported(
                "its colours are not earthly heights in either encoding. \
                 If it is terrain, pass --encoding terrarium or --encoding terrain-rgb; if it is a map, use --imagery",
            ),
        }
    }
}

fn is_blank(pixel: [u8; 4]) -> bool {
    pixel[3] == 0 || pixel[..3] == [0; 3]
}

/// Whether a picture is surely heights. Grey and sandy maps also decode to earthly heights, but to wildly rough ones.
pub fn looks_like_heights(picture: &RgbaImage) -> bool {
    let Ok(Some(encoding)) = Encoding::detect(picture) else {
        return false;
    };
    let pairs = || picture.pixels().zip(picture.pixels().skip(1));
    // In a map the channels change together; in heights the low ones change far more often than the high one.
    let changes = |channel: usize| pairs().filter(|(a, b)| a[channel] != b[channel]).count();
    let is_sea_level = picture
        .pixels()
        .all(|pixel| encoding.height(pixel.0).is_none_or(|metres| metres == 0.0));
    is_sea_level || changes(0) * 3 < changes(1).max(changes(2)) * 2
}

/// `png`, `jpeg` or `webp`.
pub fn kind(bytes: &[u8]) -> Option<&'static str> {
    match image::guess_format(bytes).ok()? {
        image::ImageFormat::Png => Some("png"),
        image::ImageFormat::Jpeg => Some("jpeg"),
        image::ImageFormat::WebP => Some("webp"),
        _ => None,
    }
}

/// The stored bytes of a picture, with no gamma, profile or premultiplication applied.
pub fn decode(bytes: &[u8]) -> Decoded<RgbaImage> {
    let bytes = gunzip(bytes)?;
    text::refuse_web_page(&bytes)?;
    match kind(&bytes) {
        None => return invalid("it is not a PNG, JPEG or WebP picture"),
        // The decoder would fill the rest with grey.
        Some("jpeg")
            if !bytes
                .windows(2)
                .rev()
                .take(4096)
                .any(|pair| pair == [0xff, 0xd9]) =>
        {
            return Err(FormatError::Truncated("picture"));
        }
        Some(_) => {}
    }
    let damaged = |cause: image::ImageError| {
        FormatError::Invalid(text::printable(&format!("its picture is damaged: {cause}")))
    };
    let open = || {
        ImageReader::new(Cursor::new(&bytes[..]))
            .with_guessed_format()
            .map_err(|cause| damaged(cause.into()))
    };
    let (width, height) = open()?.into_dimensions().map_err(damaged)?;
    limits::IMAGE_SIDE.check(width.max(height).into())?;
    if width == 0 || height == 0 {
        return invalid("its picture is empty");
    }
    Ok(open()?.decode().map_err(damaged)?.into_rgba8())
}

/// Cuts off the one or two pixels of overlap that some services put round a tile.
pub fn without_border(picture: RgbaImage) -> RgbaImage {
    let side = picture.width();
    let inner = 1 << side.ilog2();
    if picture.height() != side || inner < 64 || !matches!(side - inner, 2 | 4) {
        return picture;
    }
    imageops::crop_imm(
        &picture,
        (side - inner) / 2,
        (side - inner) / 2,
        inner,
        inner,
    )
    .to_image()
}

#[cfg(test)]
mod tests {
    use image::{ImageFormat, Rgba};

    use super::*;
    use crate::testing::files::{encode_height, picture_file};

    #[test]
    fn both_encodings_are_told_apart_and_read_in_png_and_webp() {
        for encoding in [Encoding::Terrarium, Encoding::TerrainRgb] {
            let picture = RgbaImage::from_fn(16, 16, |x, _| {
                encode_height(encoding.name(), f64::from(x) * 50.5 - 400.0)
            });
            for format in [ImageFormat::Png, ImageFormat::WebP] {
                let decoded = decode(&picture_file(&picture, format)).unwrap();
                assert_eq!(Encoding::detect(&decoded), Ok(Some(encoding)));
                assert_eq!(encoding.height(decoded.get_pixel(3, 0).0), Some(-248.5));
                assert!(looks_like_heights(&decoded));
            }
        }
    }

    #[test]
    fn maps_are_not_taken_for_heights() {
        let snow = RgbaImage::from_pixel(4, 4, Rgba([240, 240, 250, 255]));
        assert!(
            Encoding::detect(&snow)
                .unwrap_err()
                .to_string()
                .contains("--encoding")
        );
        assert!(!looks_like_heights(&RgbaImage::from_fn(16, 16, |x, _| {
            Rgba([120 + x as u8; 4])
        })));
    }

    #[test]
    fn sentinels_and_clear_pixels_are_no_data() {
        for encoding in [Encoding::Terrarium, Encoding::TerrainRgb] {
            for pixel in [[0, 0, 0, 255], [255; 4], [128, 1, 0, 0], [1, 134, 160, 0]] {
                assert_eq!(encoding.height(pixel), None);
            }
        }
    }

    #[test]
    fn borders_are_cut_off() {
        for (side, inner, first) in [
            (258, 256, 1),
            (260, 256, 2),
            (514, 512, 1),
            (516, 512, 2),
            (256, 256, 0),
            (1, 1, 0),
        ] {
            let cut = without_border(RgbaImage::from_fn(side, side, |x, _| Rgba([x as u8; 4])));
            assert_eq!((cut.width(), cut.get_pixel(0, 0)[0]), (inner, first));
        }
    }

    #[test]
    fn huge_and_cut_pictures_are_refused() {
        let wide = picture_file(&RgbaImage::new(4097, 1), ImageFormat::Png);
        assert!(matches!(decode(&wide), Err(FormatError::OverLimit { .. })));
        let jpeg = picture_file(
            &RgbaImage::from_fn(64, 64, |x, y| Rgba([(x * y) as u8; 4])),
            ImageFormat::Jpeg,
        );
        assert!(decode(&jpeg).is_ok() && decode(&jpeg[..jpeg.len() - 200]).is_err());
    }
}
