//! Draws the vehicles that have a model. They are drawn as model tiles are, with an origin that moves.

use bevy::{
    math::{Affine3A, DMat3},
    mesh::MeshTag,
    prelude::*,
};

use super::{model_material::ModelMaterial, models::ModelAssets};
use crate::{
    features::fleet::Body,
    geodesy::{Ecef, Ellipsoid},
    models::ModelGraphics,
    quadtree::Verdict,
    viewer::{
        Globe, GlobeSystems,
        clock::GlobeClock,
        layers::moving::{Moving, PlaceFleet},
        tools::lab::Lab,
    },
};

/// Each has its own meshes, so only this many vehicles get a model. The rest are markers.
const MAX_MODELS: usize = 64;

/// One instance of one primitive of a vehicle's model.
#[derive(Component)]
struct VehiclePart {
    object: usize,
    /// Its place in the model.
    transform: Affine3A,
}

pub fn plugin(app: &mut App) {
    app.add_systems(
        Update,
        (spawn, place)
            .chain()
            .in_set(GlobeSystems::Place)
            .after(PlaceFleet),
    );
}

fn spawn(
    moving: Res<Moving>,
    parts: Query<Entity, With<VehiclePart>>,
    mut assets: ModelAssets,
    mut revision: Local<u64>,
) {
    if std::mem::replace(&mut *revision, moving.revision) == moving.revision {
        return;
    }
    for part in &parts {
        assets.commands.entity(part).despawn();
    }
    let fleet = &moving.fleet;
    let objects = fleet.objects.iter().enumerate();
    let with_models = objects
        .filter_map(|(number, object)| Some((number, fleet.layers[object.layer].model.as_ref()?)));
    for (object, model) in with_models.take(MAX_MODELS) {
        let graphics = ModelGraphics::new(model, default());
        let transforms: Vec<_> = graphics
            .primitives
            .iter()
            .flat_map(|primitive| primitive.instances.clone())
            .collect();
        for (entity, transform) in assets.spawn(graphics).into_iter().zip(transforms) {
            assets
                .commands
                .entity(entity)
                .insert(VehiclePart { object, transform });
        }
    }
}

type Part<'a> = (
    &'a VehiclePart,
    &'a MeshMaterial3d<ModelMaterial>,
    &'a mut GlobalTransform,
    &'a mut Visibility,
    &'a mut MeshTag,
);

fn place(
    moving: Res<Moving>,
    globe: Res<Globe>,
    lab: Res<Lab>,
    clock: Res<GlobeClock>,
    mut parts: Query<Part>,
    mut materials: ResMut<Assets<ModelMaterial>>,
) {
    for (part, material, mut transform, mut visibility, mut tag) in &mut parts {
        let object = &moving.fleet.objects[part.object];
        let shown = object
            .placement
            .filter(|placement| placement.verdict == Verdict::Drawn || lab.frozen.is_some());
        visibility.set_if_neq(if shown.is_some() {
            Visibility::Visible
        } else {
            Visibility::Hidden
        });
        let (Some(placement), Body::Vehicle(vehicle, _)) = (shown, moving.fleet.body(object))
        else {
            continue;
        };
        let frame = Ellipsoid::WGS84
            .to_geodetic(Ecef(placement.position))
            .local_frame();
        // The model's front is towards -Y, which is south before it is turned.
        let turn =
            DMat3::from_rotation_z((180.0 - vehicle.path.heading_at(clock.time)).to_radians());
        let axes = DMat3::from_cols(frame.east, frame.north, frame.up) * turn;
        *transform = (Affine3A::from_mat3(axes.as_mat3()) * part.transform).into();
        tag.set_if_neq(MeshTag(
            lab.frozen.map_or(0, |_| 1 + placement.verdict as u32),
        ));
        if let Some(mut material) = materials.get_mut(material) {
            material.0.move_to(placement.position, globe.exaggeration());
        }
    }
}
