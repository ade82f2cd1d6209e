//! Textures with their mipmaps, ready for a GPU.

use glam::Vec4;
use half::{f16, slice::HalfFloatSliceExt};
use image::{RgbaImage, imageops};

/// A mipmapped texture. For terrain, its outer texels are centred on the tile's edges.
#[derive(Clone)]
pub struct Texture {
    pub width: u32,
    pub height: u32,
    pub levels: u32,
    /// Every level, largest first.
    pub bytes: Vec<u8>,
}

/// The texels that make up texel `at` of the next level, with their weights.
fn footprint(at: usize, size: usize) -> [(usize, f32); 3] {
    match size {
        1 => [(0, 1.0), (0, 0.0), (0, 0.0)],
        _ if size % 2 == 1 => [(2 * at, 0.25), (2 * at + 1, 0.5), (2 * at + 2, 0.25)],
        _ => [(2 * at, 0.5), (2 * at + 1, 0.5), (0, 0.0)],
    }
}

/// The next level of a mipmap.
fn halved(texels: &[Vec4], [width, height]: [usize; 2]) -> (Vec<Vec4>, [usize; 2]) {
    let size @ [narrow, short] = [(width / 2).max(1), (height / 2).max(1)];
    let mut out = Vec::with_capacity(narrow * short);
    for row in 0..short {
        let rows = footprint(row, height);
        for column in 0..narrow {
            let columns = footprint(column, width);
            let along = |row: usize| {
                columns
                    .iter()
                    .map(|(x, weight)| texels[row * width + x] * *weight)
                    .sum::<Vec4>()
            };
            out.push(rows.iter().map(|(y, weight)| along(*y) * *weight).sum());
        }
    }
    (out, size)
}

impl Texture {
    fn mipmapped(
        mut texels: Vec<Vec4>,
        mut size: [usize; 2],
        texel_bytes: usize,
        encode: impl Fn(&[Vec4], &mut Vec<u8>),
    ) -> Self {
        let [width, height] = size.map(|texels| texels as u32);
        let levels = width.max(height).ilog2() + 1;
        let level_texels =
            (0..levels).map(|level| (width >> level).max(1) * (height >> level).max(1));
        let mut bytes = Vec::with_capacity(level_texels.sum::<u32>() as usize * texel_bytes);
        encode(&texels, &mut bytes);
        for _ in 1..levels {
            (texels, size) = halved(&texels, size);
            encode(&texels, &mut bytes);
        }
        Self {
            width,
            height,
            levels,
            bytes,
        }
    }

    /// Four bytes a texel, from sRGB values between 0 and 255 and an opacity between 0 and 1.
    pub fn colours(texels: Vec<Vec4>, size: [usize; 2]) -> Self {
        let encode = |texel: &Vec4| {
            (texel.with_w(texel.w * 255.0) + 0.5)
                .to_array()
                .map(|channel| channel as u8)
        };
        Self::mipmapped(texels, size, 4, |texels, bytes| {
            bytes.extend(texels.iter().flat_map(encode))
        })
    }

    /// Four bytes a texel, as they are in an image.
    pub fn of_image(image: &RgbaImage) -> Self {
        let (width, height) = image.dimensions();
        let levels = width.max(height).ilog2() + 1;
        let mut bytes = image.to_vec();
        let mut smaller: Option<RgbaImage> = None;
        for level in 1..levels {
            let larger = smaller.as_ref().unwrap_or(image);
            let next =
                imageops::thumbnail(larger, (width >> level).max(1), (height >> level).max(1));
            bytes.extend_from_slice(&next);
            smaller = Some(next);
        }
        Self {
            width,
            height,
            levels,
            bytes,
        }
    }

    /// Four half floats a texel.
    pub fn floats(texels: Vec<Vec4>, size: [usize; 2]) -> Self {
        let largest = Vec4::splat(f16::MAX.to_f32());
        Self::mipmapped(texels, size, 8, |texels, bytes| {
            let values: Vec<f32> = texels
                .iter()
                .flat_map(|texel| texel.clamp(-largest, largest).to_array())
                .collect();
            let mut halves = vec![f16::ZERO; values.len()];
            halves.convert_from_f32_slice(&values);
            bytes.extend(halves.iter().flat_map(|half| half.to_le_bytes()));
        })
    }
}
