//! Decompresses a TIFF chunk.

use std::{fmt::Display, io::Read};

use lerc::SampleData;
use zune_jpeg::{
    JpegDecoder,
    zune_core::{bytestream::ZCursor, colorspace::ColorSpace, options::DecoderOptions},
};

use super::{
    directory::{Directory, PHOTOMETRIC, YCBCR},
    fax::{Coding, Fax},
    samples::SampleLayout,
};
use crate::format::{Decoded, FormatError, invalid, raster, unsupported};

const COMPRESSION: u16 = 259;
const FILL_ORDER: u16 = 266;
const LOWEST_BIT_FIRST: u64 = 2;
const GROUP_3_OPTIONS: u16 = 292;
/// The bit of the T4 options tag that means two-dimensional coding.
const TWO_DIMENSIONAL: u64 = 1;
const JPEG_TABLES: u16 = 347;
const LERC_PARAMETERS: u16 = 50674;
/// The bytes of a JPEG's start or end marker.
const MARKER: usize = 2;
const END_OF_JPEG: [u8; 2] = [0xff, 0xd9];
/// Room for a LERC header and mask, beyond eight bytes a sample.
const LERC_OVERHEAD: usize = 1 << 16;

/// Values of the compression tag, and of LERC's extra compression.
mod code {
    pub const NONE: u64 = 1;
    pub const MODIFIED_HUFFMAN: u64 = 2;
    pub const GROUP_3: u64 = 3;
    pub const GROUP_4: u64 = 4;
    pub const LZW: u64 = 5;
    pub const JPEG: u64 = 7;
    pub const DEFLATE: u64 = 8;
    pub const PACK_BITS: u64 = 32773;
    pub const OLD_DEFLATE: u64 = 32946;
    pub const LERC: u64 = 34887;
    pub const ZSTD: u64 = 50000;
    pub const WEBP: u64 = 50001;
    pub const LERC_IN_DEFLATE: u64 = 1;
    pub const LERC_IN_ZSTD: u64 = 2;
}

#[derive(Clone, Copy, PartialEq)]
pub enum LercCompression {
    None,
    Lzw,
    Deflate,
    PackBits,
    Zstd,
}

pub enum Codec {
    Bytes(LercCompression),
    /// Holds the JPEG tables that all chunks share.
    Jpeg {
        tables: Vec<u8>,
        is_ycbcr: bool,
    },
    WebP,
    Lerc(LercCompression),
    Fax(Fax),
}

fn damaged<T>(cause: impl Display) -> Decoded<T> {
    invalid(format!("its pixels are damaged ({cause})"))
}

fn read_up_to(input: impl Read, max: usize) -> Decoded<Vec<u8>> {
    let mut out = Vec::new();
    input
        .take(max as u64)
        .read_to_end(&mut out)
        .map_or_else(damaged, |_| Ok(out))
}

fn lzw(mut bytes: &[u8], max: usize) -> Decoded<Vec<u8>> {
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    let mut out = vec![0; max];
    let mut written = 0;
    while written < max {
        let step = decoder.decode_bytes(bytes, &mut out[written..]);
        bytes = &bytes[step.consumed_in..];
        written += step.consumed_out;
        match step.status {
            Ok(weezl::LzwStatus::Ok) => {}
            Err(cause) if written < max => return damaged(cause),
            _ => break,
        }
    }
    out.truncate(written);
    Ok(out)
}

/// Decodes PackBits. A count `n` of 0 or more is followed by `n + 1` literal bytes, and a negative count by one byte
/// to repeat.
fn pack_bits(bytes: &[u8], max: usize) -> Vec<u8> {
    let mut out = Vec::new();
    let mut bytes = bytes.iter().copied();
    while out.len() < max
        && let Some(count) = bytes.next()
    {
        let length = usize::from((count as i8).unsigned_abs()) + 1;
        match count as i8 {
            i8::MIN => {}
            0.. => out.extend(bytes.by_ref().take(length)),
            _ => out.extend(
                bytes
                    .next()
                    .into_iter()
                    .flat_map(|byte| std::iter::repeat_n(byte, length)),
            ),
        }
    }
    out
}

