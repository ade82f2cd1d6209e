//! Buffer views that are compressed with meshopt.

use bytemuck::Pod;
use optimesh::{indexcodec, vertexcodec, vertexfilter};
use serde_json::Value;

use super::{DecodeContext, numbers::whole};
use crate::format::{Decoded, FormatError, invalid};

const MAX_STRIDE: usize = 256;
/// The codec cannot make more bytes than this from each stored byte.
const MAX_EXPANSION: usize = 1024;

fn damaged(cause: impl std::fmt::Debug) -> FormatError {
    FormatError::Invalid(format!("its meshopt data is damaged ({cause:?})"))
}

/// `compression` is the buffer view's extension.
pub fn decode(compressed: &[u8], compression: &Value, context: &DecodeContext) -> Decoded<Vec<u8>> {
    let count = whole(&compression["count"]).unwrap_or(0);
    let stride = whole(&compression["byteStride"]).unwrap_or(0);
    if count.saturating_mul(stride) > compressed.len().saturating_mul(MAX_EXPANSION) {
        return Err(FormatError::Truncated("meshopt data"));
    }
    context.reserve(count, stride)?;
    match (compression["mode"].as_str(), stride) {
        (Some("ATTRIBUTES"), 4..=MAX_STRIDE) if stride.is_multiple_of(4) => {
            let mut bytes = vec![0; count * stride];
            vertexcodec::decode_vertex_buffer(&mut bytes, count, stride, compressed)
                .map_err(damaged)?;
            undo_filter(
                &mut bytes,
                compression["filter"].as_str().unwrap_or("NONE"),
                stride,
            )?;
            Ok(bytes)
        }
        (Some("TRIANGLES"), 2 | 4) if count.is_multiple_of(3) => {
            let mut indices = vec![0_u32; count];
            indexcodec::decode_index_buffer(&mut indices, compressed).map_err(damaged)?;
            Ok(index_bytes(&indices, stride))
        }
        (Some("INDICES"), 2 | 4) => {
            let mut indices = vec![0_u32; count];
            indexcodec::decode_index_sequence(&mut indices, compressed).map_err(damaged)?;
            Ok(index_bytes(&indices, stride))
        }
        _ => invalid("its meshopt mode, count and stride do not go together"),
    }
}

fn index_bytes(indices: &[u32], stride: usize) -> Vec<u8> {
    indices
        .iter()
        .flat_map(|index| index.to_le_bytes().into_iter().take(stride))
        .collect()
}

fn undo_filter(bytes: &mut [u8], filter: &str, stride: usize) -> Decoded<()> {
    match (filter, stride) {
        ("NONE", _) => {}
        ("OCTAHEDRAL", 4) => apply(bytes, vertexfilter::decode_filter_oct8),
        ("OCTAHEDRAL", 8) => apply(bytes, vertexfilter::decode_filter_oct16),
        ("QUATERNION", 8) => apply(bytes, vertexfilter::decode_filter_quat),
        ("EXPONENTIAL", _) => apply(bytes, vertexfilter::decode_filter_exp),
        ("COLOR", 4) => apply(bytes, vertexfilter::decode_filter_color8),
        ("COLOR", 8) => apply(bytes, vertexfilter::decode_filter_color16),
        _ => {
            return invalid(format!(
                "its meshopt filter {filter} does not suit a stride of {stride}"
            ));
        }
    }
    Ok(())
}

/// Runs a filter on a copy, because the bytes may not be aligned for its type.
fn apply<T: Pod>(bytes: &mut [u8], filter: fn(&mut [T])) {
    let mut values: Vec<T> = bytes
        .chunks_exact(size_of::<T>())
        .map(bytemuck::pod_read_unaligned)
        .collect();
    filter(&mut values);
    bytes.copy_from_slice(bytemuck::cast_slice(&values));
}
