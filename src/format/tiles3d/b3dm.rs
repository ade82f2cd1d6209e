//! Batched 3D Model tiles: a glTF whose vertices name rows of a batch table.

use glam::DAffine3;

use super::{
    batch_table,
    tables::{Tables, table_lengths},
};
use crate::format::{
    Decoded,
    model::{DecodeContext, Model, ModelError, UpAxis, decode_gltf},
    reader::ByteReader,
};

/// Two older headers are shorter. Where they have ended, the start of JSON or of a glTF reads as at least this.
const NOT_A_LENGTH: u32 = 0x2200_0000;

/// The tables, and the number of features if an older header gives it.
fn read_tables(header: ByteReader<'_>) -> Decoded<(Tables<'_>, Option<usize>)> {
    let words = table_lengths(&mut header.clone())?;
    let (word_count, lengths, features) = match words {
        [features, json, NOT_A_LENGTH..=u32::MAX, _] => (2, [0, 0, json, 0], Some(features)),
        [json, binary, features, NOT_A_LENGTH..=u32::MAX] => {
            (3, [0, 0, json, binary], Some(features))
        }
        lengths => (4, lengths, None),
    };
    let reader = ByteReader {
        rest: &header.rest[word_count * size_of::<u32>()..],
    };
    Ok((
        Tables::read(reader, lengths)?,
        features.map(|count| count as usize),
    ))
}

/// `header` is just past the tile's length.
pub fn decode(
    header: ByteReader,
    up_axis: UpAxis,
    context: &DecodeContext,
) -> Result<Model, ModelError> {
    let (tables, features) = read_tables(header)?;
    let mut model = decode_gltf(tables.body, "", up_axis, context)?;
    model.transform(DAffine3::from_translation(tables.features.centre()?));
    let rows = features
        .or(tables.features.count("BATCH_LENGTH").ok())
        .unwrap_or(0);
    batch_table::attach(&mut model, &tables.batch, rows, context);
    Ok(model)
}
