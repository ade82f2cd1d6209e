//! The viewsheds as one texture that every tile samples, so that a new viewshed changes no tile.

use bevy::{
    ecs::system::SystemParam, image::ImageSamplerDescriptor, prelude::*,
    render::render_resource::TextureFormat,
};

use super::texture;
use crate::{analysis::Viewshed, geodesy::Region, terrain::Texture};

/// The texture's size is fixed, so it is refilled in place and no material changes. It is a column of square slots.
const SIDE: usize = 1024;
/// As in `scene.wgsl`.
pub const MAX_VIEWSHEDS: usize = 4;
const SLOT_BYTES: usize = 2 * SIDE * SIDE;

pub struct ViewshedImage {
    /// For each texel, whether it is visible and whether it is within the radius.
    bytes: Vec<u8>,
    region: Region,
}

#[derive(Resource)]
pub struct ViewshedTexture {
    pub image: Handle<Image>,
    /// For each slot: west and north, then the share of the slot in a degree. Zero while it has no viewshed.
    pub maps: [Vec4; MAX_VIEWSHEDS],
    /// A copy of the texture, which is empty until there is a viewshed.
    bytes: Vec<u8>,
}

#[derive(SystemParam)]
pub struct ViewshedParams<'w> {
    viewshed_texture: ResMut<'w, ViewshedTexture>,
    images: ResMut<'w, Assets<Image>>,
}

fn image(bytes: Vec<u8>) -> Image {
    let texture = Texture {
        width: SIDE as u32,
        height: (MAX_VIEWSHEDS * SIDE) as u32,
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
            image: world.add_asset(image(vec![0; MAX_VIEWSHEDS * SLOT_BYTES])),
            maps: [Vec4::ZERO; MAX_VIEWSHEDS],
            bytes: Vec::new(),
        }
    }
}

impl ViewshedImage {
    pub fn of(viewshed: &Viewshed) -> Self {
        let region = viewshed.region();
        let texel = |count: u8| {
            [Viewshed::is_seen(count), count != Viewshed::OUTSIDE]
                .map(|holds| u8::MAX * u8::from(holds))
        };
        Self {
            bytes: viewshed.resampled(SIDE).flat_map(texel).collect(),
            region,
        }
    }
}

impl ViewshedParams<'_> {
    pub fn is_showing(&self, slot: usize) -> bool {
        self.viewshed_texture.maps[slot] != Vec4::ZERO
    }

    pub fn show(&mut self, slot: usize, content: Option<ViewshedImage>) {
        let texture = &mut *self.viewshed_texture;
        texture.maps[slot] = Vec4::ZERO;
        if let Some(ViewshedImage { bytes, region }) = content {
            let map = [
                region.west,
                region.north,
                region.width().recip(),
                region.height().recip(),
            ];
            texture.maps[slot] = map.map(|number| number as f32).into();
            texture.bytes.resize(MAX_VIEWSHEDS * SLOT_BYTES, 0);
            texture.bytes[slot * SLOT_BYTES..][..SLOT_BYTES].copy_from_slice(&bytes);
            self.images
                .insert(&texture.image, image(texture.bytes.clone()))
                .ok();
        }
    }
}
