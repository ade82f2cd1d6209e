//! Keeps entities for the models' loaded tiles, and shows those that the selection draws.
//!
//! An instance is an entity, and Bevy draws those that share a mesh and a material in one call. Their transforms are
//! measured from their tile's origin, and never change: the shader subtracts the eye.

use bevy::{
    camera::visibility::NoFrustumCulling,
    ecs::system::SystemParam,
    image::ImageAddressMode,
    mesh::MeshTag,
    platform::collections::HashMap,
    prelude::*,
    render::{render_resource::TextureFormat, renderer::RenderAdapterInfo},
};

use super::{
    material::add_textured_material,
    model_material::{self, ModelMaterial},
    quality::Quality,
    texture,
};
use crate::{
    format::model::Wrap,
    models::{ModelGraphics, ModelKey, ModelStop},
    quadtree::Verdict,
    terrain::Texture,
    viewer::{Globe, GlobeSystems, tools::lab::Lab},
};

// The mesh tag's low bits are zero, or one more than the verdict whose colour is shown. The shader has the same values.
const HAS_ADDITIONS: u32 = 8;

#[derive(Resource, Default)]
struct ModelEntities {
    by_tile: HashMap<ModelKey, Vec<Entity>>,
    /// The tags of the tiles that are shown.
    shown: HashMap<ModelKey, u32>,
}

#[derive(SystemParam)]
pub(super) struct ModelAssets<'w, 's> {
    pub commands: Commands<'w, 's>,
    meshes: ResMut<'w, Assets<Mesh>>,
    images: ResMut<'w, Assets<Image>>,
    pub materials: ResMut<'w, Assets<ModelMaterial>>,
    adapter: Option<Res<'w, RenderAdapterInfo>>,
}

pub fn plugin(app: &mut App) {
    add_textured_material::<ModelMaterial>(app);
    app.init_resource::<ModelEntities>()
        .add_systems(Update, (upload, show).chain().in_set(GlobeSystems::Place));
}

fn address_mode(wrap: Wrap) -> ImageAddressMode {
    match wrap {
        Wrap::Repeat => ImageAddressMode::Repeat,
        Wrap::Mirror => ImageAddressMode::MirrorRepeat,
        Wrap::Clamp => ImageAddressMode::ClampToEdge,
    }
}

impl ModelAssets<'_, '_> {
    fn add_image(&mut self, texture: Texture, wrap: [Wrap; 2]) -> Handle<Image> {
        let mut sampler = Quality::of(self.adapter.as_deref()).sampler();
        [sampler.address_mode_u, sampler.address_mode_v] = wrap.map(address_mode);
        self.images.add(texture::image(
            texture,
            TextureFormat::Rgba8UnormSrgb,
            sampler,
        ))
    }

    pub fn spawn(&mut self, graphics: ModelGraphics) -> Vec<Entity> {
        let mut images = Vec::new();
        for (number, texture) in graphics.textures.into_iter().enumerate() {
            // An image has one sampler in Bevy, so it takes that of the first material to use it.
            let mut uses = graphics
                .primitives
                .iter()
                .filter_map(|primitive| primitive.material.texture);
            let first_use = uses.find(|used| used.image == number);
            images.push(first_use.map(|used| self.add_image(texture, used.wrap)));
        }
        let mut entities = Vec::new();
        for mut primitive in graphics.primitives {
            let image = primitive
                .material
                .texture
                .and_then(|used| images[used.image].clone());
            let material =
                self.materials
                    .add(model_material::material(&primitive, graphics.origin, image));
            let instances = std::mem::take(&mut primitive.instances);
            let mesh = self.meshes.add(model_material::mesh(primitive));
            for instance in instances {
                let parts = (
                    Mesh3d(mesh.clone()),
                    MeshMaterial3d(material.clone()),
                    MeshTag(0),
                    GlobalTransform::from(instance),
                    NoFrustumCulling,
                    Visibility::Hidden,
                );
                // A `Transform` cannot shear, and would overwrite the global one.
                entities.push(self.commands.spawn(parts).remove::<Transform>().id());
            }
        }
        entities
    }
}

fn upload(mut globe: ResMut<Globe>, mut entities: ResMut<ModelEntities>, mut assets: ModelAssets) {
    for (key, graphics) in globe.streamer.take_model_uploads() {
        entities.shown.remove(&key);
        for entity in entities.by_tile.remove(&key).into_iter().flatten() {
            assets.commands.entity(entity).despawn();
        }
        if let Some(graphics) = graphics {
            entities.by_tile.insert(key, assets.spawn(graphics));
        }
    }
}

/// `None` if the tile is not shown.
fn tag_of(stop: &ModelStop, is_frozen: bool) -> Option<u32> {
    let colour = match stop.verdict {
        verdict if is_frozen => 1 + verdict as u32,
        Verdict::Drawn => 0,
        _ => return None,
    };
    Some(if stop.has_additions {
        colour | HAS_ADDITIONS
    } else {
        colour
    })
}

fn show(
    globe: Res<Globe>,
    lab: Res<Lab>,
    entities: ResMut<ModelEntities>,
    mut instances: Query<(&mut Visibility, &mut MeshTag)>,
) {
    let ModelEntities { by_tile, shown } = entities.into_inner();
    let stops = globe.streamer.models().selection().stops.iter();
    let now = stops
        .filter_map(|stop| Some((stop.key, tag_of(stop, lab.frozen.is_some())?)))
        .collect();
    let before = std::mem::replace(shown, now);
    let changed = shown
        .keys()
        .chain(before.keys())
        .filter(|key| shown.get(*key) != before.get(*key));
    for key in changed {
        let tag = shown.get(key);
        let mut own = instances.iter_many_mut(by_tile.get(key).into_iter().flatten());
        while let Some((mut visibility, mut mesh_tag)) = own.fetch_next() {
            visibility.set_if_neq(if tag.is_some() {
                Visibility::Visible
            } else {
                Visibility::Hidden
            });
            mesh_tag.set_if_neq(MeshTag(tag.copied().unwrap_or(0)));
        }
    }
}
