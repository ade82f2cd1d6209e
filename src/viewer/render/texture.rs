//! Turns a tile's texture into a Bevy image, and maps tile coordinates to its texture coordinates.

use bevy::{
    asset::RenderAssetUsages,
    image::{ImageSampler, ImageSamplerDescriptor},
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
};

use crate::terrain;

/// The texture transform that means "no texture".
pub const NO_TEXTURE: Vec4 = Vec4::ZERO;

pub fn image(
    texture: terrain::Texture,
    format: TextureFormat,
    sampler: ImageSamplerDescriptor,
) -> Image {
    let size = Extent3d {
        width: texture.width,
        height: texture.height,
        depth_or_array_layers: 1,
    };
    let mut image = Image::new_uninit(
        size,
        TextureDimension::D2,
        format,
        RenderAssetUsages::RENDER_WORLD,
    );
    image.texture_descriptor.mip_level_count = texture.levels;
    image.data = Some(texture.bytes);
    image.sampler = ImageSampler::Descriptor(sampler);
    image
}

/// The scale and offset from tile coordinates to a texture whose outer texels are centred on the tile's edges.
pub fn texture_map(texture: &terrain::Texture) -> Vec4 {
    let texel = Vec2::new(texture.width as f32, texture.height as f32).recip();
    Vec4::from((1.0 - texel, texel / 2.0))
}

/// As [`texture_map`], for the upper half of a texture that holds the tile twice.
pub fn upper_half_map(texture: &terrain::Texture) -> Vec4 {
    texture_map(texture) - Vec4::Y / 2.0
}
