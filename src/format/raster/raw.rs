//! Raw bands (BIL, BIP, BSQ and FLT), which an Esri or an ENVI header describes.

use std::ops::Range;

use glam::{DVec2, IVec2};

use super::grid::{GridHeader, KeyValues, number, size_of};
use crate::format::{Decoded, invalid, limits, text, unsupported};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SampleType {
    U8,
    I8,
    I16,
    U16,
    I32,
    U32,
    F32,
    F64,
}

/// Where each sample is in the file.
#[derive(Clone, Debug)]
pub struct RawLayout {
    pub header: GridHeader,
    pub bands: usize,
    pub sample_type: SampleType,
    /// The name of the samples' unit, if the header gives one.
    pub unit: Option<String>,
    is_big_endian: bool,
    /// Bytes before the first sample; and from one sample to that of the next column, row and band.
    skipped: u64,
    pixel_stride: u64,
    row_stride: u64,
    band_stride: u64,
}

impl SampleType {
    fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    fn read(self, stored: &[u8], is_big_endian: bool) -> f32 {
        let join = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = if is_big_endian {
            stored.iter().fold(0, join)
        } else {
            stored.iter().rfold(0, join)
        };
        match self {
            Self::U8 | Self::U16 | Self::U32 => bits as f32,
            Self::I8 => (bits as i8).into(),
            Self::I16 => (bits as i16).into(),
            Self::I32 => bits as i32 as f32,
            Self::F32 => f32::from_bits(bits as u32),
            Self::F64 => f64::from_bits(bits) as f32,
        }
    }
}

/// Sixteen bits of no stated kind are signed: no height needs the top bit, and depths do.
fn esri_sample_type(keys: &KeyValues, is_flt: bool) -> Decoded<SampleType> {
    let kind = keys
        .text("pixeltype")
        .unwrap_or_default()
        .to_ascii_lowercase();
    let bits = keys
        .number(&["nbits"])?
        .unwrap_or(if is_flt { 32.0 } else { 8.0 });
    Ok(match (bits as u32, kind.as_str()) {
        (8, "signedint") => SampleType::I8,
        (8, _) => SampleType::U8,
        (16, "unsignedint") => SampleType::U16,
        (16, _) => SampleType::I16,
        (32, "float") => SampleType::F32,
        (32, "") if is_flt => SampleType::F32,
        (32, "unsignedint") => SampleType::U32,
        (32, "signedint") => SampleType::I32,
        (32, _) => {
            return invalid(
                "its header does not say whether its samples are integers; add PIXELTYPE FLOAT or SIGNEDINT",
            );
        }
        (64, "float" | "") => SampleType::F64,
        _ => return unsupported(format!("its samples of {bits} bits are not read")),
    })
}

/// An ENVI header's lines. A value in braces may span several.
fn envi_keys(text: &str) -> KeyValues<'_> {
    let mut keys = Vec::new();
    let mut rest = text;
    while let Some((before, after)) = rest.split_once('=') {
        let after = after.trim_start_matches([' ', '\t']);
        let (value, next) = match after.strip_prefix('{') {
            Some(inside) => inside.split_once('}').unwrap_or((inside, "")),
            None => after.split_once('\n').unwrap_or((after, "")),
        };
        keys.push((
            before
                .lines()
                .last()
                .unwrap_or_default()
                .trim()
                .to_ascii_lowercase(),
            value.trim(),
        ));
        rest = next;
    }
    KeyValues(keys)
}

/// The system of a `map info` on WGS84. Any other has well-known text too, if GDAL or a recent ENVI wrote it.
fn envi_crs(map_info: &[&str]) -> Option<String> {
    let has = |word: &str| map_info.iter().any(|item| item.eq_ignore_ascii_case(word));
    let zone = || map_info.get(7)?.parse::<u8>().ok();
    match (has("WGS-84"), has("UTM"), has("South")) {
        (true, false, _) if has("Geographic Lat/Lon") => Some("EPSG:4326".into()),
        (true, true, false) => Some(format!("EPSG:326{:02}", zone()?)),
        (true, true, true) => Some(format!("EPSG:327{:02}", zone()?)),
        _ => None,
    }
}

/// `map info` is a projection's name, a pixel counted from 1, its coordinates, and the size of a pixel.
fn envi_grid(keys: &KeyValues) -> Decoded<GridHeader> {
    let size = size_of(keys.required(&["samples"])?, keys.required(&["lines"])?)?;
    let items: Vec<_> = keys
        .text("map info")
        .unwrap_or_default()
        .split(',')
        .map(str::trim)
        .collect();
    let numbers: Vec<_> = items
        .iter()
        .skip(1)
        .map_while(|item| number(item))
        .collect();
    let Some(&[column, row, x, y, width, height]) = numbers.first_chunk() else {
        return invalid("nothing places it on the Earth: its header has no map info");
    };
    let rotation = items
        .iter()
        .find_map(|item| number(item.strip_prefix("rotation=")?));
    if rotation.is_some_and(|degrees| degrees != 0.0) {
        return unsupported("its grid is rotated; convert it to GeoTIFF with gdal_translate");
    }
    let corner = DVec2::new(x - (column - 1.0) * width, y + (row - 1.0) * height);
    Ok(GridHeader {
        crs: keys
            .text("coordinate system string")
            .map(String::from)
            .or_else(|| envi_crs(&items)),
        no_data: keys.number(&["data ignore value"])?,
        ..GridHeader::north_up(size, corner, DVec2::new(width, height))?
    })
}

