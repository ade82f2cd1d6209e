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
const HORIZON_MAP_FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;
const IMAGERY_FORMAT: TextureFormat = TextureFormat::Rgba8UnormSrgb;

pub struct Uploaded {
    entity: Entity,
    material: Handle<TerrainMaterial>,
    pub wireframe: Option<Entity>,
    polylines: Option<Entity>,
    pub mesh: Handle<Mesh>,
    pub material_data: TileMaterial,
    pub centre: DVec3,
    pub up: DVec3,
    /// The morph's progress, from 0 on arrival to 1.
    pub age: f32,
}

#[derive(Resource)]
pub struct TileEntities {
    pub uploaded: HashMap<Patch, Uploaded>,
    noise_texture: Handle<Image>,
    viewshed_texture: Handle<Image>,
}

#[derive(SystemParam)]
pub struct AssetParams<'w, 's> {
    commands: Commands<'w, 's>,
    meshes: ResMut<'w, Assets<Mesh>>,
    images: ResMut<'w, Assets<Image>>,
    materials: ResMut<'w, Assets<TerrainMaterial>>,
    polyline_materials: Res<'w, PolylineMaterials>,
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
        [Some(self.entity), self.wireframe, self.polylines]
            .into_iter()
            .flatten()
    }
}

impl AssetParams<'_, '_> {
    pub fn material(&mut self, material_data: TileMaterial) -> Handle<TerrainMaterial> {
        self.materials.add(WithScene(material_data))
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

    fn spawn_polylines(&mut self, polylines: Option<PolylineMesh>) -> Option<Entity> {
        let parts =
            self.polyline_materials
                .entity(polylines?, PolylineKind::GroundLines, &mut self.meshes);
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

    fn set_imagery(&mut self, material_data: &mut TileMaterial, imagery: Option<Texture>) {
        material_data.tile.imagery_map = imagery
            .as_ref()
            .map_or(texture::NO_TEXTURE, texture::texture_map);
        material_data.imagery = imagery.map(|texture| self.add_image(texture, IMAGERY_FORMAT));
    }
}

impl TileEntities {
    /// Gives a tile the textures that it fades in from: its part of its parent's, or else its own.
    fn borrow_textures(&self, patch: Patch, material_data: &mut TileMaterial) {
        let of_parent = patch.parent().and_then(|parent| {
            Some((
                self.uploaded.get(&parent)?.material_data.clone(),
                patch.part_of(parent),
            ))
        });
        let (lender, part) = of_parent.unwrap_or_else(|| (material_data.clone(), PatchRect::WHOLE));
        let narrowed =
            |map: Vec4| Vec4::from((map.xy() * part.size, map.zw() + map.xy() * part.corner));
        material_data.tile.parent_relief_map = narrowed(lender.tile.relief_map);
        material_data.tile.parent_imagery_map = narrowed(lender.tile.imagery_map);
        material_data.tile.parent_horizon_transform = narrowed(lender.tile.horizon_transform);
        material_data.parent_horizon_map = lender.horizon_map;
        material_data.parent_relief = lender.relief;
        material_data.parent_imagery = lender.imagery;
    }

    fn add(&mut self, patch: Patch, graphics: Graphics, stores: &mut AssetParams) {
        let Graphics {
            mesh,
            relief,
            horizon_map,
            imagery_graphics,
        } = graphics;
        let tile = TileUniform {
            centre: mesh.centre.as_vec3(),
            base: mesh.shapes.first().map_or(0.0, |[_, _, height, _]| *height),
            id: UVec3::new(patch.id.x, patch.id.y, patch.level().into()),
            error: patch.id.geometric_error(&Ellipsoid::WGS84) as f32,
            columns: patch.columns() as f32,
            geoid: sea_level_at_corners(patch),
            relief_map: texture::texture_map(&relief),
            horizon_transform: horizon_map
                .as_ref()
                .map_or(texture::NO_TEXTURE, texture::upper_half_map),
            noise_origin: noise::origin(mesh.centre),
            ..default()
        };
        let relief = stores.add_image(relief, RELIEF_FORMAT);
        let noise_texture = self.noise_texture.clone();
        let mut material_data = TileMaterial {
            tile,
            parent_relief: relief.clone(),
            relief,
            imagery: None,
            parent_imagery: None,
            horizon_map: horizon_map.map(|texture| stores.add_image(texture, HORIZON_MAP_FORMAT)),
            parent_horizon_map: None,
            noise_texture,
            viewshed_texture: self.viewshed_texture.clone(),
            is_wireframe: false,
        };
        stores.set_imagery(&mut material_data, imagery_graphics.imagery);
        self.borrow_textures(patch, &mut material_data);

        let age = self.remove(patch, stores).map_or(0.0, |old| old.age);
        let centre = mesh.centre;
        let up = patch.region().centre().local_frame().up;
        let mesh = stores.meshes.add(material::mesh(mesh));
        let material = stores.material(material_data.clone());
        let entity = stores.spawn(mesh.clone(), material.clone());
        let uploaded = Uploaded {
            entity,
            material,
            wireframe: None,
            polylines: stores.spawn_polylines(imagery_graphics.polylines),
            mesh,
            material_data,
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
        self.borrow_textures(patch, &mut tile.material_data);
        stores
            .materials
            .insert(&tile.material, WithScene(tile.material_data.clone()))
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
            stores.images.insert(&tile.material_data.relief, image).ok();
        }
    }

    fn replace_imagery_graphics(
        &mut self,
        patch: Patch,
        imagery_graphics: ImageryGraphics,
        stores: &mut AssetParams,
    ) {
        if let Some(tile) = self.uploaded.get_mut(&patch) {
            stores.set_imagery(&mut tile.material_data, imagery_graphics.imagery);
            if let Some(old) = std::mem::replace(
                &mut tile.polylines,
                stores.spawn_polylines(imagery_graphics.polylines),
            ) {
                stores.despawn(old);
            }
            self.refresh(patch, stores);
        }
    }
}

pub fn prepare(mut stores: AssetParams, viewshed_texture: Res<ViewshedTexture>) {
    let noise_texture = noise::image(Quality::of(stores.adapter.as_deref()));
    let tiles = TileEntities {
        uploaded: HashMap::new(),
        noise_texture: stores.images.add(noise_texture),
        viewshed_texture: viewshed_texture.image.clone(),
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
            Upload::Changed {
                relief,
                imagery_graphics,
            } => {
                if let Some(relief) = relief {
                    tiles.replace_relief(patch, relief, &mut stores);
                }
                if let Some(imagery_graphics) = imagery_graphics {
                    tiles.replace_imagery_graphics(patch, imagery_graphics, &mut stores);
                    tiles.refresh_children(patch, splitting, &mut stores);
                }
            }
        }
    }
}
