//! Textures with their mipmaps, ready for a GPU.

use glam::Vec4;
use half::f16;

/// Its outer texels are centred on the tile's edges.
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

impl Texture {
    fn mipmapped<const N: usize>(
        mut texels: Vec<Vec4>,
        size: [usize; 2],
        encode: impl Fn(Vec4) -> [u8; N],
    ) -> Self {
        let [mut width, mut height] = size;
        let bytes = Vec::with_capacity(texels.len() * N * 4 / 3 + 16 * N);
        let mut texture = Self {
            width: width as u32,
            height: height as u32,
            levels: 0,
            bytes,
        };
        loop {
            texels
                .iter()
                .for_each(|texel| texture.bytes.extend_from_slice(&encode(*texel)));
            texture.levels += 1;
            if width.max(height) == 1 {
                return texture;
            }
            let (narrow, short) = ((width / 2).max(1), (height / 2).max(1));
            let average = |index: usize| {
                let columns = footprint(index % narrow, width);
                let along = |row: usize| {
                    columns
                        .iter()
                        .map(|(column, weight)| texels[row * width + column] * *weight)
                        .sum::<Vec4>()
                };
                footprint(index / narrow, height)
                    .iter()
                    .map(|(row, weight)| along(*row) * *weight)
                    .sum()
            };
            (texels, width, height) = ((0..narrow * short).map(average).collect(), narrow, short);
        }
    }

    /// Four bytes a texel, from sRGB values between 0 and 255.
    pub fn colours(texels: Vec<Vec4>, size: [usize; 2]) -> Self {
        Self::mipmapped(texels, size, |texel| {
            (texel + 0.5)
                .with_w(255.0)
                .to_array()
                .map(|channel| channel as u8)
        })
    }

    /// Four half floats a texel.
    pub fn floats(texels: Vec<Vec4>, size: [usize; 2]) -> Self {
        Self::mipmapped(texels, size, |texel| {
            let [a, b, c, d] = texel
                .clamp(Vec4::splat(-6e4), Vec4::splat(6e4))
                .to_array()
                .map(|value| f16::from_f32(value).to_le_bytes());
            [a[0], a[1], b[0], b[1], c[0], c[1], d[0], d[1]]
        })
    }
}