/// A count of bytes in the header.
fn byte_count(keys: &KeyValues, key: &str) -> Decoded<Option<u64>> {
    Ok(keys
        .number(&[key])?
        .map(|count| count as u32)
        .map(u64::from))
}

impl RawLayout {
    /// The layout of samples with no gaps between them.
    fn packed(
        header: GridHeader,
        bands: f64,
        sample_type: SampleType,
        interleave: &str,
    ) -> Decoded<Self> {
        let bands = limits::TIFF_BANDS.check(bands as u64)?.max(1);
        let sample = sample_type.bytes() as u64;
        let [columns, rows] = header.size.as_u64vec2().to_array();
        let line = sample * columns;
        limits::TIFF_ROW_SAMPLES.check(columns * bands as u64)?;
        let [pixel_stride, row_stride, band_stride] = match interleave.to_ascii_lowercase().as_str()
        {
            "bil" => [sample, line * bands as u64, line],
            "bip" => [sample * bands as u64, line * bands as u64, sample],
            "bsq" => [sample, line, line * rows],
            other => {
                return invalid(format!(
                    "its layout, \"{other:.40}\", is not BIL, BIP or BSQ"
                ));
            }
        };
        Ok(Self {
            header,
            bands,
            sample_type,
            unit: None,
            is_big_endian: false,
            skipped: 0,
            pixel_stride,
            row_stride,
            band_stride,
        })
    }

    fn of_envi(text: &str) -> Decoded<Self> {
        let keys = envi_keys(text);
        let sample_type = match keys.required(&["data type"])? as u32 {
            1 => SampleType::U8,
            2 => SampleType::I16,
            3 => SampleType::I32,
            4 => SampleType::F32,
            5 => SampleType::F64,
            12 => SampleType::U16,
            13 => SampleType::U32,
            other => {
                return unsupported(format!("its samples, of ENVI's type {other}, are not read"));
            }
        };
        let gain = keys.number(&["data gain values"]).ok().flatten();
        let offset = keys.number(&["data offset values"]).ok().flatten();
        if gain.is_some_and(|gain| gain != 1.0) || offset.is_some_and(|offset| offset != 0.0) {
            return unsupported(
                "its samples are scaled; convert it to GeoTIFF with gdal_translate",
            );
        }
        let bands = keys.number(&["bands"])?.unwrap_or(1.0);
        let interleave = keys.text("interleave").unwrap_or("bsq");
        Ok(Self {
            is_big_endian: keys.number(&["byte order"])? == Some(1.0),
            skipped: byte_count(&keys, "header offset")?.unwrap_or(0),
            ..Self::packed(envi_grid(&keys)?, bands, sample_type, interleave)?
        })
    }

    fn of_esri(text: &str, is_flt: bool) -> Decoded<Self> {
        let pairs = text.lines().filter_map(|line| {
            let mut words = line.split_whitespace();
            Some((words.next()?.to_ascii_lowercase(), words.next()?))
        });
        let keys = KeyValues(pairs.collect());
        let bands = keys.number(&["nbands"])?.unwrap_or(1.0);
        let interleave = keys.text("layout").unwrap_or("bil");
        let mut layout = Self::packed(
            keys.esri_grid()?,
            bands,
            esri_sample_type(&keys, is_flt)?,
            interleave,
        )?;
        // GDAL takes a file that names no byte order to be big-endian.
        layout.is_big_endian = !keys
            .text("byteorder")
            .is_some_and(|order| order.starts_with(['I', 'i', 'L', 'l']));
        layout.skipped = byte_count(&keys, "skipbytes")?.unwrap_or(0);
        layout.unit = keys.text("zunits").map(String::from);
        if interleave.eq_ignore_ascii_case("bsq") {
            layout.band_stride += byte_count(&keys, "bandgapbytes")?.unwrap_or(0);
        } else {
            layout.row_stride = layout
                .row_stride
                .max(byte_count(&keys, "totalrowbytes")?.unwrap_or(0));
        }
        if interleave.eq_ignore_ascii_case("bil") {
            layout.band_stride = layout
                .band_stride
                .max(byte_count(&keys, "bandrowbytes")?.unwrap_or(0));
        }
        Ok(layout)
    }

    /// Reads a `.hdr` file. The samples of a `.flt` file are floats unless the header says otherwise.
    pub fn parse(header: &[u8], is_flt: bool) -> Decoded<Self> {
        match text::decode(header)?.replace('\r', "\n") {
            text if text.starts_with("ENVI") => Self::of_envi(&text),
            text => Self::of_esri(&text, is_flt),
        }
    }

    fn offset_of(&self, band: usize, pixel: IVec2) -> u64 {
        self.skipped
            + band as u64 * self.band_stride
            + pixel.y as u64 * self.row_stride
            + pixel.x as u64 * self.pixel_stride
    }

    pub fn row_bytes(&self) -> u64 {
        self.row_stride
    }

    /// The bytes that hold one band of the pixels from `first` to `last`, both included.
    pub fn range(&self, band: usize, first: IVec2, last: IVec2) -> Range<u64> {
        self.offset_of(band, first)..self.offset_of(band, last) + self.sample_type.bytes() as u64
    }

    /// Reads a sample from the bytes of a [`Self::range`]. `pixel` counts from that range's first.
    pub fn sample(&self, bytes: &[u8], pixel: IVec2) -> Option<f32> {
        let start = (self.offset_of(0, pixel) - self.skipped) as usize;
        let stored = bytes.get(start..start + self.sample_type.bytes())?;
        Some(self.sample_type.read(stored, self.is_big_endian))
    }
}
