//! Walks a glTF's nodes, and makes a model of the meshes that they place.

use std::{
    collections::{BTreeMap, HashSet},
    sync::Arc,
};

use glam::{DAffine3, DMat3, DMat4, DQuat, DVec3, Quat, Vec3};
use serde::Deserialize;
use serde_json::Value;

use super::{
    DecodeContext, Instance, Model, ModelError, Primitive, PropertyTable, accessor,
    document::Document,
    material::MaterialReader,
    metadata::property_tables,
    numbers::{array_of, items, whole},
    primitive::PrimitiveReader,
};
use crate::format::{Decoded, FormatError, invalid, limits};

/// The axis that points up in a glTF. 3D Tiles turns it to Z.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum UpAxis {
    X,
    #[default]
    Y,
    Z,
}

/// The `gltf` crate's node has `f32` transforms, which would move a tile by up to half a metre.
#[derive(Deserialize)]
struct Node {
    matrix: Option<[f64; 16]>,
    translation: Option<[f64; 3]>,
    rotation: Option<[f64; 4]>,
    scale: Option<[f64; 3]>,
    mesh: Option<usize>,
    #[serde(default)]
    children: Vec<usize>,
}

/// A mesh's instances are grouped by the mesh, and by the property table that their feature ids refer to.
type Placements = BTreeMap<(usize, Option<usize>), Vec<Instance>>;

impl UpAxis {
    fn to_z_up(self) -> DAffine3 {
        DAffine3::from_mat3(match self {
            Self::X => DMat3::from_cols(DVec3::Z, DVec3::Y, DVec3::NEG_X),
            Self::Y => DMat3::from_cols(DVec3::X, DVec3::Z, DVec3::NEG_Y),
            Self::Z => DMat3::IDENTITY,
        })
    }
}

impl Node {
    fn transform(&self) -> DAffine3 {
        if let Some(matrix) = &self.matrix {
            return DAffine3::from_mat4(DMat4::from_cols_array(matrix));
        }
        DAffine3::from_scale_rotation_translation(
            self.scale.map_or(DVec3::ONE, DVec3::from),
            self.rotation.map_or(DQuat::IDENTITY, |parts| {
                unit_rotation(DQuat::from_array(parts))
            }),
            self.translation.map_or(DVec3::ZERO, DVec3::from),
        )
    }
}

fn unit_rotation(rotation: DQuat) -> DQuat {
    if rotation.length().is_normal() {
        rotation.normalize()
    } else {
        DQuat::IDENTITY
    }
}

/// Decodes a `.glb` or a `.gltf` into Z-up coordinates. `uri` is the file's own, if a tile refers to it.
pub fn decode_gltf(
    bytes: &[u8],
    uri: &str,
    up_axis: UpAxis,
    context: &DecodeContext,
) -> Result<Model, ModelError> {
    let document = Document::open(bytes, uri, context)?;
    let mut model = Model::default();
    let tables = match property_tables(&document) {
        Ok(tables) => tables,
        Err(error @ FormatError::OverLimit { .. }) => return Err(error.into()),
        Err(cause) => {
            model
                .warnings
                .push(format!("its properties are left out: {cause}"));
            Vec::new()
        }
    };
    let mut materials = MaterialReader::new(&document);
    for ((mesh, instance_table), instances) in placements(&document)? {
        for json in items(&document.item("meshes", mesh)?["primitives"]) {
            let mut primitive =
                read_primitive(&document, json, &instances, &mut materials, &tables)?;
            if let Some(table) = instance_table {
                primitive.properties = tables.get(table).cloned();
            }
            model.primitives.push(primitive);
        }
    }
    let centre = array_of(&document.json["extensions"]["CESIUM_RTC"]["center"]).unwrap_or_default();
    model.transform(DAffine3::from_translation(centre.into()) * up_axis.to_z_up());
    model.images = materials.images;
    model.warnings.extend(materials.warnings);
    let copyright = document.json["asset"]["copyright"]
        .as_str()
        .unwrap_or_default();
    let holders = copyright
        .split(';')
        .map(str::trim)
        .filter(|holder| !holder.is_empty());
    model.copyrights = holders.map(String::from).collect();
    let extensions = items(&document.json["extensionsUsed"])
        .iter()
        .filter_map(Value::as_str);
    model.formats = ["glTF"]
        .into_iter()
        .chain(extensions)
        .map(String::from)
        .collect();
    Ok(model)
}

fn root_nodes(document: &Document) -> Decoded<Vec<usize>> {
    if items(&document.json["scenes"]).is_empty() {
        let nodes = items(&document.json["nodes"]);
        let children: HashSet<_> = nodes
            .iter()
            .flat_map(|node| items(&node["children"]))
            .filter_map(whole)
            .collect();
        return Ok((0..nodes.len())
            .filter(|node| !children.contains(node))
            .collect());
    }
    let scene = document.item("scenes", whole(&document.json["scene"]).unwrap_or(0))?;
    Ok(items(&scene["nodes"]).iter().filter_map(whole).collect())
}

