//! Writes one band of bytes as a GeoTIFF in WGS84 degrees, with a palette and metadata.

use std::io::{self, Write};

use flate2::{Compression, write::ZlibEncoder};
use html_escape::encode_text;

use crate::geodesy::Region;

const HEADER: &[u8] = b"II*\0";
const ROWS_PER_STRIP: usize = 64;
/// A value of up to this many bytes is kept in its tag.
const INLINE_BYTES: usize = 4;

const IMAGE_WIDTH: u16 = 256;
const IMAGE_LENGTH: u16 = 257;
const BITS_PER_SAMPLE: u16 = 258;
const COMPRESSION: u16 = 259;
const PHOTOMETRIC: u16 = 262;
const STRIP_OFFSETS: u16 = 273;
const SAMPLES_PER_PIXEL: u16 = 277;
const STRIP_ROWS: u16 = 278;
const STRIP_BYTE_COUNTS: u16 = 279;
const COLOUR_MAP: u16 = 320;
const PIXEL_SCALE: u16 = 33550;
const TIE_POINT: u16 = 33922;
const GEO_KEYS: u16 = 34735;
const GDAL_METADATA: u16 = 42112;
const GDAL_NO_DATA: u16 = 42113;

const DEFLATE: u16 = 8;
const PALETTE: u16 = 3;
/// The directory's version and its count of keys; then a geographic model, pixels that are areas, and EPSG:4326.
const KEYS: [[u16; 4]; 4] = [
    [1, 1, 0, 3],
    [1024, 0, 1, 2],
    [1025, 0, 1, 1],
    [2048, 0, 1, 4326],
];

pub struct ByteRaster<'a> {
    /// The region covered, to the outer edges of the pixels.
    pub region: Region,
    pub columns: usize,
    /// Row by row from the north-west.
    pub values: &'a [u8],
    /// What is written for each value.
    pub stored_as: [u8; 256],
    /// This and the palette are of the stored values.
    pub no_data: u8,
    /// A TIFF keeps no opacity.
    pub palette: [[u8; 4]; 256],
    /// Names and values, as `gdalinfo` lists them.
    pub metadata: &'a [(String, String)],
}

struct TiffField {
    kind: u16,
    count: usize,
    bytes: Vec<u8>,
}

impl TiffField {
    fn of<T: Copy, const SIZE: usize>(
        kind: u16,
        values: &[T],
        to_bytes: fn(T) -> [u8; SIZE],
    ) -> Self {
        Self {
            kind,
            count: values.len(),
            bytes: values.iter().copied().flat_map(to_bytes).collect(),
        }
    }

    fn text(text: &str) -> Self {
        Self::of(2, format!("{text}\0").as_bytes(), u8::to_le_bytes)
    }

    fn shorts(values: &[u16]) -> Self {
        Self::of(3, values, u16::to_le_bytes)
    }

    fn longs(values: &[usize]) -> Self {
        Self::of(4, values, |value| (value as u32).to_le_bytes())
    }

    fn doubles(values: &[f64]) -> Self {
        Self::of(12, values, f64::to_le_bytes)
    }
}

/// Appends bytes at the next even offset, and returns that offset.
fn append(file: &mut Vec<u8>, bytes: &[u8]) -> usize {
    let offset = file.len().next_multiple_of(2);
    file.resize(offset, 0);
    file.extend(bytes);
    offset
}

/// `fields` are in the order of their tags. Returns where the directory is.
fn append_directory(file: &mut Vec<u8>, fields: Vec<(u16, TiffField)>) -> usize {
    let mut directory = Vec::from((fields.len() as u16).to_le_bytes());
    for (
        tag,
        TiffField {
            kind,
            count,
            mut bytes,
        },
    ) in fields
    {
        if bytes.len() > INLINE_BYTES {
            bytes = TiffField::longs(&[append(file, &bytes)]).bytes;
        }
        bytes.resize(INLINE_BYTES, 0);
        directory.extend(TiffField::shorts(&[tag, kind]).bytes);
        directory.extend(TiffField::longs(&[count]).bytes);
        directory.extend(bytes);
    }
    // No directory follows.
    directory.extend([0; INLINE_BYTES]);
    append(file, &directory)
}

impl ByteRaster<'_> {
    /// Every red, then every green, then every blue, in 16 bits.
    fn colour_map(&self) -> Vec<u16> {
        let channel = |band: usize| {
            self.palette
                .map(|colour| u16::from_le_bytes([colour[band]; 2]))
        };
        [0, 1, 2].map(channel).concat()
    }

    /// GDAL escapes each value twice, and so unescapes it twice.
    fn metadata_xml(&self) -> String {
        let item = |(name, value): &(String, String)| {
            format!(
                "<Item name=\"{}\">{}</Item>",
                name.to_uppercase(),
                encode_text(&encode_text(value))
            )
        };
        format!(
            "<GDALMetadata>{}</GDALMetadata>",
            self.metadata.iter().map(item).collect::<String>()
        )
    }

    pub fn to_geotiff(&self) -> io::Result<Vec<u8>> {
        let rows = self.values.len() / self.columns;
        let mut file = [HEADER, &[0; INLINE_BYTES]].concat();
        let mut offsets = Vec::new();
        let mut lengths = Vec::new();
        for strip in self.values.chunks(self.columns * ROWS_PER_STRIP) {
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
            let stored: Vec<_> = strip
                .iter()
                .map(|value| self.stored_as[usize::from(*value)])
                .collect();
            encoder.write_all(&stored)?;
            let deflated = encoder.finish()?;
            offsets.push(append(&mut file, &deflated));
            lengths.push(deflated.len());
        }
        let region = &self.region;
        let pixel_size = [
            region.width() / self.columns as f64,
            region.height() / rows as f64,
            0.0,
        ];
        let fields = vec![
            (IMAGE_WIDTH, TiffField::longs(&[self.columns])),
            (IMAGE_LENGTH, TiffField::longs(&[rows])),
            (BITS_PER_SAMPLE, TiffField::shorts(&[8])),
            (COMPRESSION, TiffField::shorts(&[DEFLATE])),
            (PHOTOMETRIC, TiffField::shorts(&[PALETTE])),
            (STRIP_OFFSETS, TiffField::longs(&offsets)),
            (SAMPLES_PER_PIXEL, TiffField::shorts(&[1])),
            (STRIP_ROWS, TiffField::longs(&[ROWS_PER_STRIP])),
            (STRIP_BYTE_COUNTS, TiffField::longs(&lengths)),
            (COLOUR_MAP, TiffField::shorts(&self.colour_map())),
            (PIXEL_SCALE, TiffField::doubles(&pixel_size)),
            (
                TIE_POINT,
                TiffField::doubles(&[0.0, 0.0, 0.0, region.west, region.north, 0.0]),
            ),
            (GEO_KEYS, TiffField::shorts(KEYS.as_flattened())),
            (GDAL_METADATA, TiffField::text(&self.metadata_xml())),
            (GDAL_NO_DATA, TiffField::text(&self.no_data.to_string())),
        ];
        let directory = append_directory(&mut file, fields);
        file[HEADER.len()..][..INLINE_BYTES].copy_from_slice(&(directory as u32).to_le_bytes());
        Ok(file)
    }
}
