//! Keeps an entity, with its mesh and textures, for each tile that the streamer holds.

use bevy::{
    camera::visibility::NoFrustumCulling,
    ecs::system::SystemParam,
    math::DVec3,
    mesh::MeshTag,
    platform::collections::HashMap,
    prelude::*,
    render::{render_resource::TextureFormat, renderer::RenderAdapterInfo},
};

use super::{
    material::{self, TerrainMaterial, TileMaterial, TileUniform},
    noise,
    polylines::{PolylineKind, PolylineMaterials},
    quality::Quality,
    scene::WithScene,
    texture,
    viewshed::ViewshedTexture,
};
use crate::{
    geodesy::{Ellipsoid, Patch, PatchRect, Splitting},
    layer::sources::embedded::GEOID,
    stream::Upload,
    terrain::{Graphics, ImageryGraphics, PolylineMesh, Texture},
    viewer::Globe,
};

const RELIEF_FORMAT: TextureFormat = TextureFormat::Rgba16Float;
const SHELTER_FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;
const IMAGERY_FORMAT: TextureFormat = TextureFormat::Rgba8UnormSrgb;

pub struct Uploaded {
    entity: Entity,
    material: Handle<TerrainMaterial>,
    pub wireframe: Option<Entity>,
    ink: Option<Entity>,
    pub mesh: Handle<Mesh>,
    pub look: TileMaterial,
    pub centre: DVec3,
    pub up: DVec3,
    /// The morph's progress, from 0 on arrival to 1.
    pub age: f32,
}

#[derive(Resource)]
pub struct TileEntities {
    pub uploaded: HashMap<Patch, Uploaded>,
    grain: Handle<Image>,
    shed: Handle<Image>,
}

#[derive(SystemParam)]
pub struct AssetParams<'w, 's> {
    commands: Commands<'w, 's>,
    meshes: ResMut<'w, Assets<Mesh>>,
    images: ResMut<'w, Assets<Image>>,
    materials: ResMut<'w, Assets<TerrainMaterial>>,
    inks: Res<'w, PolylineMaterials>,
    adapter: Option<Res<'w, RenderAdapterInfo>>,
}

fn sea_level_at_corners(patch: Patch) -> Vec4 {
    let region = patch.region();
    let corners = [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)]
        .map(|(east, south)| region.at(east, south));
    corners
        .map(|corner| GEOID.interpolate(corner.lon, corner.lat))
        .into()
}

impl Uploaded {
    pub fn entities(&self) -> impl Iterator<Item = Entity> + use<> {
        [Some(self.entity), self.wireframe, self.ink]
            .into_iter()
            .flatten()
    }
}

impl AssetParams<'_, '_> {
    pub fn material(&mut self, look: TileMaterial) -> Handle<TerrainMaterial> {
        self.materials.add(WithScene(look))
    }

    pub fn spawn(&mut self, mesh: Handle<Mesh>, material: Handle<TerrainMaterial>) -> Entity {
        let parts = (
            Mesh3d(mesh),
            MeshMaterial3d(material),
            MeshTag(0),
            NoFrustumCulling,
            Visibility::Hidden,
        );
        self.commands.spawn(parts).id()
    }

    pub fn despawn(&mut self, entity: Entity) {
        self.commands.entity(entity).despawn();
    }

    fn spawn_ink(&mut self, ink: Option<PolylineMesh>) -> Option<Entity> {
        let parts = self
            .inks
            .entity(ink?, PolylineKind::GroundLines, &mut self.meshes);
        Some(self.commands.spawn(parts).id())
    }

    fn image(&self, texture: Texture, format: TextureFormat) -> Image {
        texture::image(
            texture,
            format,
            Quality::of(self.adapter.as_deref()).sampler(),
        )
    }

    fn add_image(&mut self, texture: Texture, format: TextureFormat) -> Handle<Image> {
        let image = self.image(texture, format);
        self.images.add(image)
    }

    fn drape(&mut self, look: &mut TileMaterial, imagery: Option<Texture>) {
        look.tile.imagery_map = imagery
            .as_ref()
            .map_or(texture::NO_TEXTURE, texture::texture_map);
        look.imagery = imagery.map(|texture| self.add_image(texture, IMAGERY_FORMAT));
    }
}

impl TileEntities {
    /// Gives a tile the textures that it fades in from: its part of its parent's, or else its own.
    fn borrow_textures(&self, patch: Patch, look: &mut TileMaterial) {
        let of_parent = patch.parent().and_then(|parent| {
            Some((
                self.uploaded.get(&parent)?.look.clone(),
                patch.part_of(parent),
            ))
        });
        let (lender, part) = of_parent.unwrap_or_else(|| (look.clone(), PatchRect::WHOLE));
        let narrowed =
            |map: Vec4| Vec4::from((map.xy() * part.size, map.zw() + map.xy() * part.corner));
        look.tile.parent_relief_map = narrowed(lender.tile.relief_map);
        look.tile.parent_imagery_map = narrowed(lender.tile.imagery_map);
        look.tile.parent_shelter_map = narrowed(lender.tile.shelter_map);
        look.parent_shelter = lender.shelter;
        look.parent_relief = lender.relief;
        look.parent_imagery = lender.imagery;
    }

