//! One triangle over the whole picture, at infinity, shaded as sky.

use bevy::{
    asset::{RenderAssetUsages, load_internal_asset, uuid_handle},
    camera::visibility::NoFrustumCulling,
    mesh::PrimitiveTopology,
    prelude::*,
    render::render_resource::AsBindGroup,
    shader::ShaderRef,
};

use super::scene::WithScene;

const SHADER: Handle<Shader> = uuid_handle!("0c1d5b3e-6a53-4f0e-9a54-3f6f0f6d7a03");

#[derive(AsBindGroup, TypePath, Clone)]
struct Sky {}

impl Material for WithScene<Sky> {
    fn vertex_shader() -> ShaderRef {
        SHADER.into()
    }

    fn fragment_shader() -> ShaderRef {
        SHADER.into()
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
    load_internal_asset!(app, SHADER, "shaders/sky.wgsl", Shader::from_wgsl);
    app.add_plugins(MaterialPlugin::<WithScene<Sky>>::default()).add_systems(Startup, spawn_sky);
}

fn spawn_sky(mut commands: Commands, mut meshes: ResMut<Assets<Mesh>>, mut materials: ResMut<Assets<WithScene<Sky>>>) {
    let corners = vec![[-1.0_f32, -1.0, 0.0], [3.0, -1.0, 0.0], [-1.0, 3.0, 0.0]];
    let mesh = Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::RENDER_WORLD);
    let mesh = meshes.add(mesh.with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners));
    commands.spawn((
        Name::new("Sky"),
        Mesh3d(mesh),
        MeshMaterial3d(materials.add(WithScene(Sky {}))),
        NoFrustumCulling,
    ));
}
