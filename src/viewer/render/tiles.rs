//! An entity for each loaded tile, shown and placed as the selection says.

use bevy::{
    camera::visibility::NoFrustumCulling,
    ecs::system::SystemParam,
    image::ImageAddressMode,
    math::DVec3,
    mesh::MeshTag,
    platform::collections::HashMap,
    prelude::*,
    render::{
        render_resource::{TextureFormat, WgpuFeatures},
        renderer::{RenderAdapterInfo, RenderDevice},
    },
};

use super::{
    grain,
    material::{self, TerrainMaterial, TileLook, TileUniform},
    scene::WithScene,
};
use crate::{
    geodesy::{Ecef, Ellipsoid, TileId},
    navigation::Aid,
    quadtree::{Stop, Upload, Verdict},
    terrain::Graphics,
    viewer::{
        Globe, GlobeSystems,
        camera::is_software,
        lab::{Lab, LabFindings},
        pacing::Pace,
    },
};

/// A tile grows out of its parent over this long after it arrives...
const FADE_SECONDS: f32 = 0.4;
/// ...and over this share of the distance at which its parent is refined.
const FADE_SHARE: f32 = 0.15;

// The mesh tag: four bits of style for each quadrant, then eight of maturity. The terrain shader has the same values.
const PLAIN: u32 = 1;
const FIRST_VERDICT: u32 = 2;
const DIFFERENCE: u32 = 6;
const PICKED: u32 = 8;
const MATURITY_SHIFT: u32 = 16;
const IN_QUARTERS: u32 = 1 << 24;

struct Uploaded {
    entity: Entity,
    wireframe: Option<Entity>,
    mesh: Handle<Mesh>,
    look: TileLook,
    centre: DVec3,
    up: DVec3,
    /// From 0 on arrival to 1.
    age: f32,
}

#[derive(Resource, Default)]
pub struct Tiles {
    uploaded: HashMap<TileId, Uploaded>,
    /// The tags of the tiles shown this frame, and last.
    shown: HashMap<TileId, u32>,
    shown_before: HashMap<TileId, u32>,
    grain: Option<Handle<Image>>,
}

#[derive(SystemParam)]
struct Stores<'w, 's> {
    commands: Commands<'w, 's>,
    meshes: ResMut<'w, Assets<Mesh>>,
    images: ResMut<'w, Assets<Image>>,
    materials: ResMut<'w, Assets<TerrainMaterial>>,
}

impl Stores<'_, '_> {
    fn spawn(&mut self, mesh: Handle<Mesh>, look: TileLook) -> Entity {
        let material = MeshMaterial3d(self.materials.add(WithScene(look)));
        self.commands
            .spawn((
                Mesh3d(mesh),
                material,
                MeshTag(0),
                NoFrustumCulling,
                Visibility::Hidden,
            ))
            .id()
    }
}

pub fn plugin(app: &mut App) {
    let systems = (upload, choose_styles, keep_wireframes, place).chain();
    app.init_resource::<Tiles>().add_systems(
        Update,
        systems.in_set(GlobeSystems::Place).after(LabFindings),
    );
}

impl Tiles {
    fn add(
        &mut self,
        id: TileId,
        graphics: Graphics,
        is_software: bool,
        stores: &mut Stores,
    ) -> Uploaded {
        let Graphics {
            mesh,
            relief,
            imagery,
        } = graphics;
        let grain = self.grain.get_or_insert_with(|| {
            let mut sampler = material::sampler(is_software);
            sampler.set_address_mode(ImageAddressMode::Repeat);
            stores.images.add(material::image(
                grain::texture(),
                TextureFormat::Rgba8Unorm,
                sampler,
            ))
        });
        let (relief_map, imagery_map) = (
            material::texture_map(&relief),
            imagery.as_ref().map_or(Vec4::ZERO, material::texture_map),
        );
        let mut add_image = |texture, format| {
            stores.images.add(material::image(
                texture,
                format,
                material::sampler(is_software),
            ))
        };
        let relief = add_image(relief, TextureFormat::Rgba16Float);
        let imagery = imagery.map(|texture| add_image(texture, TextureFormat::Rgba8UnormSrgb));
        let tile = TileUniform {
            centre: mesh.centre.as_vec3(),
            base: mesh.shapes.first().map_or(0.0, |shape| shape[2]),
            id: UVec3::new(id.x, id.y, id.level.into()),
            error: id.geometric_error(&Ellipsoid::WGS84) as f32,
            relief_map,
            imagery_map,
            parent_relief_map: relief_map,
            parent_imagery_map: imagery_map,
            has_imagery: imagery.is_some().into(),
        };
        let (parent_relief, parent_imagery) = (relief.clone(), imagery.clone());
        let mut look = TileLook {
            tile,
            relief,
            imagery,
            parent_relief,
            parent_imagery,
            grain: grain.clone(),
            is_wireframe: false,
        };
        if let Some(Uploaded { look: parent, .. }) =
            id.parent().and_then(|parent| self.uploaded.get(&parent))
        {
            let corner = Vec2::new((id.x & 1) as f32, (id.y & 1) as f32);
            let quarter =
                |map: Vec4| Vec4::from((map.xy() / 2.0, map.zw() + map.xy() * corner / 2.0));
            (look.tile.parent_relief_map, look.parent_relief) =
                (quarter(parent.tile.relief_map), parent.relief.clone());
            (look.tile.parent_imagery_map, look.parent_imagery) =
                (quarter(parent.tile.imagery_map), parent.imagery.clone());
        }
        let (centre, mesh) = (mesh.centre, stores.meshes.add(material::mesh(mesh)));
        let (entity, up) = (
            stores.spawn(mesh.clone(), look.clone()),
            id.region().centre().local_frame().up,
        );
        Uploaded {
            entity,
            wireframe: None,
            mesh,
            look,
            centre,
            up,
            age: 0.0,
        }
    }
}