    fn add(&mut self, patch: Patch, graphics: Graphics, stores: &mut AssetParams) {
        let Graphics {
            mesh,
            relief,
            shelter,
            cover,
        } = graphics;
        let tile = TileUniform {
            centre: mesh.centre.as_vec3(),
            base: mesh.shapes.first().map_or(0.0, |[_, _, height, _]| *height),
            id: UVec3::new(patch.id.x, patch.id.y, patch.level().into()),
            error: patch.id.geometric_error(&Ellipsoid::WGS84) as f32,
            columns: patch.columns() as f32,
            geoid: sea_level_at_corners(patch),
            relief_map: texture::texture_map(&relief),
            shelter_map: shelter
                .as_ref()
                .map_or(texture::NO_TEXTURE, texture::upper_half_map),
            grain_origin: noise::origin(mesh.centre),
            ..default()
        };
        let relief = stores.add_image(relief, RELIEF_FORMAT);
        let grain = self.grain.clone();
        let mut look = TileMaterial {
            tile,
            parent_relief: relief.clone(),
            relief,
            imagery: None,
            parent_imagery: None,
            shelter: shelter.map(|texture| stores.add_image(texture, SHELTER_FORMAT)),
            parent_shelter: None,
            grain,
            shed: self.shed.clone(),
            is_wireframe: false,
        };
        stores.drape(&mut look, cover.imagery);
        self.borrow_textures(patch, &mut look);

        let age = self.remove(patch, stores).map_or(0.0, |old| old.age);
        let centre = mesh.centre;
        let up = patch.region().centre().local_frame().up;
        let mesh = stores.meshes.add(material::mesh(mesh));
        let material = stores.material(look.clone());
        let entity = stores.spawn(mesh.clone(), material.clone());
        let uploaded = Uploaded {
            entity,
            material,
            wireframe: None,
            ink: stores.spawn_ink(cover.ink),
            mesh,
            look,
            centre,
            up,
            age,
        };
        self.uploaded.insert(patch, uploaded);
    }

    fn remove(&mut self, patch: Patch, stores: &mut AssetParams) -> Option<Uploaded> {
        let old = self.uploaded.remove(&patch)?;
        for entity in old.entities() {
            stores.despawn(entity);
        }
        Some(old)
    }

    /// Brings a tile's material up to date with its own textures and its parent's.
    fn refresh(&mut self, patch: Patch, stores: &mut AssetParams) {
        let Some(mut tile) = self.uploaded.remove(&patch) else {
            return;
        };
        self.borrow_textures(patch, &mut tile.look);
        stores
            .materials
            .insert(&tile.material, WithScene(tile.look.clone()))
            .ok();
        self.uploaded.insert(patch, tile);
    }

    fn refresh_children(&mut self, patch: Patch, splitting: Splitting, stores: &mut AssetParams) {
        for child in patch.children(splitting).into_iter().flatten() {
            self.refresh(child, stores);
        }
    }

    /// Replaces the relief texture in place. Its size is the same, so no material changes.
    fn replace_relief(&self, patch: Patch, relief: Texture, stores: &mut AssetParams) {
        if let Some(tile) = self.uploaded.get(&patch) {
            let image = stores.image(relief, RELIEF_FORMAT);
            stores.images.insert(&tile.look.relief, image).ok();
        }
    }

    fn replace_cover(&mut self, patch: Patch, cover: ImageryGraphics, stores: &mut AssetParams) {
        if let Some(tile) = self.uploaded.get_mut(&patch) {
            stores.drape(&mut tile.look, cover.imagery);
            if let Some(old) = std::mem::replace(&mut tile.ink, stores.spawn_ink(cover.ink)) {
                stores.despawn(old);
            }
            self.refresh(patch, stores);
        }
    }
}

pub fn prepare(mut stores: AssetParams, shed: Res<ViewshedTexture>) {
    let grain = noise::image(Quality::of(stores.adapter.as_deref()));
    let tiles = TileEntities {
        uploaded: HashMap::new(),
        grain: stores.images.add(grain),
        shed: shed.image.clone(),
    };
    stores.commands.insert_resource(tiles);
}

/// Parents sort before their children, which borrow their textures.
pub fn upload(mut globe: ResMut<Globe>, mut tiles: ResMut<TileEntities>, mut stores: AssetParams) {
    let splitting = globe.tree().planet().splitting;
    for (patch, upload) in globe.streamer.take_uploads() {
        match upload {
            Upload::Gone => _ = tiles.remove(patch, &mut stores),
            Upload::New(graphics) => {
                tiles.add(patch, graphics, &mut stores);
                tiles.refresh_children(patch, splitting, &mut stores);
            }
            Upload::Changed { relief, cover } => {
                if let Some(relief) = relief {
                    tiles.replace_relief(patch, relief, &mut stores);
                }
                if let Some(cover) = cover {
                    tiles.replace_cover(patch, cover, &mut stores);
                    tiles.refresh_children(patch, splitting, &mut stores);
                }
            }
        }
    }
}
