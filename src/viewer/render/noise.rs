//! A tiling 3D noise texture for procedural detail. Being 3D, it does not stretch on cliffs or at the poles.

use bevy::{
    asset::RenderAssetUsages,
    image::{ImageAddressMode, ImageSampler, ImageSamplerDescriptor},
    math::{DVec3, USizeVec3},
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
};

use super::quality::Quality;

/// The texels along each side, then the period of its coarsest scale in metres. `noise.wgsl` has the same values.
const SIDE: usize = 64;
const PERIOD: f64 = 65_536.0;
/// How many bumps each octave has along a side, and how high they are.
const OCTAVES: [(usize, f32); 3] = [(6, 1.0), (13, 0.55), (27, 0.3)];
/// A byte is 128 plus this many times its value, which is in standard deviations.
const UNIT: f32 = 40.0;

/// A point's position within the noise's period, which is small enough for `f32`.
pub fn origin(point: DVec3) -> Vec3 {
    point.rem_euclid(DVec3::splat(PERIOD)).as_vec3()
}

fn index(at: USizeVec3, side: usize) -> usize {
    (at.z % side * side + at.y % side) * side + at.x % side
}

fn places(side: usize) -> impl Iterator<Item = USizeVec3> {
    (0..side.pow(3)).map(move |at| USizeVec3::new(at % side, at / side % side, at / side / side))
}

/// Upsamples each line of a block to [`SIDE`] values with a B-spline, and transposes the block to the next axis.
fn stretched(values: &[f32], line_length: usize) -> Vec<f32> {
    let mut out = Vec::with_capacity(values.len() / line_length * SIDE);
    for step in 0..SIDE {
        let place = (step * line_length) as f32 / SIDE as f32;
        let ahead = place.fract();
        let weights = [
            (1.0 - ahead).powi(2) / 2.0,
            0.5 + ahead * (1.0 - ahead),
            ahead * ahead / 2.0,
        ];
        let taps = [0, 1, 2].map(|tap| (place as usize + tap) % line_length);
        let blend = |line: &[f32]| {
            (0..3)
                .map(|tap| line[taps[tap]] * weights[tap])
                .sum::<f32>()
        };
        out.extend(values.chunks(line_length).map(blend));
    }
    out
}

fn heights() -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut sums = vec![0.0; SIDE.pow(3)];
    for (bumps, height) in OCTAVES {
        let knots = (0..bumps.pow(3))
            .map(|_| (random.f32() - 0.5) * height)
            .collect();
        let octave: Vec<f32> = (0..3).fold(knots, |block, _| stretched(&block, bumps));
        for (sum, value) in sums.iter_mut().zip(octave) {
            *sum += value;
        }
    }
    sums
}

/// The slope along each axis, then the height.
fn texels() -> Vec<Vec4> {
    let heights = heights();
    let texel = |at: USizeVec3| {
        let rise = |axis: USizeVec3| {
            heights[index(at + axis, SIDE)] - heights[index(at + axis * (SIDE - 1), SIDE)]
        };
        Vec3::from(USizeVec3::AXES.map(rise)).extend(heights[index(at, SIDE)])
    };
    let texels: Vec<Vec4> = places(SIDE).map(texel).collect();
    let count = texels.len() as f32;
    let mean = texels.iter().sum::<Vec4>() / count;
    let variance = texels
        .iter()
        .map(|texel| (*texel - mean) * (*texel - mean))
        .sum::<Vec4>()
        / count;
    let deviation = variance.map(f32::sqrt);
    texels
        .iter()
        .map(|texel| (*texel - mean) / deviation)
        .collect()
}

fn halved(texels: &[Vec4], side: usize) -> Vec<Vec4> {
    let mean = |at: USizeVec3| {
        places(2)
            .map(|corner| texels[index(at * 2 + corner, side)])
            .sum::<Vec4>()
            / 8.0
    };
    places(side / 2).map(mean).collect()
}

/// Every channel averages zero, so the mipmaps fade it out with distance.
pub fn image(quality: Quality) -> Image {
    let levels = SIDE.ilog2() + 1;
    let encode = |texel: &Vec4| {
        (*texel * UNIT + 128.5)
            .to_array()
            .map(|channel| channel as u8)
    };
    let mut texels = texels();
    let mut bytes = Vec::new();
    for level in 0..levels {
        bytes.extend(texels.iter().flat_map(encode));
        texels = halved(&texels, SIDE >> level);
    }
    let size = Extent3d {
        width: SIDE as u32,
        height: SIDE as u32,
        depth_or_array_layers: SIDE as u32,
    };
    let mut sampler = ImageSamplerDescriptor {
        anisotropy_clamp: 1,
        ..quality.sampler()
    };
    sampler.set_address_mode(ImageAddressMode::Repeat);
    let mut image = Image::new_uninit(
        size,
        TextureDimension::D3,
        TextureFormat::Rgba8Unorm,
        RenderAssetUsages::RENDER_WORLD,
    );
    image.texture_descriptor.mip_level_count = levels;
    image.data = Some(bytes);
    image.sampler = ImageSampler::Descriptor(sampler);
    image
}
