//! A dome round the eye, at infinity, shaded as sky.

use bevy::{
    asset::RenderAssetUsages,
    camera::visibility::NoFrustumCulling,
    mesh::{Indices, PrimitiveTopology},
    prelude::*,
    render::render_resource::AsBindGroup,
    shader::ShaderRef,
};

use super::{scene::WithScene, shaders};

#[derive(AsBindGroup, TypePath, Clone)]
struct Sky {}

impl Material for WithScene<Sky> {
    fn vertex_shader() -> ShaderRef {
        shaders::SKY.handle().into()
    }

    fn fragment_shader() -> ShaderRef {
        shaders::SKY.handle().into()
    }

    /// Masked materials are drawn after opaque ones, so the sky is shaded only where it shows.
    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Mask(0.5)
    }

    fn enable_prepass() -> bool {
        false
    }

    fn enable_shadows() -> bool {
        false
    }
}

pub fn plugin(app: &mut App) {
    app.add_plugins(MaterialPlugin::<WithScene<Sky>>::default())
        .add_systems(Startup, spawn_sky);
}

/// The dome's mesh of bearings and rings. The shader concentrates the rings round the horizon.
fn dome() -> Mesh {
    const BEARINGS: u32 = 192;
    const STEPS_IN_AIR: u32 = 56;
    /// The last lies close under the horizon, so that the stars end sharply there.
    const UNDER_HORIZON: [f32; 3] = [-1.0, -0.5, -0.001];
    const ABOVE_AIR: [f32; 4] = [1.25, 1.5, 1.75, 2.0];
    let in_air = (0..=STEPS_IN_AIR).map(|step| step as f32 / STEPS_IN_AIR as f32);
    let rings: Vec<f32> = UNDER_HORIZON
        .into_iter()
        .chain(in_air)
        .chain(ABOVE_AIR)
        .collect();
    let bearing = |step: u32| step as f32 / BEARINGS as f32 * std::f32::consts::TAU;
    let places: Vec<_> = rings
        .iter()
        .flat_map(|ring| (0..BEARINGS).map(|step| [bearing(step), *ring, 0.0]))
        .collect();
    let triangles = (0..places.len() as u32 - BEARINGS).flat_map(|at| {
        let next = at - at % BEARINGS + (at + 1) % BEARINGS;
        let above = at + BEARINGS;
        [at, above, next, next, above, next + BEARINGS]
    });
    Mesh::new(
        PrimitiveTopology::TriangleList,
        RenderAssetUsages::RENDER_WORLD,
    )
    .with_inserted_indices(Indices::U32(triangles.collect()))
    .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, places)
}

fn spawn_sky(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<WithScene<Sky>>>,
) {
    let mesh = meshes.add(dome());
    commands.spawn((
        Name::new("Sky"),
        Mesh3d(mesh),
        MeshMaterial3d(materials.add(WithScene(Sky {}))),
        NoFrustumCulling,
    ));
}
