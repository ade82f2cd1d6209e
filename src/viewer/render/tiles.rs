//! Shows, styles and places the tiles' entities as the selection says.

use bevy::{
    mesh::MeshTag,
    platform::collections::HashMap,
    prelude::*,
    render::{render_resource::WgpuFeatures, renderer::RenderDevice},
};

use super::{
    material::TileMaterial,
    uploads::{AssetParams, TileEntities, prepare, upload},
};
use crate::{
    geodesy::{Cells, Ecef, Patch},
    navigation::DebugDrawing,
    quadtree::{Stop, Verdict},
    viewer::{
        Globe, GlobeSystems,
        app::pacing::FramePacing,
        tools::lab::{Lab, LabFindings},
    },
};

/// A tile morphs from its parent over this many seconds after it arrives.
const FADE_SECONDS: f32 = 0.4;
/// A tile also morphs over this share of the distance at which its parent is refined.
const FADE_SHARE: f32 = 0.15;

// The mesh tag holds four style bits for each quadrant, then eight bits of morph. The terrain shader has the same
// values.
const HIDDEN: u32 = 0;
const PLAIN: u32 = 1;
const FIRST_VERDICT: u32 = 2;
const DIFFERENCE: u32 = 6;
const PICKED: u32 = 8;
const STYLE_BITS: usize = 4;
const EVERY_QUADRANT: u32 = 0x1111;
const MATURE: u32 = 255;
const MATURITY_SHIFT: u32 = 16;
const IN_QUARTERS: u32 = 1 << 24;

#[derive(Resource, Default)]
struct Shown {
    /// The tags of the tiles shown this frame, and last.
    now: HashMap<Patch, u32>,
    before: HashMap<Patch, u32>,
}

pub fn plugin(app: &mut App) {
    let systems = (upload, choose_styles, keep_wireframes, place).chain();
    app.add_systems(Startup, prepare)
        .init_resource::<Shown>()
        .add_systems(
            Update,
            systems.in_set(GlobeSystems::Place).after(LabFindings),
        );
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
            .is_some_and(|picked| picked.stop.patch == stop.patch)
        {
            style | PICKED
        } else {
            style
        },
    )
}

/// The style in the bits of each quadrant that `patch` covers of its parent.
fn in_quadrants(style: u32, patch: Patch, parent: Patch) -> u32 {
    let Cells { columns, rows } = patch.part_of(parent).cells(2);
    let quadrants = rows.flat_map(|row| columns.clone().map(move |column| 2 * row + column));
    quadrants
        .map(|quadrant| style << (STYLE_BITS * quadrant))
        .sum()
}

fn choose_styles(
    globe: Res<Globe>,
    lab: Res<Lab>,
    mut tiles: ResMut<TileEntities>,
    shown: ResMut<Shown>,
    mut pacing: ResMut<FramePacing>,
) {
    let Shown { now, before } = shown.into_inner();
    std::mem::swap(now, before);
    now.clear();
    for stop in &globe.selection().stops {
        let Some(style) = style(stop, &lab) else {
            continue;
        };
        if let Some(tile) = tiles.uploaded.get_mut(&stop.patch) {
            if tile.age < 1.0 {
                tile.age += pacing.seconds as f32 / FADE_SECONDS;
                pacing.keep_going();
            }
            let maturity = ((stop.parent_excess - 1.0) / FADE_SHARE)
                .min(tile.age)
                .clamp(0.0, 1.0);
            let maturity = (maturity * MATURE as f32) as u32;
            now.insert(
                stop.patch,
                (style * EVERY_QUADRANT) | (maturity << MATURITY_SHIFT),
            );
        } else if let Some(parent) = stop.patch.parent() {
            let tag = now
                .entry(parent)
                .or_insert(IN_QUARTERS | (MATURE << MATURITY_SHIFT));
            *tag |= in_quadrants(style, stop.patch, parent);
        }
    }
}

fn keep_wireframes(
    mut tiles: ResMut<TileEntities>,
    shown: Res<Shown>,
    lab: Res<Lab>,
    mut stores: AssetParams,
    device: Option<Res<RenderDevice>>,
    mut was_on: Local<bool>,
) {
    let can_draw_lines =
        device.is_some_and(|device| device.features().contains(WgpuFeatures::POLYGON_MODE_LINE));
    let is_on = can_draw_lines && lab.aids.contains(&DebugDrawing::Wireframe);
    if !std::mem::replace(&mut *was_on, is_on) && !is_on {
        return;
    }
    for (patch, tile) in &mut tiles.uploaded {
        let is_wanted = is_on && shown.now.contains_key(patch);
        if is_wanted && tile.wireframe.is_none() {
            let material = stores.material(TileMaterial {
                is_wireframe: true,
                ..tile.material_data.clone()
            });
            tile.wireframe = Some(stores.spawn(tile.mesh.clone(), material));
        } else if !is_wanted && let Some(entity) = tile.wireframe.take() {
            stores.despawn(entity);
        }
    }
}

fn place(
    globe: Res<Globe>,
    tiles: Res<TileEntities>,
    shown: Res<Shown>,
    mut entities: Query<(&mut Transform, &mut Visibility, &mut MeshTag)>,
) {
    let newly_hidden = shown
        .before
        .keys()
        .filter(|patch| !shown.now.contains_key(*patch));
    for (patch, &tag) in shown
        .now
        .iter()
        .chain(newly_hidden.map(|patch| (patch, &HIDDEN)))
    {
        let Some(tile) = tiles.uploaded.get(patch) else {
            continue;
        };
        let base = f64::from(tile.material_data.tile.base) * globe.exaggeration();
        let anchor = globe.relative(Ecef(tile.centre + tile.up * base));
        let mut parts = entities.iter_many_mut(tile.entities());
        while let Some((mut transform, mut visibility, mut mesh_tag)) = parts.fetch_next() {
            visibility.set_if_neq(if tag == HIDDEN {
                Visibility::Hidden
            } else {
                Visibility::Visible
            });
            transform.set_if_neq(Transform::from_translation(anchor));
            mesh_tag.set_if_neq(MeshTag(tag));
        }
    }
}
