//! The material of the overlays' lines and faces, and entities that are drawn with it.

use bevy::{
    asset::RenderAssetUsages,
    camera::visibility::NoFrustumCulling,
    mesh::{
        Indices, MeshTag, MeshVertexAttribute, MeshVertexBufferLayoutRef, PrimitiveTopology,
        VertexAttributeValues,
    },
    pbr::{MaterialPipeline, MaterialPipelineKey},
    prelude::*,
    render::render_resource::*,
    shader::ShaderRef,
};

use super::{scene::WithScene, shaders};
use crate::terrain::PolylineMesh;

const FOOT: MeshVertexAttribute =
    MeshVertexAttribute::new("Polyline_Foot", 771_204_011, VertexFormat::Sint32x4);
const HEIGHTS: MeshVertexAttribute =
    MeshVertexAttribute::new("Polyline_Heights", 771_204_012, VertexFormat::Float32x2);
const COLOUR: MeshVertexAttribute =
    MeshVertexAttribute::new("Polyline_Colour", 771_204_013, VertexFormat::Unorm8x4);

/// The kinds of line and face, in drawing order.
#[derive(Clone, Copy, PartialEq)]
pub enum PolylineKind {
    SolidFaces,
    GroundLines,
    SheerFaces,
    AirLines,
}

#[derive(AsBindGroup, TypePath, Clone)]
struct PolylineMaterial {
    kind: PolylineKind,
}

/// One material for each kind.
#[derive(Resource)]
pub struct PolylineMaterials([Handle<WithScene<PolylineMaterial>>; 4]);

impl Material for WithScene<PolylineMaterial> {
    fn vertex_shader() -> ShaderRef {
        shaders::POLYLINES.handle().into()
    }

    fn fragment_shader() -> ShaderRef {
        shaders::POLYLINES.handle().into()
    }

    fn alpha_mode(&self) -> AlphaMode {
        if self.0.kind == PolylineKind::SolidFaces {
            AlphaMode::Opaque
        } else {
            AlphaMode::Blend
        }
    }

    /// Bevy sorts blended meshes by distance plus this bias. It exceeds any distance, so it sets the order.
    fn depth_bias(&self) -> f32 {
        const METRES_BETWEEN_KINDS: f32 = 1e10;
        f32::from(self.0.kind as u8) * METRES_BETWEEN_KINDS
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
        _: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        let attributes = [
            Mesh::ATTRIBUTE_POSITION.at_shader_location(0),
            FOOT.at_shader_location(1),
            HEIGHTS.at_shader_location(2),
            COLOUR.at_shader_location(3),
        ];
        descriptor.vertex.buffers = vec![layout.0.get_layout(&attributes)?];
        descriptor.primitive.cull_mode = None;
        Ok(())
    }
}

pub fn plugin(app: &mut App) {
    app.add_plugins(MaterialPlugin::<WithScene<PolylineMaterial>>::default());
    let mut materials = app
        .world_mut()
        .resource_mut::<Assets<WithScene<PolylineMaterial>>>();
    let kinds = [
        PolylineKind::SolidFaces,
        PolylineKind::GroundLines,
        PolylineKind::SheerFaces,
        PolylineKind::AirLines,
    ];
    let polyline_materials =
        PolylineMaterials(kinds.map(|kind| materials.add(WithScene(PolylineMaterial { kind }))));
    app.insert_resource(polyline_materials);
}

impl PolylineMaterials {
    /// An entity for a mesh. The mesh holds world positions, so the entity's transform is ignored.
    pub fn entity(
        &self,
        polylines: PolylineMesh,
        kind: PolylineKind,
        meshes: &mut Assets<Mesh>,
    ) -> impl Bundle + use<> {
        let mesh = Mesh::new(
            PrimitiveTopology::TriangleList,
            RenderAssetUsages::RENDER_WORLD,
        )
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, polylines.strides)
        .with_inserted_attribute(FOOT, polylines.feet)
        .with_inserted_attribute(HEIGHTS, polylines.heights)
        .with_inserted_attribute(COLOUR, VertexAttributeValues::Unorm8x4(polylines.colours))
        .with_inserted_indices(Indices::U32(polylines.indices));
        let visibility = if kind == PolylineKind::GroundLines {
            Visibility::Hidden
        } else {
            Visibility::Visible
        };
        (
            Mesh3d(meshes.add(mesh)),
            MeshMaterial3d(self.0[kind as usize].clone()),
            MeshTag(0),
            NoFrustumCulling,
            visibility,
        )
    }
}