/// Parents sort before their children, which borrow their textures.
fn upload(
    mut globe: ResMut<Globe>,
    mut tiles: ResMut<Tiles>,
    mut stores: Stores,
    adapter: Option<Res<RenderAdapterInfo>>,
) {
    let is_software = is_software(adapter.as_deref());
    for (id, upload) in std::mem::take(&mut globe.uploads) {
        let replaced = match upload {
            Upload::Gone => tiles.uploaded.remove(&id),
            Upload::New(graphics) => {
                let age = tiles.uploaded.get(&id).map_or(0.0, |old| old.age);
                let uploaded = Uploaded {
                    age,
                    ..tiles.add(id, *graphics, is_software, &mut stores)
                };
                tiles.uploaded.insert(id, uploaded)
            }
            Upload::Relief(texture) => {
                let image = material::image(
                    texture,
                    TextureFormat::Rgba16Float,
                    material::sampler(is_software),
                );
                tiles
                    .uploaded
                    .get(&id)
                    .and_then(|tile| stores.images.insert(&tile.look.relief, image).ok());
                None
            }
        };
        for entity in replaced
            .into_iter()
            .flat_map(|old| old.wireframe.into_iter().chain([old.entity]))
        {
            stores.commands.entity(entity).despawn();
        }
    }
}

fn style(stop: &Stop, lab: &Lab) -> Option<u32> {
    let style = match stop.verdict {
        _ if lab.difference.contains(&stop.patch) => DIFFERENCE,
        verdict if lab.frozen.is_some() => FIRST_VERDICT + verdict as u32,
        Verdict::Drawn => PLAIN,
        _ => return None,
    };
    Some(
        if lab
            .explanation
            .is_some_and(|picked| picked.stop.id == stop.id)
        {
            style | PICKED
        } else {
            style
        },
    )
}

fn choose_styles(globe: Res<Globe>, lab: Res<Lab>, tiles: ResMut<Tiles>, mut pace: ResMut<Pace>) {
    let Tiles {
        uploaded,
        shown,
        shown_before,
        ..
    } = tiles.into_inner();
    std::mem::swap(shown, shown_before);
    shown.clear();
    for (stop, style) in globe
        .selection
        .stops
        .iter()
        .filter_map(|stop| Some((stop, style(stop, &lab)?)))
    {
        if let Some(tile) = uploaded.get_mut(&stop.id) {
            if tile.age < 1.0 {
                tile.age += pace.seconds as f32 / FADE_SECONDS;
                pace.keep_going();
            }
            let maturity = ((stop.parent_excess - 1.0) / FADE_SHARE)
                .min(tile.age)
                .clamp(0.0, 1.0);
            shown.insert(
                stop.id,
                (style * 0x1111) | ((maturity * 255.0) as u32) << MATURITY_SHIFT,
            );
        } else if let Some(parent) = stop.id.parent() {
            *shown
                .entry(parent)
                .or_insert(IN_QUARTERS | 255 << MATURITY_SHIFT) |=
                style << (4 * stop.id.quadrant());
        }
    }
}

fn keep_wireframes(
    tiles: ResMut<Tiles>,
    lab: Res<Lab>,
    mut stores: Stores,
    device: Option<Res<RenderDevice>>,
    mut was_on: Local<bool>,
) {
    let is_on = lab.aids.contains(&Aid::Wireframe)
        && device.is_some_and(|device| device.features().contains(WgpuFeatures::POLYGON_MODE_LINE));
    if !std::mem::replace(&mut *was_on, is_on) && !is_on {
        return;
    }
    let Tiles {
        uploaded, shown, ..
    } = tiles.into_inner();
    for (id, tile) in uploaded {
        if is_on && shown.contains_key(id) {
            tile.wireframe.get_or_insert_with(|| {
                stores.spawn(
                    tile.mesh.clone(),
                    TileLook {
                        is_wireframe: true,
                        ..tile.look.clone()
                    },
                )
            });
        } else if let Some(entity) = tile.wireframe.take() {
            stores.commands.entity(entity).despawn();
        }
    }
}

fn place(
    globe: Res<Globe>,
    tiles: Res<Tiles>,
    mut entities: Query<(&mut Transform, &mut Visibility, &mut MeshTag)>,
) {
    let hidden = tiles
        .shown_before
        .keys()
        .filter(|id| !tiles.shown.contains_key(*id))
        .map(|id| (id, &0));
    for (tile, &tag) in tiles
        .shown
        .iter()
        .chain(hidden)
        .filter_map(|(id, tag)| Some((tiles.uploaded.get(id)?, tag)))
    {
        let anchor = Ecef(
            tile.centre + tile.up * f64::from(tile.look.tile.base) * globe.criteria.exaggeration,
        );
        let mut parts = entities.iter_many_mut(tile.wireframe.into_iter().chain([tile.entity]));
        while let Some((mut transform, mut visibility, mut mesh_tag)) = parts.fetch_next() {
            visibility.set_if_neq(if tag == 0 {
                Visibility::Hidden
            } else {
                Visibility::Visible
            });
            transform.set_if_neq(Transform::from_translation(globe.relative(anchor)));
            mesh_tag.set_if_neq(MeshTag(tag));
        }
    }
}
