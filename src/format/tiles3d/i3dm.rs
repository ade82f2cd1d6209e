//! Instanced 3D Model tiles: one glTF, and a position, a rotation and a scale for each copy of it.

use glam::{DAffine3, DMat3, DVec3};

use super::{
    batch_table,
    tables::{Table, Tables, oct_decode, table_lengths},
};
use crate::{
    cull::local_axes,
    format::{
        Decoded,
        archive::compression::gunzip,
        limits,
        model::{
            DecodeContext, Instance, Model, ModelError, UpAxis, decode_gltf, numbers::NumberType,
        },
        reader::ByteReader,
    },
};

/// The header's value for a glTF that is given by its URI.
const GLTF_BY_URI: u32 = 0;

/// `header` is just past the tile's length.
pub fn decode(
    mut header: ByteReader,
    up_axis: UpAxis,
    context: &DecodeContext,
) -> Result<Model, ModelError> {
    let lengths = table_lengths(&mut header)?;
    let gltf_format = header.u32("header")?;
    let tables = Tables::read(header, lengths)?;
    let copies = instances(&tables.features)?;
    let mut model = if gltf_format == GLTF_BY_URI {
        let uri = String::from_utf8_lossy(tables.body);
        let uri = uri.trim_end_matches([' ', '\0']);
        context.require([uri.into()])?;
        let base_uri = if uri.starts_with("data:") { "" } else { uri };
        decode_gltf(
            &gunzip(&context.resource(uri)?)?,
            base_uri,
            up_axis,
            context,
        )?
    } else {
        decode_gltf(tables.body, "", up_axis, context)?
    };
    for primitive in &mut model.primitives {
        let count = limits::MODEL_INSTANCES
            .check(copies.len() as u64 * primitive.instances.len() as u64)?;
        context.reserve(count, size_of::<Instance>())?;
        let nodes = std::mem::take(&mut primitive.instances);
        let of_copy = |copy: &Instance| {
            let copy = *copy;
            nodes.iter().map(move |node| Instance {
                transform: copy.transform * node.transform,
                ..copy
            })
        };
        primitive.instances = copies.iter().flat_map(of_copy).collect();
    }
    let rows = copies
        .iter()
        .filter_map(|copy| copy.feature_id)
        .max()
        .map_or(0, |last| last as usize + 1);
    batch_table::attach(&mut model, &tables.batch, rows, context);
    Ok(model)
}

/// `NORMAL_UP` or `NORMAL_RIGHT`, plain or oct-encoded.
fn directions(table: &Table, name: &str, count: usize) -> Decoded<Option<Vec<DVec3>>> {
    if let Some(rows) = table.rows(name, NumberType::F32, count)? {
        return Ok(Some(rows.into_iter().map(DVec3::from).collect()));
    }
    let rows = table.rows(&format!("{name}_OCT32P"), NumberType::U16, count)?;
    Ok(rows.map(|rows| {
        rows.into_iter()
            .map(|row| oct_decode(row, u16::MAX.into()))
            .collect()
    }))
}

fn instances(table: &Table) -> Decoded<Vec<Instance>> {
    let count = limits::MODEL_INSTANCES.check(table.count("INSTANCES_LENGTH")? as u64)?;
    let centre = table.centre()?;
    let positions = table.positions(count)?;
    let axes =
        directions(table, "NORMAL_RIGHT", count)?.zip(directions(table, "NORMAL_UP", count)?);
    let uniform_scales = table.rows::<1>("SCALE", NumberType::F32, count)?;
    let scales = table.rows::<3>("SCALE_NON_UNIFORM", NumberType::F32, count)?;
    let batch_ids = table.batch_ids(count)?;
    let instance = |(row, position): (usize, DVec3)| {
        let position = position + centre;
        let [x, y, z] = match &axes {
            Some((right, up)) => [
                right[row],
                up[row],
                right[row].cross(up[row]).normalize_or_zero(),
            ],
            None if table.json["EAST_NORTH_UP"] == true => local_axes(position),
            None => DVec3::AXES,
        };
        let scale = scales
            .as_ref()
            .map_or(DVec3::ONE, |scales| scales[row].into())
            * uniform_scales.as_ref().map_or(1.0, |scales| scales[row][0]);
        let matrix = DMat3::from_cols(x, y, z) * DMat3::from_diagonal(scale);
        Instance {
            transform: DAffine3::from_mat3_translation(matrix, position),
            feature_id: Some(batch_ids.as_ref().map_or(row as u32, |ids| ids[row])),
        }
    };
    Ok(positions.into_iter().enumerate().map(instance).collect())
}
