//! Decodes a whole in-memory TIFF, for a KML ground overlay or a GeoPackage's tile.

use glam::IVec2;
use image::{Rgba, RgbaImage};

use super::{ColourMapping, Image, ParseStep, Pieces, Pyramid, directories};
use crate::format::{
    Decoded, FormatError, invalid,
    limits::{self, Limit},
    raster::metadata::Metadata,
};

pub fn pyramid_of(bytes: &[u8]) -> Decoded<Pyramid> {
    let mut pieces = Pieces::default();
    let mut range = Pieces::FIRST;
    loop {
        let [start, end] =
            [range.start, range.end].map(|offset| offset.min(bytes.len() as u64) as usize);
        pieces.add(range, bytes[start..end].to_vec())?;
        match directories(&pieces)? {
            ParseStep::Done(directories) => return Pyramid::new(directories, Metadata::default()),
            ParseStep::Needs(next) => range = next,
        }
    }
}

/// The samples of a chunk in every plane, with its bands interleaved. A sparse chunk has none.
fn chunk_samples(image: &Image, at: IVec2, bytes: &[u8]) -> Decoded<Vec<f32>> {
    let mut planes = Vec::new();
    for range in (0..image.planes).map(|plane| image.chunk(plane, at)) {
        if range.is_empty() {
            return Ok(Vec::new());
        }
        let stored = bytes.get(range.start as usize..range.end as usize);
        planes.push(image.decode(at, stored.ok_or(FormatError::Truncated("pixels"))?)?);
    }
    if let [only] = &mut planes[..] {
        return Ok(std::mem::take(only));
    }
    let of_pixel = |pixel: usize| planes.iter().map(move |plane| plane[pixel]);
    Ok((0..planes[0].len()).flat_map(of_pixel).collect())
}

/// `side` limits its width and its height.
pub fn decode_image(bytes: &[u8], side: Limit) -> Decoded<RgbaImage> {
    let pyramid = pyramid_of(bytes)?;
    let image = &pyramid.levels[0];
    side.check(image.size.max_element() as u64)?;
    let grid = image.grid().as_ivec2();
    let padded = grid.as_u64vec2() * image.chunk_size.as_u64vec2();
    limits::WHOLE_RASTER.check(padded.element_product() * image.bands as u64)?;
    let mut colouring = ColourMapping::new(&pyramid)?;
    if colouring.needs_stretch {
        colouring.stretch_to(&chunk_samples(image, grid / 2, bytes)?, image.bands);
    }
    let mut decoded = RgbaImage::new(image.size.x as u32, image.size.y as u32);
    for at in (0..grid.y).flat_map(|y| (0..grid.x).map(move |x| IVec2::new(x, y))) {
        let samples = chunk_samples(image, at, bytes)?;
        for (index, pixel) in (0..).zip(samples.chunks_exact(image.bands)) {
            let within = IVec2::new(index % image.chunk_size.x, index / image.chunk_size.x);
            let place = (at * image.chunk_size + within).as_uvec2();
            if let Some(out) = decoded.get_pixel_mut_checked(place.x, place.y) {
                *out = Rgba(colouring.colour(pixel));
            }
        }
    }
    Ok(decoded)
}

/// Decodes a whole TIFF of one band to its size and samples. `side` limits its width and its height.
pub fn decode_band(bytes: &[u8], side: Limit) -> Decoded<(IVec2, Vec<f32>)> {
    let pyramid = pyramid_of(bytes)?;
    let image = &pyramid.levels[0];
    side.check(image.size.max(image.chunk_size).max_element() as u64)?;
    if image.bands != 1 {
        return invalid("it has more than one band");
    }
    let grid = image.grid().as_ivec2();
    let mut band = vec![f32::NAN; image.size.element_product() as usize];
    for at in (0..grid.y).flat_map(|y| (0..grid.x).map(move |x| IVec2::new(x, y))) {
        for (index, sample) in (0..).zip(chunk_samples(image, at, bytes)?) {
            let within = IVec2::new(index % image.chunk_size.x, index / image.chunk_size.x);
            let place = at * image.chunk_size + within;
            if place.cmplt(image.size).all() {
                band[(place.y * image.size.x + place.x) as usize] = sample;
            }
        }
    }
    Ok((image.size, band))
}
