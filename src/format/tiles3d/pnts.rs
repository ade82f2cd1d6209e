//! Point Cloud tiles, plain or compressed with Draco.

use glam::{DAffine3, DVec3, Vec3};
use serde_json::Value;

use super::{
    batch_table,
    tables::{Table, Tables, oct_decode, table_lengths},
};
use crate::format::{
    Decoded,
    model::{
        Column, DecodeContext, Geometry, Instance, Material, Model, Primitive, Topology,
        draco::DracoGeometry,
        numbers::{NumberType, components_of, whole},
    },
    reader::ByteReader,
};

const DRACO: &str = "3DTILES_draco_point_compression";
/// The colour of points that have none.
const GREY: [f64; 4] = [169.0, 169.0, 169.0, 255.0];
/// About the memory that one point takes while it is decoded.
const BYTES_PER_POINT: usize = 80;

struct PointReader<'a> {
    features: &'a Table<'a>,
    draco: Option<DracoGeometry>,
    count: usize,
    context: &'a DecodeContext<'a>,
}

/// `header` is just past the tile's length.
pub fn decode(mut header: ByteReader, context: &DecodeContext) -> Decoded<Model> {
    let lengths = table_lengths(&mut header)?;
    let Tables {
        features,
        mut batch,
        ..
    } = Tables::read(header, lengths)?;
    let reader = PointReader::new(&features, context)?;
    let positions = match reader.compressed("POSITION")? {
        Some(rows) => rows.into_iter().map(DVec3::from).collect(),
        None => features.positions(reader.count)?,
    };
    // Positions may be Earth-centred, so they are measured from the first one.
    let first = positions.first().copied().unwrap_or_default();
    let batch_ids = reader.batch_ids()?;
    let rows = if batch_ids.is_some() {
        features.count("BATCH_LENGTH").unwrap_or(0)
    } else {
        reader.count
    };
    let in_order = || (0..positions.len() as u32).collect();
    let geometry = Geometry {
        topology: Topology::Points,
        positions: positions
            .iter()
            .map(|position| (position - first).as_vec3())
            .collect(),
        normals: reader.normals()?,
        uvs: Vec::new(),
        colours: reader.colours()?,
        feature_ids: if batch.json.is_object() {
            batch_ids.unwrap_or_else(in_order)
        } else {
            Vec::new()
        },
        indices: in_order(),
    };
    geometry.validate()?;
    let primitive = Primitive {
        material: Material {
            is_unlit: geometry.normals.is_empty(),
            ..Material::default()
        },
        geometry,
        instances: vec![Instance::at(DAffine3::from_translation(
            features.centre()? + first,
        ))],
        properties: None,
    };
    let mut model = Model {
        primitives: vec![primitive],
        ..Model::default()
    };
    model
        .formats
        .extend(reader.draco.as_ref().map(|_| DRACO.into()));
    let compressed_columns = reader.take_compressed_columns(&mut batch.json)?;
    batch_table::attach(&mut model, &batch, rows, context);
    if let Some(table) = model.primitives[0]
        .properties
        .as_mut()
        .and_then(std::sync::Arc::get_mut)
    {
        table.columns.extend(compressed_columns);
    }
    Ok(model)
}

impl<'a> PointReader<'a> {
    fn new(features: &'a Table<'a>, context: &'a DecodeContext<'a>) -> Decoded<Self> {
        let count = features.count("POINTS_LENGTH")?;
        context.reserve(count, BYTES_PER_POINT)?;
        let extension = &features.json["extensions"][DRACO];
        let decode = |length| {
            let offset = whole(&extension["byteOffset"]).unwrap_or(0);
            DracoGeometry::decode(
                NumberType::U8.slice(features.binary, offset, length, "Draco data")?,
                context,
            )
        };
        Ok(Self {
            features,
            draco: whole(&extension["byteLength"]).map(decode).transpose()?,
            count,
            context,
        })
    }