impl LercCompression {
    fn unpack(self, bytes: &[u8], max: usize) -> Decoded<Vec<u8>> {
        match self {
            Self::None => read_up_to(bytes, max),
            Self::Lzw => lzw(bytes, max),
            // Asking for one extra byte makes the decoder verify the checksum.
            Self::Deflate => read_up_to(flate2::bufread::ZlibDecoder::new(bytes), max + 1),
            Self::PackBits => Ok(pack_bits(bytes, max)),
            Self::Zstd => read_up_to(
                ruzstd::decoding::StreamingDecoder::new(bytes).or_else(damaged)?,
                max,
            ),
        }
    }
}

fn jpeg(
    bytes: &[u8],
    tables: &[u8],
    is_ycbcr: bool,
    layout: &SampleLayout,
    rows: usize,
) -> Decoded<Vec<f32>> {
    // Refuse a truncated JPEG, which the decoder would pad with grey.
    if !bytes.array_windows().any(|pair| *pair == END_OF_JPEG) {
        return Err(FormatError::Truncated("pixels"));
    }
    let whole = match tables.len().checked_sub(MARKER) {
        Some(end) => [&tables[..end], &bytes[MARKER..]].concat(),
        None => bytes.to_vec(),
    };
    let options = DecoderOptions::default()
        .set_max_width(layout.width)
        .set_max_height(rows);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&whole), options);
    decoder.decode_headers().or_else(damaged)?;
    // The TIFF's tags, not the JPEG, say whether the components need a colour conversion.
    let wanted = decoder
        .input_colorspace()
        .filter(|_| !is_ycbcr)
        .unwrap_or(ColorSpace::RGB);
    decoder.set_options(options.jpeg_set_out_colorspace(wanted));
    if decoder
        .info()
        .is_none_or(|info| usize::from(info.width) != layout.width)
        || wanted.num_components() != layout.bands
    {
        return damaged("a JPEG is not the shape of its tile");
    }
    Ok(decoder
        .decode()
        .or_else(damaged)?
        .into_iter()
        .map(f32::from)
        .collect())
}

fn webp(bytes: &[u8], layout: &SampleLayout) -> Decoded<Vec<f32>> {
    let image = raster::decode(bytes)?;
    if image.width() as usize != layout.width || layout.bands > 4 {
        return damaged("a WebP is not the shape of its tile");
    }
    Ok(image
        .pixels()
        .flat_map(|pixel| &pixel.0[..layout.bands])
        .map(|byte| f32::from(*byte))
        .collect())
}

/// In a big-endian file, libtiff swaps each sample's bytes before it compresses them.
fn lerc_values(data: SampleData, is_big_endian: bool) -> Vec<f32> {
    fn narrowed<T: Into<f64>>(values: Vec<T>, swap: fn(T) -> T, is_swapped: bool) -> Vec<f32> {
        let in_order = |value| if is_swapped { swap(value) } else { value };
        let values = values.into_iter().map(in_order);
        values.map(|value| value.into() as f32).collect()
    }
    let swap_f32 = |value: f32| f32::from_bits(value.to_bits().swap_bytes());
    let swap_f64 = |value: f64| f64::from_bits(value.to_bits().swap_bytes());
    match data {
        SampleData::I8(values) => narrowed(values, i8::swap_bytes, is_big_endian),
        SampleData::U8(values) => narrowed(values, u8::swap_bytes, is_big_endian),
        SampleData::I16(values) => narrowed(values, i16::swap_bytes, is_big_endian),
        SampleData::U16(values) => narrowed(values, u16::swap_bytes, is_big_endian),
        SampleData::I32(values) => narrowed(values, i32::swap_bytes, is_big_endian),
        SampleData::U32(values) => narrowed(values, u32::swap_bytes, is_big_endian),
        SampleData::F32(values) => narrowed(values, swap_f32, is_big_endian),
        SampleData::F64(values) => narrowed(values, swap_f64, is_big_endian),
    }
}

