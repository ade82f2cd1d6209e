//! Reads the geometry of one glTF primitive.

use glam::{Affine2, DVec3, Vec2, Vec3};
use gltf::json::mesh;
use serde_json::Value;

use super::{
    Geometry, Topology,
    accessor::{self, Elements, Layout},
    document::Document,
    draco::DracoGeometry,
    numbers::whole,
    srgb_byte,
};
use crate::format::{Decoded, invalid};

const DRACO: &str = "KHR_draco_mesh_compression";

/// The texture coordinates that a material uses.
#[derive(Clone, Copy)]
pub struct UvSource {
    pub set: usize,
    pub transform: Affine2,
}

pub struct PrimitiveReader<'a> {
    document: &'a Document<'a>,
    primitive: &'a Value,
    draco: Option<DracoGeometry>,
}

impl<'a> PrimitiveReader<'a> {
    pub fn new(document: &'a Document<'a>, primitive: &'a Value) -> Decoded<Self> {
        let compressed_view = whole(&primitive["extensions"][DRACO]["bufferView"]);
        let decode = |view| DracoGeometry::decode(document.view(view)?, document.context);
        Ok(Self {
            document,
            primitive,
            draco: compressed_view.map(decode).transpose()?,
        })
    }

    /// `None` if the primitive does not have the attribute.
    pub fn attribute(&self, name: &str) -> Decoded<Option<Elements<f32>>> {
        let Some(index) = whole(&self.primitive["attributes"][name]) else {
            return Ok(None);
        };
        let draco_id = whole(&self.primitive["extensions"][DRACO]["attributes"][name]);
        let Some((draco, id)) = self.draco.as_ref().zip(draco_id) else {
            return accessor::floats(self.document, index).map(Some);
        };
        let layout = Layout::of(&self.document.typed("accessors", index)?)?;
        let mut values = draco.attribute(id, layout.components, self.document.context)?;
        if layout.is_normalised {
            for value in &mut values {
                *value = layout.number_type.normalise((*value).into()) as f32;
            }
        }
        Ok(Some(Elements {
            values,
            components: layout.components,
        }))
    }

    fn vectors(&self, name: &str, what: &str) -> Decoded<Vec<Vec3>> {
        match self.attribute(name)? {
            Some(elements) => Ok(elements.arrays(what)?.map(Vec3::from).collect()),
            None => Ok(Vec::new()),
        }
    }

    fn uvs(&self, source: UvSource) -> Decoded<Vec<Vec2>> {
        let Some(elements) = self.attribute(&format!("TEXCOORD_{}", source.set))? else {
            return Ok(Vec::new());
        };
        let uvs = elements.arrays("texture coordinates")?;
        Ok(uvs
            .map(|uv| source.transform.transform_point2(uv.into()))
            .collect())
    }

    fn colours(&self) -> Decoded<Vec<[u8; 4]>> {
        let Some(Elements { values, components }) = self.attribute("COLOR_0")? else {
            return Ok(Vec::new());
        };
        if !(3..=4).contains(&components) {
            return invalid("its vertex colours are neither RGB nor RGBA");
        }
        let encode = |colour: &[f32]| {
            let opacity = colour
                .get(3)
                .map_or(u8::MAX, |alpha| (alpha * 255.0).round() as u8);
            [
                srgb_byte(colour[0]),
                srgb_byte(colour[1]),
                srgb_byte(colour[2]),
                opacity,
            ]
        };
        Ok(values.chunks_exact(components).map(encode).collect())
    }

    fn stored_indices(&mut self, vertex_count: usize) -> Decoded<Vec<u32>> {
        match (self.draco.as_mut(), whole(&self.primitive["indices"])) {
            (Some(draco), _) if !draco.indices.is_empty() => Ok(std::mem::take(&mut draco.indices)),
            (None, Some(index)) => accessor::integers(self.document, index),
            _ => Ok((0..vertex_count as u32).collect()),
        }
    }

    /// The geometry, and the point that its positions are measured from. Without that, a mesh in Earth-centred
    /// coordinates would jitter.
    pub fn geometry(
        mut self,
        uv_source: Option<UvSource>,
        feature_ids: Vec<u32>,
    ) -> Decoded<(Geometry, DVec3)> {
        let positions = self.vectors("POSITION", "positions")?;
        let mode = whole(&self.primitive["mode"]).filter(|_| {
            self.draco
                .as_ref()
                .is_none_or(|draco| draco.indices.is_empty())
        });
        let stored = if positions.is_empty() {
            Vec::new()
        } else {
            self.stored_indices(positions.len())?
        };
        self.document
            .context
            .reserve(stored.len(), size_of::<[u32; 3]>())?;
        let (topology, indices) =
            as_list(mode.map_or(mesh::TRIANGLES, |mode| mode as u32), stored)?;
        let mut geometry = Geometry {
            topology,
            indices,
            positions,
            normals: self.vectors("NORMAL", "normals")?,
            uvs: uv_source
                .map(|source| self.uvs(source))
                .transpose()?
                .unwrap_or_default(),
            colours: self.colours()?,
            feature_ids,
        };
        geometry.validate()?;
        let [min, max] = geometry.extent();
        let centre = min / 2.0 + max / 2.0;
        for position in &mut geometry.positions {
            *position -= centre;
        }
        Ok((geometry, centre.as_dvec3()))
    }
}

/// Turns strips, fans and loops into plain lists.
fn as_list(mode: u32, mut indices: Vec<u32>) -> Decoded<(Topology, Vec<u32>)> {
    let segments = |indices: &[u32]| indices.windows(2).flatten().copied().collect();
    Ok(match mode {
        mesh::POINTS => (Topology::Points, indices),
        mesh::LINES => {
            indices.truncate(indices.len() / 2 * 2);
            (Topology::Lines, indices)
        }
        mesh::LINE_STRIP => (Topology::Lines, segments(&indices)),
        mesh::LINE_LOOP => {
            indices.extend(indices.first().copied());
            (Topology::Lines, segments(&indices))
        }
        mesh::TRIANGLES => {
            indices.truncate(indices.len() / 3 * 3);
            (Topology::Triangles, indices)
        }
        mesh::TRIANGLE_STRIP => {
            let triangle =
                |(number, run): (usize, &[u32])| [run[0], run[1 + number % 2], run[2 - number % 2]];
            (
                Topology::Triangles,
                indices.windows(3).enumerate().flat_map(triangle).collect(),
            )
        }
        mesh::TRIANGLE_FAN => {
            let triangle = |pair: &[u32]| [pair[0], pair[1], indices[0]];
            (
                Topology::Triangles,
                indices.windows(2).skip(1).flat_map(triangle).collect(),
            )
        }
        _ => return invalid(format!("it has a primitive of the unknown mode {mode}")),
    })
}