    /// A property from the Draco data; `None` if it is not there.
    fn compressed<const N: usize>(&self, name: &str) -> Decoded<Option<Vec<[f64; N]>>> {
        let id = whole(&self.features.json["extensions"][DRACO]["properties"][name]);
        let Some((draco, id)) = self.draco.as_ref().zip(id) else {
            return Ok(None);
        };
        let values = draco.attribute(id, N, self.context)?;
        Ok(Some(
            values
                .as_chunks()
                .0
                .iter()
                .map(|row: &[f32; N]| row.map(f64::from))
                .collect(),
        ))
    }

    fn rows<const N: usize>(
        &self,
        name: &str,
        number_type: NumberType,
    ) -> Decoded<Option<Vec<[f64; N]>>> {
        match self.compressed(name)? {
            Some(rows) => Ok(Some(rows)),
            None => self.features.rows(name, number_type, self.count),
        }
    }

    fn batch_ids(&self) -> Decoded<Option<Vec<u32>>> {
        match self.compressed("BATCH_ID")? {
            Some(rows) => Ok(Some(rows.into_iter().map(|[id]| id as u32).collect())),
            None => self.features.batch_ids(self.count),
        }
    }

    fn normals(&self) -> Decoded<Vec<Vec3>> {
        if let Some(rows) = self.rows("NORMAL", NumberType::F32)? {
            return Ok(rows
                .into_iter()
                .map(|row| DVec3::from(row).as_vec3())
                .collect());
        }
        let rows = self
            .rows("NORMAL_OCT16P", NumberType::U8)?
            .unwrap_or_default();
        Ok(rows
            .into_iter()
            .map(|row| oct_decode(row, u8::MAX.into()).as_vec3())
            .collect())
    }

    fn colours(&self) -> Decoded<Vec<[u8; 4]>> {
        let bytes = |colour: [f64; 4]| colour.map(|channel| channel as u8);
        if let Some(rows) = self.rows("RGBA", NumberType::U8)? {
            return Ok(rows.into_iter().map(bytes).collect());
        }
        if let Some(rows) = self.rows("RGB", NumberType::U8)? {
            return Ok(rows
                .into_iter()
                .map(|[red, green, blue]| bytes([red, green, blue, 255.0]))
                .collect());
        }
        if let Some(rows) = self.rows("RGB565", NumberType::U16)? {
            return Ok(rows
                .into_iter()
                .map(|[packed]| from_rgb565(packed as u32))
                .collect());
        }
        let constant = self.features.global("CONSTANT_RGBA", NumberType::U8)?;
        Ok(vec![bytes(constant.unwrap_or(GREY)); self.count])
    }

    /// Removes from a batch table the properties that are in the Draco data, and returns them as columns.
    fn take_compressed_columns(&self, batch: &mut Value) -> Decoded<Vec<(String, Column)>> {
        let ids = batch.pointer(&format!("/extensions/{DRACO}/properties"));
        let ids = ids.and_then(Value::as_object).cloned();
        let mut columns = Vec::new();
        for (name, id) in ids.into_iter().flatten() {
            let definition = batch.as_object_mut().and_then(|table| table.remove(&name));
            if let (Some(draco), Some(id), Some(definition)) = (&self.draco, whole(&id), definition)
            {
                let components = components_of(definition["type"].as_str().unwrap_or("SCALAR"))?;
                let values = draco.attribute(id, components, self.context)?;
                let bytes = values.into_iter().flat_map(f32::to_le_bytes).collect();
                columns.push((
                    name,
                    Column::Numbers {
                        bytes,
                        number_type: NumberType::F32,
                        components,
                    },
                ));
            }
        }
        Ok(columns)
    }
}

fn from_rgb565(packed: u32) -> [u8; 4] {
    let channel = |shift: u32, max: u32| ((packed >> shift & max) * 255 / max) as u8;
    [channel(11, 31), channel(5, 63), channel(0, 31), u8::MAX]
}
