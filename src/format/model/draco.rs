//! Meshes and point clouds that are compressed with Draco.

use draco_core::{
    DecodeLimits, DecoderBuffer, DracoError, Mesh, MeshDecoder, PointCloud, PointCloudDecoder,
};

use super::DecodeContext;
use crate::format::{Decoded, FormatError, invalid, text::printable};

/// About the memory that the decoder needs for one point or face.
const BYTES_PER_ITEM: u64 = 64;
/// Where the header says whether a stream is a point cloud or a mesh.
const GEOMETRY_TYPE_OFFSET: usize = 7;
const POINT_CLOUD: u8 = 0;

pub struct DracoGeometry {
    points: PointCloud,
    /// Three for each triangle. A point cloud has none.
    pub indices: Vec<u32>,
}

fn damaged(cause: DracoError) -> FormatError {
    FormatError::Invalid(printable(&format!(
        "its Draco data cannot be decoded: {cause}"
    )))
}

impl DracoGeometry {
    pub fn decode(bytes: &[u8], context: &DecodeContext) -> Decoded<Self> {
        let limits = DecodeLimits::default()
            .with_max_points(context.bytes_left() / BYTES_PER_ITEM)
            .with_max_faces(context.bytes_left() / BYTES_PER_ITEM)
            .with_max_decoded_bytes(context.bytes_left());
        let mut buffer = DecoderBuffer::new(bytes).with_limits(limits);
        if bytes.get(GEOMETRY_TYPE_OFFSET) == Some(&POINT_CLOUD) {
            let mut points = PointCloud::new();
            PointCloudDecoder::new()
                .decode(&mut buffer, &mut points)
                .map_err(damaged)?;
            return Ok(Self {
                points,
                indices: Vec::new(),
            });
        }
        let mut mesh = Mesh::new();
        MeshDecoder::new()
            .decode(&mut buffer, &mut mesh)
            .map_err(damaged)?;
        context.reserve(mesh.num_faces(), size_of::<[u32; 3]>())?;
        let indices = mesh.faces().iter().flatten().map(|point| point.0).collect();
        Ok(Self {
            points: mesh.into_point_cloud(),
            indices,
        })
    }

    /// An attribute's values as they are stored, `components` for each point.
    pub fn attribute(
        &self,
        id: usize,
        components: usize,
        context: &DecodeContext,
    ) -> Decoded<Vec<f32>> {
        let id = u32::try_from(id).ok();
        let Some(attribute) = id.and_then(|id| self.points.attribute_by_unique_id(id)) else {
            return invalid("its Draco data lacks an attribute that it lists");
        };
        context.reserve(self.points.num_points(), components * size_of::<f32>())?;
        Ok(attribute.read_f32s(self.points.num_points(), components))
    }
}
