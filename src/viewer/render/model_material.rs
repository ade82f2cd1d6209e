//! The material of models, and Bevy assets made from their graphics.

use bevy::{
    asset::RenderAssetUsages,
    math::DVec3,
    mesh::{
        Indices, MeshVertexAttribute, MeshVertexBufferLayoutRef, PrimitiveTopology,
        VertexAttributeValues,
    },
    pbr::{MaterialPipeline, MaterialPipelineKey},
    prelude::*,
    render::render_resource::*,
    shader::ShaderRef,
};

use super::{
    scene::{WithScene, in_steps},
    shaders,
};
use crate::{
    format::model::{self, Topology},
    geodesy::{Ecef, Ellipsoid},
    models::PrimitiveGraphics,
};

const NORMAL: MeshVertexAttribute =
    MeshVertexAttribute::new("Model_Normal", 771_204_021, VertexFormat::Snorm8x4);
const UV: MeshVertexAttribute =
    MeshVertexAttribute::new("Model_Uv", 771_204_022, VertexFormat::Float32x2);
const COLOUR: MeshVertexAttribute =
    MeshVertexAttribute::new("Model_Colour", 771_204_023, VertexFormat::Unorm8x4);
/// Blended surfaces are not sorted. So those that are opaque but for their texture, such as foliage, write their depth,
/// and discard what is less opaque than this.
const FOLIAGE_CUTOFF: f32 = 0.3;

pub type ModelMaterial = WithScene<ModelMaterialData>;

/// `Model` in `model.wgsl`, which explains the fields.
#[derive(ShaderType, Clone, Default)]
struct ModelUniform {
    origin_steps: IVec3,
    origin_height: f32,
    origin_rest: Vec3,
    point_spacing: f32,
    up: Vec3,
    alpha_cutoff: f32,
    base_colour: Vec4,
    emissive: Vec3,
    is_unlit: u32,
}

#[derive(AsBindGroup, TypePath, Clone)]
#[bind_group_data(PipelineVariant)]
pub struct ModelMaterialData {
    #[uniform(20)]
    model: ModelUniform,
    #[texture(21)]
    #[sampler(22)]
    texture: Option<Handle<Image>>,
    variant: PipelineVariant,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PipelineVariant {
    topology: Topology,
    culls_back_faces: bool,
    discards: bool,
    blends: bool,
}

impl From<&ModelMaterialData> for PipelineVariant {
    fn from(data: &ModelMaterialData) -> Self {
        data.variant
    }
}

/// The material of a primitive whose instances are measured from `origin`.
pub fn material(
    primitive: &PrimitiveGraphics,
    origin: DVec3,
    texture: Option<Handle<Image>>,
) -> ModelMaterial {
    let own = &primitive.material;
    let alpha_cutoff = match own.alpha_mode {
        model::AlphaMode::Mask { cutoff } => cutoff,
        model::AlphaMode::Blend if texture.is_some() && own.base_colour.w >= 1.0 => FOLIAGE_CUTOFF,
        model::AlphaMode::Blend | model::AlphaMode::Opaque => 0.0,
    };
    let is_mirrored = primitive
        .instances
        .iter()
        .any(|instance| instance.matrix3.determinant() < 0.0);
    let variant = PipelineVariant {
        topology: primitive.topology,
        culls_back_faces: primitive.topology == Topology::Triangles
            && !own.is_double_sided
            && !is_mirrored,
        discards: alpha_cutoff > 0.0,
        blends: own.alpha_mode == model::AlphaMode::Blend,
    };
    let model = ModelUniform {
        point_spacing: primitive.point_spacing,
        alpha_cutoff,
        base_colour: own.base_colour,
        emissive: own.emissive,
        is_unlit: own.is_unlit.into(),
        ..default()
    };
    let mut material = ModelMaterialData {
        model,
        texture,
        variant,
    };
    material.move_to(origin, 1.0);
    WithScene(material)
}

impl ModelMaterialData {
    /// Sets the Earth-centred point that the instances are measured from. If its height is already exaggerated, by
    /// `exaggeration`, that is undone, since the shader applies it.
    pub fn move_to(&mut self, origin: DVec3, exaggeration: f64) {
        let position = Ellipsoid::WGS84.to_geodetic(Ecef(origin));
        let up = position.local_frame().up;
        let height = if exaggeration > 0.0 {
            position.height / exaggeration
        } else {
            position.height
        };
        (self.model.origin_steps, self.model.origin_rest) =
            in_steps(origin + up * (height - position.height));
        self.model.origin_height = height as f32;
        self.model.up = up.as_vec3();
    }
}

pub fn mesh(primitive: PrimitiveGraphics) -> Mesh {
    let topology = match primitive.topology {
        Topology::Lines => PrimitiveTopology::LineList,
        Topology::Triangles | Topology::Points => PrimitiveTopology::TriangleList,
    };
    let mut mesh = Mesh::new(topology, RenderAssetUsages::RENDER_WORLD)
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, primitive.positions)
        .with_inserted_attribute(NORMAL, VertexAttributeValues::Snorm8x4(primitive.normals))
        .with_inserted_attribute(UV, primitive.uvs)
        .with_inserted_attribute(COLOUR, VertexAttributeValues::Unorm8x4(primitive.colours));
    if !primitive.indices.is_empty() {
        mesh.insert_indices(Indices::U32(primitive.indices));
    }
    mesh
}

impl Material for ModelMaterial {
    fn vertex_shader() -> ShaderRef {
        shaders::MODEL.handle().into()
    }

    fn fragment_shader() -> ShaderRef {
        shaders::MODEL.handle().into()
    }

    fn alpha_mode(&self) -> AlphaMode {
        if self.0.variant.blends {
            AlphaMode::Blend
        } else {
            AlphaMode::Opaque
        }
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
        let variant = key.bind_group_data;
        let attributes = [
            Mesh::ATTRIBUTE_POSITION.at_shader_location(0),
            NORMAL.at_shader_location(1),
            UV.at_shader_location(2),
            COLOUR.at_shader_location(3),
        ];
        descriptor.vertex.buffers = vec![layout.0.get_layout(&attributes)?];
        descriptor.primitive.cull_mode = variant.culls_back_faces.then_some(Face::Back);
        if let Some(depth) = descriptor
            .depth_stencil
            .as_mut()
            .filter(|_| variant.discards)
        {
            depth.depth_write_enabled = Some(true);
        }
        let definitions = [
            ("TRIANGLES", variant.topology == Topology::Triangles),
            ("POINTS", variant.topology == Topology::Points),
            ("DISCARDS", variant.discards),
            ("BLENDS", variant.blends),
        ];
        for (name, _) in definitions.into_iter().filter(|(_, is_set)| *is_set) {
            descriptor.vertex.shader_defs.push(name.into());
            if let Some(fragment) = &mut descriptor.fragment {
                fragment.shader_defs.push(name.into());
            }
        }
        Ok(())
    }
}
