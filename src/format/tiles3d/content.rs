//! Tells a tile's format by its first bytes, and decodes it.

use super::{b3dm, i3dm, pnts, tileset::Tileset};
use crate::format::{
    Decoded, FormatError,
    archive::compression::gunzip_within,
    invalid, limits,
    model::{DecodeContext, Model, ModelError, UpAxis, decode_gltf},
    reader::ByteReader,
    text, unsupported,
};

const MAGICS: [&[u8]; 5] = [b"glTF", b"b3dm", b"i3dm", b"pnts", b"cmpt"];
/// The magic, the version and the length.
const HEADER_BYTES: usize = 12;
/// Top-level JSON keys that only a tileset has, then those that only a glTF has.
const TILESET_KEYS: [&str; 2] = ["root", "geometricError"];
const GLTF_KEYS: [&str; 6] = [
    "accessors",
    "bufferViews",
    "buffers",
    "meshes",
    "nodes",
    "scenes",
];

pub enum TileContent {
    Model(Model),
    /// An external tileset.
    Tileset(Tileset),
}

/// The keys of the JSON object that `start` begins. The text may be cut off.
fn top_level_keys(start: &[u8]) -> Vec<&[u8]> {
    let start = start
        .strip_prefix(b"\xef\xbb\xbf")
        .unwrap_or(start)
        .trim_ascii_start();
    let mut keys = Vec::new();
    let mut depth = 0_usize;
    let mut opened_at = None;
    let mut last_string: &[u8] = &[];
    let mut is_escaped = false;
    for (at, byte) in start
        .iter()
        .enumerate()
        .take_while(|_| start.starts_with(b"{"))
    {
        match (opened_at, byte) {
            (Some(first), b'"') if !is_escaped => {
                last_string = &start[first..at];
                opened_at = None;
            }
            (None, b'"') => opened_at = Some(at + 1),
            (None, b'{' | b'[') => depth += 1,
            (None, b'}' | b']') => depth = depth.saturating_sub(1),
            (None, b':') if depth == 1 => keys.push(last_string),
            _ => {}
        }
        is_escaped = *byte == b'\\' && !is_escaped;
    }
    keys
}

fn has_any(keys: &[&[u8]], wanted: &[&str]) -> bool {
    wanted.iter().any(|key| keys.contains(&key.as_bytes()))
}

/// Whether a file that starts so is a tileset, one of its tiles or a glTF.
pub fn is_model(start: &[u8]) -> bool {
    let keys = top_level_keys(start);
    let is_geojson = has_any(&keys, &["type", "features"]);
    MAGICS.iter().any(|magic| start.starts_with(magic))
        || !is_geojson
            && (has_any(&keys, &["asset"])
                || has_any(&keys, &TILESET_KEYS)
                || has_any(&keys, &GLTF_KEYS))
}

pub fn decode_content(
    bytes: &[u8],
    up_axis: UpAxis,
    context: &DecodeContext,
) -> Result<TileContent, ModelError> {
    let bytes = gunzip_within(bytes, limits::MODEL_FILE)?;
    text::refuse_web_page(&bytes)?;
    let keys = top_level_keys(&bytes);
    let mut model = if has_any(&keys, &TILESET_KEYS) {
        return Ok(TileContent::Tileset(Tileset::parse(&bytes)?));
    } else if keys.is_empty() {
        decode_binary(&bytes, 0, up_axis, context)?
    } else {
        decode_gltf(&bytes, "", up_axis, context)?
    };
    model.finish()?;
    Ok(TileContent::Model(model))
}

/// The length that a tile's header states.
fn stated_length(bytes: &[u8]) -> Decoded<usize> {
    let mut header = ByteReader { rest: bytes };
    header.bytes(HEADER_BYTES - size_of::<u32>(), "header")?;
    match header.u32("header")? as usize {
        ..HEADER_BYTES => invalid("its header gives a length that is shorter than the header"),
        length => Ok(length),
    }
}

fn refuse_magic<T>(magic: &[u8]) -> Decoded<T> {
    match magic {
        b"vctr" | b"geom" => {
            unsupported("it is a vector or geometry tile, which never became part of 3D Tiles")
        }
        _ => invalid("it is not a glTF, a tileset, or a b3dm, i3dm, pnts or cmpt tile"),
    }
}

/// `depth` counts the composite tiles round this one.
fn decode_binary(
    bytes: &[u8],
    depth: u64,
    up_axis: UpAxis,
    context: &DecodeContext,
) -> Result<Model, ModelError> {
    let magic = bytes.get(..4).unwrap_or_default();
    // Some writers state a wrong length, so each part is checked against the bytes that are there.
    let header = || {
        bytes
            .get(HEADER_BYTES..)
            .map(|rest| ByteReader { rest })
            .ok_or(FormatError::Truncated("header"))
    };
    let mut model = match magic {
        b"glTF" => return decode_gltf(bytes, "", up_axis, context),
        b"b3dm" => b3dm::decode(header()?, up_axis, context)?,
        b"i3dm" => i3dm::decode(header()?, up_axis, context)?,
        b"pnts" => pnts::decode(header()?, context)?,
        b"cmpt" => decode_composite(header()?, depth, up_axis, context)?,
        _ => refuse_magic(magic)?,
    };
    model
        .formats
        .insert(0, String::from_utf8_lossy(magic).into());
    Ok(model)
}

fn decode_composite(
    mut reader: ByteReader,
    depth: u64,
    up_axis: UpAxis,
    context: &DecodeContext,
) -> Result<Model, ModelError> {
    limits::COMPOSITE_DEPTH.check(depth + 1)?;
    let mut model = Model::default();
    let mut needed = Vec::new();
    for _ in 0..reader.u32("header")? {
        let inner = reader.bytes(stated_length(reader.rest)?, "inner tiles")?;
        match decode_binary(inner, depth + 1, up_axis, context) {
            Ok(part) => model.append(part),
            Err(ModelError::NeedsResources(uris)) => needed.extend(uris),
            Err(error) => return Err(error),
        }
    }
    context.require(needed)?;
    Ok(model)
}
