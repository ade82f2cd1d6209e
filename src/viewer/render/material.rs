//! The terrain's material, and Bevy assets made from a tile's graphics.

use bevy::{
    asset::RenderAssetUsages,
    mesh::{Indices, MeshVertexAttribute, MeshVertexBufferLayoutRef, PrimitiveTopology},
    pbr::{MaterialPipeline, MaterialPipelineKey},
    prelude::*,
    render::{
        Render, RenderApp, erased_render_asset::prepare_erased_assets,
        render_asset::prepare_assets, render_resource::*, texture::GpuImage,
    },
    shader::ShaderRef,
};

use super::{scene::WithScene, shaders};
use crate::terrain::{self, TileMesh};

const SHAPE: MeshVertexAttribute =
    MeshVertexAttribute::new("Tile_Shape", 771_204_001, VertexFormat::Float32x4);
const FLAGS: MeshVertexAttribute =
    MeshVertexAttribute::new("Tile_Flags", 771_204_002, VertexFormat::Uint32);

pub type TerrainMaterial = WithScene<TileMaterial>;

/// `Tile` in `tile.wgsl`, which explains the fields.
#[derive(ShaderType, Clone, Default)]
pub struct TileUniform {
    pub centre: Vec3,
    pub base: f32,
    pub id: UVec3,
    pub error: f32,
    pub relief_map: Vec4,
    pub imagery_map: Vec4,
    pub parent_relief_map: Vec4,
    pub parent_imagery_map: Vec4,
    pub horizon_transform: Vec4,
    pub parent_horizon_transform: Vec4,
    pub noise_origin: Vec3,
    pub columns: f32,
    pub geoid: Vec4,
}

#[derive(AsBindGroup, TypePath, Clone)]
#[bind_group_data(IsWireframe)]
pub struct TileMaterial {
    #[uniform(0)]
    pub tile: TileUniform,
    #[texture(1)]
    #[sampler(2)]
    pub relief: Handle<Image>,
    #[texture(3)]
    pub imagery: Option<Handle<Image>>,
    #[texture(4)]
    pub parent_relief: Handle<Image>,
    #[texture(5)]
    pub parent_imagery: Option<Handle<Image>>,
    #[texture(6, dimension = "3d")]
    #[sampler(7)]
    pub noise_texture: Handle<Image>,
    #[texture(8)]
    pub horizon_map: Option<Handle<Image>>,
    #[texture(9)]
    pub parent_horizon_map: Option<Handle<Image>>,
    #[texture(10)]
    pub viewshed_texture: Handle<Image>,
    pub is_wireframe: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct IsWireframe(bool);

impl From<&TileMaterial> for IsWireframe {
    fn from(material_data: &TileMaterial) -> Self {
        Self(material_data.is_wireframe)
    }
}

impl Material for TerrainMaterial {
    fn vertex_shader() -> ShaderRef {
        shaders::TERRAIN.handle().into()
    }

    fn fragment_shader() -> ShaderRef {
        shaders::TERRAIN.handle().into()
    }

    fn enable_prepass() -> bool {
        false
    }

    fn enable_shadows() -> bool {
        false
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        layout: &MeshVertexBufferLayoutRef,
        key: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        let attributes = [
            Mesh::ATTRIBUTE_POSITION.at_shader_location(0),
            SHAPE.at_shader_location(1),
            FLAGS.at_shader_location(2),
        ];
        descriptor.vertex.buffers = vec![layout.0.get_layout(&attributes)?];
        if key.bind_group_data.0 {
            descriptor.primitive.polygon_mode = PolygonMode::Line;
            descriptor.vertex.shader_defs.push("WIREFRAME".into());
            descriptor
                .fragment
                .iter_mut()
                .for_each(|fragment| fragment.shader_defs.push("WIREFRAME".into()));
        }
        Ok(())
    }
}

pub fn plugin(app: &mut App) {
    add_textured_material::<TerrainMaterial>(app);
}

pub fn add_textured_material<M: Material<Data: Clone + Eq + std::hash::Hash>>(app: &mut App) {
    app.add_plugins(MaterialPlugin::<M>::default());
    if let Some(render_app) = app.get_sub_app_mut(RenderApp) {
        // Prepare textures first. A material that is prepared before them waits a frame, and its tile would be a
        // hole.
        let textures_first = (|| {})
            .after(prepare_assets::<GpuImage>)
            .before(prepare_erased_assets::<MeshMaterial3d<M>>);
        render_app.add_systems(Render, textures_first);
    }
}

pub fn mesh(tile: TileMesh) -> Mesh {
    let indices = match tile.indices {
        terrain::Indices::Short(indices) => Indices::U16(indices),
        terrain::Indices::Long(indices) => Indices::U32(indices),
    };
    Mesh::new(
        PrimitiveTopology::TriangleList,
        RenderAssetUsages::RENDER_WORLD,
    )
    .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, tile.positions)
    .with_inserted_attribute(SHAPE, tile.shapes)
    .with_inserted_attribute(FLAGS, tile.flags)
    .with_inserted_indices(indices)
}
