//! The header and the feature table that `b3dm`, `i3dm` and `pnts` share.

use glam::{DVec2, DVec3};
use serde_json::Value;

use crate::format::{
    Decoded, invalid,
    model::numbers::{NumberType, array_of, whole},
    reader::ByteReader,
    text,
};

const WHAT: &str = "feature table";
const MAX_QUANTISED: f64 = 65_535.0;

/// A feature table or a batch table: JSON, and the binary data that it refers to.
#[derive(Default)]
pub struct Table<'a> {
    pub json: Value,
    pub binary: &'a [u8],
}

/// A tile's two tables, and what follows them.
pub struct Tables<'a> {
    pub features: Table<'a>,
    pub batch: Table<'a>,
    pub body: &'a [u8],
}

/// The lengths of the feature table's JSON and binary parts, then the batch table's.
pub fn table_lengths(reader: &mut ByteReader) -> Decoded<[u32; 4]> {
    let mut lengths = [0; 4];
    for length in &mut lengths {
        *length = reader.u32("header")?;
    }
    Ok(lengths)
}

impl<'a> Tables<'a> {
    /// `reader` is just past the header.
    pub fn read(mut reader: ByteReader<'a>, lengths: [u32; 4]) -> Decoded<Self> {
        Ok(Self {
            features: Table::read(&mut reader, lengths[0], lengths[1], WHAT)?,
            batch: Table::read(&mut reader, lengths[2], lengths[3], "batch table")?,
            body: reader.rest,
        })
    }
}

/// The unit vector of an octahedral encoding whose two parts run from 0 to `max`.
pub fn oct_decode(encoded: [f64; 2], max: f64) -> DVec3 {
    let flat = DVec2::from(encoded) / max * 2.0 - 1.0;
    let z = 1.0 - flat.abs().element_sum();
    let folded = (1.0 - DVec2::new(flat.y, flat.x).abs()) * flat.signum();
    (if z < 0.0 { folded } else { flat })
        .extend(z)
        .normalize_or_zero()
}

impl<'a> Table<'a> {
    fn read(
        reader: &mut ByteReader<'a>,
        json_length: u32,
        binary_length: u32,
        what: &'static str,
    ) -> Decoded<Self> {
        let json = reader.bytes(json_length as usize, what)?;
        let is_blank = json.iter().all(|byte| matches!(byte, b' ' | 0));
        Ok(Self {
            json: if is_blank {
                Value::Null
            } else {
                text::padded_json(json)?
            },
            binary: reader.bytes(binary_length as usize, what)?,
        })
    }

    /// A count that applies to the whole tile.
    pub fn count(&self, name: &str) -> Decoded<usize> {
        let inline = whole(&self.json[name]).or(whole(&self.json[name][0]));
        match (inline, self.json[name].is_object()) {
            (Some(count), _) => Ok(count),
            (None, true) => Ok(self
                .rows::<1>(name, NumberType::U32, 1)?
                .map_or(0, |rows| rows[0][0] as usize)),
            (None, false) => invalid(format!("its {WHAT} has no {name}")),
        }
    }

    /// A vector that applies to the whole tile.
    pub fn global<const N: usize>(
        &self,
        name: &str,
        number_type: NumberType,
    ) -> Decoded<Option<[f64; N]>> {
        match array_of(&self.json[name]) {
            Some(inline) => Ok(Some(inline)),
            None => Ok(self.rows(name, number_type, 1)?.map(|rows| rows[0])),
        }
    }

    pub fn centre(&self) -> Decoded<DVec3> {
        Ok(self
            .global("RTC_CENTER", NumberType::F32)?
            .map_or(DVec3::ZERO, DVec3::from))
    }

    /// A value for each of `count` features; `None` if the table does not have the property.
    pub fn rows<const N: usize>(
        &self,
        name: &str,
        number_type: NumberType,
        count: usize,
    ) -> Decoded<Option<Vec<[f64; N]>>> {
        let Some(offset) = whole(&self.json[name]["byteOffset"]) else {
            return Ok(None);
        };
        let bytes = number_type.slice(self.binary, offset, count.saturating_mul(N), WHAT)?;
        let row = |row: &[u8]| {
            std::array::from_fn(|at| number_type.read(&row[at * number_type.size()..]))
        };
        Ok(Some(
            bytes
                .chunks_exact(N * number_type.size())
                .map(row)
                .collect(),
        ))
    }

    /// The features' positions, before `RTC_CENTER` is added.
    pub fn positions(&self, count: usize) -> Decoded<Vec<DVec3>> {
        if let Some(rows) = self.rows("POSITION", NumberType::F32, count)? {
            return Ok(rows.into_iter().map(DVec3::from).collect());
        }
        let (Some(rows), Some(offset), Some(scale)) = (
            self.rows("POSITION_QUANTIZED", NumberType::U16, count)?,
            self.global("QUANTIZED_VOLUME_OFFSET", NumberType::F32)?,
            self.global("QUANTIZED_VOLUME_SCALE", NumberType::F32)?,
        ) else {
            return invalid(format!("its {WHAT} has no positions"));
        };
        let position =
            |row| DVec3::from(row) * DVec3::from(scale) / MAX_QUANTISED + DVec3::from(offset);
        Ok(rows.into_iter().map(position).collect())
    }

    /// The batch table's row for each feature; `None` if they are in order.
    pub fn batch_ids(&self, count: usize) -> Decoded<Option<Vec<u32>>> {
        let number_type = self.json["BATCH_ID"]["componentType"]
            .as_str()
            .unwrap_or("UNSIGNED_SHORT");
        let rows = self.rows("BATCH_ID", NumberType::named(number_type)?, count)?;
        Ok(rows.map(|rows| rows.into_iter().map(|[id]| id as u32).collect()))
    }
}
