//! The viewshed as one texture that every tile samples, so that a new viewshed changes no tile.

use bevy::{
    ecs::system::SystemParam, image::ImageSamplerDescriptor, prelude::*,
    render::render_resource::TextureFormat,
};

use super::texture;
use crate::{analysis::Viewshed, geodesy::Region, terrain::Texture};

/// The texture's size is fixed, so it is refilled in place and no material changes.
const SIDE: usize = 1024;

pub struct ViewshedImage {
    /// For each texel, whether it is visible and whether it is within the radius.
    bytes: Vec<u8>,
    region: Region,
}

#[derive(Resource)]
pub struct ViewshedTexture {
    pub image: Handle<Image>,
    /// West and north, then texture coordinates in a degree. Zero while there is no viewshed.
    pub map: Vec4,
}

#[derive(SystemParam)]
pub struct ViewshedParams<'w> {
    viewshed_texture: ResMut<'w, ViewshedTexture>,
    images: ResMut<'w, Assets<Image>>,
}

fn image(bytes: Vec<u8>) -> Image {
    let texture = Texture {
        width: SIDE as u32,
        height: SIDE as u32,
        levels: 1,
        bytes,
    };
    texture::image(
        texture,
        TextureFormat::Rg8Unorm,
        ImageSamplerDescriptor::linear(),
    )
}

impl FromWorld for ViewshedTexture {
    fn from_world(world: &mut World) -> Self {
        Self {
            image: world.add_asset(image(vec![0; 2 * SIDE * SIDE])),
            map: Vec4::ZERO,
        }
    }
}

impl ViewshedImage {
    pub fn of(viewshed: &Viewshed) -> Self {
        let region = viewshed.region();
        let texel = |value: u8| {
            [value == Viewshed::VISIBLE, value != Viewshed::OUTSIDE]
                .map(|holds| u8::MAX * u8::from(holds))
        };
        Self {
            bytes: viewshed.resampled(SIDE).flat_map(texel).collect(),
            region,
        }
    }
}

impl ViewshedParams<'_> {
    pub fn show(&mut self, content: Option<ViewshedImage>) {
        self.viewshed_texture.map = Vec4::ZERO;
        if let Some(ViewshedImage { bytes, region }) = content {
            let map = [
                region.west,
                region.north,
                region.width().recip(),
                region.height().recip(),
            ];
            self.viewshed_texture.map = map.map(|number| number as f32).into();
            self.images
                .insert(&self.viewshed_texture.image, image(bytes))
                .ok();
        }
    }
}
