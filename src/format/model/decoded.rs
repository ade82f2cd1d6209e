//! A decoded model, whichever format it came from.

use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec2, Vec3, Vec4};
use image::RgbaImage;

use super::PropertyTable;
use crate::format::{Decoded, invalid, limits};

#[derive(Default)]
pub struct Model {
    pub primitives: Vec<Primitive>,
    /// The images that the materials' textures use.
    pub images: Vec<RgbaImage>,
    pub copyrights: Vec<String>,
    /// The formats and extensions that were met, for `inspect`.
    pub formats: Vec<String>,
    /// Parts that could not be read, and that the model can be shown without.
    pub warnings: Vec<String>,
}

/// One geometry with one material, drawn once for each instance.
pub struct Primitive {
    pub geometry: Geometry,
    pub material: Material,
    pub instances: Vec<Instance>,
    /// The table whose rows the instances' or the vertices' feature ids name.
    pub properties: Option<Arc<PropertyTable>>,
}

#[derive(Clone, Copy)]
pub struct Instance {
    pub transform: DAffine3,
    /// It takes precedence over the vertices' feature ids.
    pub feature_id: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Topology {
    #[default]
    Triangles,
    Lines,
    Points,
}

/// Vertex attributes. Each but `positions` is empty if the model does not have it.
#[derive(Default)]
pub struct Geometry {
    pub topology: Topology,
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
    pub uvs: Vec<Vec2>,
    /// sRGB, and opacity.
    pub colours: Vec<[u8; 4]>,
    pub feature_ids: Vec<u32>,
    /// Three for each triangle, two for each line, or one for each point.
    pub indices: Vec<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    /// Linear RGB, and opacity.
    pub base_colour: Vec4,
    pub texture: Option<Texture>,
    pub emissive: Vec3,
    pub alpha_mode: AlphaMode,
    pub is_unlit: bool,
    pub is_double_sided: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AlphaMode {
    Opaque,
    Mask { cutoff: f32 },
    Blend,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Texture {
    /// An index into [`Model::images`].
    pub image: usize,
    pub wrap: [Wrap; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wrap {
    Repeat,
    Mirror,
    Clamp,
}

impl Default for Material {
    fn default() -> Self {
        Self {
            base_colour: Vec4::ONE,
            texture: None,
            emissive: Vec3::ZERO,
            alpha_mode: AlphaMode::Opaque,
            is_unlit: false,
            is_double_sided: false,
        }
    }
}

/// Encodes a linear channel with the sRGB transfer function.
pub fn srgb_byte(linear: f32) -> u8 {
    let encoded = if linear <= 0.003_130_8 {
        12.92 * linear
    } else {
        1.055 * linear.powf(1.0 / 2.4) - 0.055
    };
    (encoded * 255.0).round() as u8
}

impl Topology {
    pub fn indices_each(self) -> usize {
        match self {
            Self::Triangles => 3,
            Self::Lines => 2,
            Self::Points => 1,
        }
    }
}

impl Instance {
    pub fn at(transform: DAffine3) -> Self {
        Self {
            transform,
            feature_id: None,
        }
    }
}

impl Geometry {
    /// The corners of the box round the positions.
    pub fn extent(&self) -> [Vec3; 2] {
        let widen =
            |[min, max]: [Vec3; 2], position: &Vec3| [min.min(*position), max.max(*position)];
        self.positions.iter().fold([Vec3::MAX, Vec3::MIN], widen)
    }

    /// Refuses attributes and indices that do not match the positions.
    pub fn validate(&self) -> Decoded<()> {
        let count = self.positions.len();
        let lengths = [
            self.normals.len(),
            self.uvs.len(),
            self.colours.len(),
            self.feature_ids.len(),
        ];
        if lengths.iter().any(|length| ![0, count].contains(length)) {
            return invalid("its vertex attributes differ in length");
        }
        if self.indices.iter().any(|index| *index as usize >= count) {
            return invalid("it has an index beyond its last vertex");
        }
        if !self.positions.iter().all(|position| position.is_finite()) {
            return invalid("it has a position that is not a number");
        }
        Ok(())
    }
}

impl Primitive {
    /// How many triangles, lines or points are drawn, with those of every instance.
    fn count(&self, topology: Topology) -> usize {
        let own = self.geometry.topology;
        let each = if own == topology {
            self.geometry.indices.len() / own.indices_each()
        } else {
            0
        };
        each * self.instances.len()
    }

    /// The positions of one instance's vertices.
    pub fn placed_positions<'a>(
        &'a self,
        instance: &'a Instance,
    ) -> impl Iterator<Item = DVec3> + 'a {
        let positions = self.geometry.positions.iter();
        positions.map(|position| instance.transform.transform_point3(position.as_dvec3()))
    }
}

impl Model {
    pub fn count(&self, topology: Topology) -> usize {
        self.primitives
            .iter()
            .map(|primitive| primitive.count(topology))
            .sum()
    }

    /// Every vertex of every instance.
    pub fn positions(&self) -> impl Iterator<Item = DVec3> {
        self.primitives.iter().flat_map(|primitive| {
            primitive
                .instances
                .iter()
                .flat_map(|instance| primitive.placed_positions(instance))
        })
    }

    /// Applies a transform after each instance's own.
    pub fn transform(&mut self, transform: DAffine3) {
        let instances = self
            .primitives
            .iter_mut()
            .flat_map(|primitive| &mut primitive.instances);
        for instance in instances {
            instance.transform = transform * instance.transform;
        }
    }

    pub fn append(&mut self, mut other: Self) {
        for primitive in &mut other.primitives {
            if let Some(texture) = &mut primitive.material.texture {
                texture.image += self.images.len();
            }
        }
        self.primitives.append(&mut other.primitives);
        self.images.append(&mut other.images);
        self.copyrights.append(&mut other.copyrights);
        self.formats.append(&mut other.formats);
        self.warnings.append(&mut other.warnings);
    }

    /// Drops instances that have no size, and refuses a model that is too large to draw or lies nowhere.
    pub fn finish(&mut self) -> Decoded<()> {
        /// Metres from the Earth's centre: beyond the Moon.
        const FURTHEST: f64 = 1e9;
        let mut instances = 0;
        let mut vertices = 0;
        for primitive in &mut self.primitives {
            let reach = primitive
                .geometry
                .extent()
                .map(|corner| corner.abs().max_element());
            let reach = f64::from(reach[0].max(reach[1]));
            let is_in_range = |instance: &Instance| {
                let scale = crate::cull::largest_scale(&instance.transform);
                instance.transform.is_finite()
                    && instance.transform.translation.length() + reach * scale < FURTHEST
            };
            if !primitive.geometry.indices.is_empty()
                && !primitive.instances.iter().all(is_in_range)
            {
                return invalid("its transforms put it nowhere near the Earth");
            }
            primitive
                .instances
                .retain(|instance| instance.transform.matrix3.determinant().is_normal());
            let size = primitive
                .geometry
                .positions
                .len()
                .max(primitive.geometry.indices.len());
            instances += primitive.instances.len() as u64;
            vertices += primitive.instances.len() as u64 * size as u64;
        }
        self.primitives.retain(|primitive| {
            !primitive.instances.is_empty() && !primitive.geometry.indices.is_empty()
        });
        limits::MODEL_INSTANCES.check(instances)?;
        limits::MODEL_VERTICES.check(vertices)?;
        Ok(())
    }
}