/// Decodes a LERC chunk. Masked pixels become NaN.
fn lerc(bytes: &[u8], layout: &SampleLayout, rows: usize) -> Decoded<Vec<f32>> {
    let info = lerc::decode_info(bytes).or_else(damaged)?;
    let depth = info.depth as usize;
    // GDAL stores a binary alpha band as LERC's mask.
    let lacks_alpha = depth + 1 == layout.bands && depth > 0;
    if info.width as usize != layout.width
        || info.height as usize > rows
        || info.bands != 1
        || depth != layout.bands && !lacks_alpha
    {
        return damaged("a LERC block is not the shape of its tile");
    }
    let image = lerc::decode(bytes).or_else(damaged)?;
    let values = lerc_values(image.data, layout.is_big_endian);
    let mut samples = Vec::with_capacity(values.len());
    for (index, pixel) in values.chunks_exact(depth).enumerate() {
        if image
            .valid_masks
            .first()
            .is_none_or(|mask| mask.is_valid(index))
        {
            samples.extend(
                pixel
                    .iter()
                    .copied()
                    .chain(lacks_alpha.then_some(f32::from(u8::MAX))),
            );
        } else {
            samples.extend(std::iter::repeat_n(f32::NAN, layout.bands));
        }
    }
    Ok(samples)
}

impl Codec {
    pub fn new(directory: &Directory) -> Decoded<Self> {
        let is_ycbcr = directory.integer(PHOTOMETRIC) == Some(YCBCR);
        let fax = |coding| {
            let is_lowest_bit_first = directory.integer(FILL_ORDER) == Some(LOWEST_BIT_FIRST);
            Self::Fax(Fax {
                coding,
                is_lowest_bit_first,
            })
        };
        let group_3_options = directory.integer(GROUP_3_OPTIONS).unwrap_or(0);
        Ok(match directory.integer(COMPRESSION).unwrap_or(code::NONE) {
            code::JPEG => Self::Jpeg {
                tables: directory.bytes(JPEG_TABLES).to_vec(),
                is_ycbcr,
            },
            _ if is_ycbcr => return unsupported("its YCbCr colours are not compressed as JPEG"),
            code::NONE => Self::Bytes(LercCompression::None),
            code::MODIFIED_HUFFMAN => fax(Coding::ModifiedHuffman),
            code::GROUP_3 if group_3_options & TWO_DIMENSIONAL != 0 => {
                return unsupported(
                    "its compression, two-dimensional fax of group 3, is not supported; rewrite it with deflate",
                );
            }
            code::GROUP_3 => fax(Coding::Group3),
            code::GROUP_4 => fax(Coding::Group4),
            code::LZW => Self::Bytes(LercCompression::Lzw),
            code::DEFLATE | code::OLD_DEFLATE => Self::Bytes(LercCompression::Deflate),
            code::PACK_BITS => Self::Bytes(LercCompression::PackBits),
            code::ZSTD => Self::Bytes(LercCompression::Zstd),
            code::WEBP => Self::WebP,
            code::LERC => Self::Lerc(match directory.integers(LERC_PARAMETERS).get(1) {
                Some(&code::LERC_IN_DEFLATE) => LercCompression::Deflate,
                Some(&code::LERC_IN_ZSTD) => LercCompression::Zstd,
                _ => LercCompression::None,
            }),
            other => {
                return unsupported(format!(
                    "its compression, number {other}, is not supported; rewrite it with deflate"
                ));
            }
        })
    }

    pub fn is_plain(&self) -> bool {
        matches!(self, Self::Bytes(LercCompression::None))
    }

    /// The samples of up to `rows` rows.
    pub fn decode(&self, bytes: &[u8], layout: &SampleLayout, rows: usize) -> Decoded<Vec<f32>> {
        match self {
            Self::Bytes(packing) => {
                Ok(layout.numbers(packing.unpack(bytes, layout.row_bytes() * rows)?))
            }
            Self::Jpeg { tables, is_ycbcr } => jpeg(bytes, tables, *is_ycbcr, layout, rows),
            Self::WebP => webp(bytes, layout),
            Self::Fax(fax) => fax.decode(bytes, layout.width, rows),
            Self::Lerc(packing) => {
                let max = layout.width * layout.bands * rows * size_of::<f64>() + LERC_OVERHEAD;
                lerc(&packing.unpack(bytes, max)?, layout, rows)
            }
        }
    }
}
