//! PNG, JPEG and WebP images.

use std::io::Cursor;

use image::{DynamicImage, ImageReader, RgbaImage, imageops};

use crate::format::{Decoded, FormatError, archive::compression::gunzip, invalid, limits, text};

/// `png`, `jpeg` or `webp`.
pub fn kind(bytes: &[u8]) -> Option<&'static str> {
    match image::guess_format(bytes).ok()? {
        image::ImageFormat::Png => Some("png"),
        image::ImageFormat::Jpeg => Some("jpeg"),
        image::ImageFormat::WebP => Some("webp"),
        _ => None,
    }
}

fn has_jpeg_ending(bytes: &[u8]) -> bool {
    const END_MARKER: [u8; 2] = [0xff, 0xd9];
    /// Some writers add up to this much padding after the end marker.
    const MAX_PADDING: usize = 4096;
    let mut last_pairs = bytes.windows(2).rev().take(MAX_PADDING);
    last_pairs.any(|pair| pair == END_MARKER)
}

/// The stored bytes of an image, with no gamma, profile or premultiplication applied.
pub fn decode(bytes: &[u8]) -> Decoded<RgbaImage> {
    decode_within(bytes, limits::IMAGE_SIDE)
}

pub fn decode_within(bytes: &[u8], longest_side: limits::Limit) -> Decoded<RgbaImage> {
    decode_if(bytes, |width, height| {
        longest_side.check(width.max(height).into()).map(drop)
    })
}

/// As [`decode`], if `accept_size` accepts the width and the height.
pub fn decode_if(
    bytes: &[u8],
    accept_size: impl Fn(u32, u32) -> Decoded<()>,
) -> Decoded<RgbaImage> {
    decode_as_stored(bytes, accept_size).map(DynamicImage::into_rgba8)
}

/// As [`decode_if`], keeping the image's own bands and depth.
pub(super) fn decode_as_stored(
    bytes: &[u8],
    accept_size: impl Fn(u32, u32) -> Decoded<()>,
) -> Decoded<DynamicImage> {
    let bytes = gunzip(bytes)?;
    text::refuse_web_page(&bytes)?;
    match kind(&bytes) {
        None => return invalid("it is not a PNG, JPEG or WebP image"),
        // Refuse a truncated JPEG, which the decoder would pad with grey.
        Some("jpeg") if !has_jpeg_ending(&bytes) => {
            return Err(FormatError::Truncated("image"));
        }
        Some(_) => {}
    }
    let damaged = |cause: image::ImageError| {
        FormatError::Invalid(text::printable(&format!("its image is damaged: {cause}")))
    };
    let open = || {
        ImageReader::new(Cursor::new(&bytes[..]))
            .with_guessed_format()
            .map_err(|cause| damaged(cause.into()))
    };
    let (width, height) = open()?.into_dimensions().map_err(damaged)?;
    accept_size(width, height)?;
    if width == 0 || height == 0 {
        return invalid("its image is empty");
    }
    open()?.decode().map_err(damaged)
}

/// Cuts off the one or two pixels of overlap that some services put round a tile.
pub fn without_border(image: RgbaImage) -> RgbaImage {
    let side = image.width();
    let inner = 1 << side.ilog2();
    if image.height() != side || inner < 64 || !matches!(side - inner, 2 | 4) {
        return image;
    }
    imageops::crop_imm(&image, (side - inner) / 2, (side - inner) / 2, inner, inner).to_image()
}

#[cfg(test)]
mod tests {
    use image::{ImageFormat, Rgba};

    use super::*;
    use crate::testing::files::image_file;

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
    fn huge_and_cut_images_are_refused() {
        let wide = image_file(&RgbaImage::new(4097, 1), ImageFormat::Png);
        assert!(matches!(decode(&wide), Err(FormatError::OverLimit { .. })));
        let jpeg = image_file(
            &RgbaImage::from_fn(64, 64, |x, y| Rgba([(x * y) as u8; 4])),
            ImageFormat::Jpeg,
        );
        assert!(decode(&jpeg).is_ok() && decode(&jpeg[..jpeg.len() - 200]).is_err());
    }
}