fn placements(document: &Document) -> Decoded<Placements> {
    let mut placements = Placements::new();
    let mut visited = HashSet::new();
    let roots = root_nodes(document)?.into_iter();
    let mut waiting: Vec<_> = roots.map(|node| (node, DAffine3::IDENTITY)).collect();
    while let Some((index, parent)) = waiting.pop() {
        if !visited.insert(index) {
            return invalid("its nodes do not form a tree");
        }
        let node: Node = document.typed("nodes", index)?;
        let transform = parent * node.transform();
        waiting.extend(node.children.iter().map(|child| (*child, transform)));
        if let Some(mesh) = node.mesh {
            let extensions = &document.item("nodes", index)?["extensions"];
            let table =
                whole(&extensions["EXT_instance_features"]["featureIds"][0]["propertyTable"]);
            placements
                .entry((mesh, table))
                .or_default()
                .extend(instances_of(document, extensions, transform)?);
        }
    }
    Ok(placements)
}

/// A node's one instance, or those of its `EXT_mesh_gpu_instancing`.
fn instances_of(
    document: &Document,
    extensions: &Value,
    transform: DAffine3,
) -> Decoded<Vec<Instance>> {
    let attributes = &extensions["EXT_mesh_gpu_instancing"]["attributes"];
    if !attributes.is_object() {
        return Ok(vec![Instance::at(transform)]);
    }
    let translations = instance_attribute::<3>(document, &attributes["TRANSLATION"])?;
    let rotations = instance_attribute::<4>(document, &attributes["ROTATION"])?;
    let scales = instance_attribute::<3>(document, &attributes["SCALE"])?;
    let id_set = &extensions["EXT_instance_features"]["featureIds"][0];
    let id_name = format!(
        "_FEATURE_ID_{}",
        whole(&id_set["attribute"]).unwrap_or(usize::MAX)
    );
    let ids = instance_attribute::<1>(document, &attributes[id_name])?;
    let count = translations.len().max(rotations.len()).max(scales.len());
    limits::MODEL_INSTANCES.check(count as u64)?;
    document.context.reserve(count, size_of::<Instance>())?;
    let instance = |row: usize| {
        let own = DAffine3::from_scale_rotation_translation(
            scales
                .get(row)
                .map_or(Vec3::ONE, |scale| (*scale).into())
                .as_dvec3(),
            unit_rotation(
                rotations
                    .get(row)
                    .map_or(Quat::IDENTITY, |parts| Quat::from_array(*parts))
                    .as_dquat(),
            ),
            translations
                .get(row)
                .map_or(Vec3::ZERO, |place| (*place).into())
                .as_dvec3(),
        );
        let feature_id = ids.get(row).map_or(row as u32, |[id]| *id as u32);
        Instance {
            transform: transform * own,
            feature_id: id_set.is_object().then_some(feature_id),
        }
    };
    Ok((0..count).map(instance).collect())
}

fn instance_attribute<const N: usize>(
    document: &Document,
    index: &Value,
) -> Decoded<Vec<[f32; N]>> {
    match whole(index) {
        Some(index) => Ok(accessor::floats(document, index)?
            .arrays("instance attributes")?
            .collect()),
        None => Ok(Vec::new()),
    }
}

fn read_primitive(
    document: &Document,
    json: &Value,
    instances: &[Instance],
    materials: &mut MaterialReader,
    tables: &[Arc<PropertyTable>],
) -> Decoded<Primitive> {
    document
        .context
        .reserve(1, size_of::<Primitive>() + size_of_val(instances))?;
    let reader = PrimitiveReader::new(document, json)?;
    let (material, uv_source) = materials.read(whole(&json["material"]))?;
    // Feature ids in a texture are not read.
    let id_sets = items(&json["extensions"]["EXT_mesh_features"]["featureIds"]).iter();
    let id_set = id_sets
        .filter(|set| set["texture"].is_null())
        .min_by_key(|set| set["propertyTable"].is_null());
    let id_names = match id_set {
        Some(set) => {
            Vec::from_iter(whole(&set["attribute"]).map(|number| format!("_FEATURE_ID_{number}")))
        }
        None => vec!["_BATCHID".into(), "BATCHID".into()],
    };
    let mut feature_ids = Vec::new();
    for name in &id_names {
        if let Some(ids) = reader.attribute(name)? {
            feature_ids = ids.values.into_iter().map(|id| id.round() as u32).collect();
        }
    }
    let (mut geometry, centre) = reader.geometry(uv_source, feature_ids)?;
    if id_names.is_empty() {
        geometry.feature_ids = (0..geometry.positions.len() as u32).collect();
    }
    let centred = |instance: &Instance| Instance {
        transform: instance.transform * DAffine3::from_translation(centre),
        ..*instance
    };
    Ok(Primitive {
        geometry,
        material,
        instances: instances.iter().map(centred).collect(),
        properties: id_set
            .and_then(|set| tables.get(whole(&set["propertyTable"])?))
            .cloned(),
    })
}
