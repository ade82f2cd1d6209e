//! Writes plain GeoTIFFs of any size. Those with other features are in `tests/rasters`, as GDAL wrote them.

const WIDTH: u16 = 256;
const HEIGHT: u16 = 257;
const BITS_PER_SAMPLE: u16 = 258;
const STRIP_OFFSETS: u16 = 273;
const ROWS_PER_STRIP: u16 = 278;
const STRIP_BYTES: u16 = 279;
const SAMPLE_FORMAT: u16 = 339;
const PIXEL_SCALE: u16 = 33550;
const TIE_POINT: u16 = 33922;
const GEO_KEYS: u16 = 34735;

const SHORT: u16 = 3;
const LONG: u16 = 4;
const DOUBLE: u16 = 12;
const FLOATS: u16 = 3;

/// A header, and then two keys: the model is geographic, and its system is WGS84.
const KEYS: [[u16; 4]; 3] = [[1, 1, 0, 2], [1024, 0, 1, 2], [2048, 0, 1, 4326]];
/// Values that fit in this many bytes stand in the directory. The others follow it, from this offset.
const INLINE_BYTES: usize = 4;
const VALUES_AT: u32 = 256;

struct Field {
    tag: u16,
    kind: u16,
    count: usize,
    bytes: Vec<u8>,
}

impl Field {
    fn new<const SIZE: usize>(
        tag: u16,
        kind: u16,
        values: impl ExactSizeIterator<Item = [u8; SIZE]>,
    ) -> Self {
        Self {
            tag,
            kind,
            count: values.len(),
            bytes: values.flatten().collect(),
        }
    }

    fn shorts(tag: u16, values: &[u16]) -> Self {
        Self::new(tag, SHORT, values.iter().map(|value| value.to_le_bytes()))
    }

    fn longs(tag: u16, values: &[u32]) -> Self {
        Self::new(tag, LONG, values.iter().map(|value| value.to_le_bytes()))
    }

    fn doubles(tag: u16, values: &[f64]) -> Self {
        Self::new(tag, DOUBLE, values.iter().map(|value| value.to_le_bytes()))
    }
}

fn header_and_directory(fields: Vec<Field>) -> Vec<u8> {
    let mut file = b"II*\0\x08\0\0\0".to_vec();
    let mut values = Vec::new();
    file.extend((fields.len() as u16).to_le_bytes());
    for mut field in fields {
        file.extend(field.tag.to_le_bytes());
        file.extend(field.kind.to_le_bytes());
        file.extend((field.count as u32).to_le_bytes());
        if field.bytes.len() > INLINE_BYTES {
            file.extend((VALUES_AT + values.len() as u32).to_le_bytes());
            values.extend(field.bytes);
        } else {
            field.bytes.resize(INLINE_BYTES, 0);
            file.extend(field.bytes);
        }
    }
    file.resize(VALUES_AT as usize, 0);
    file.extend(values);
    file
}

/// Uncompressed floats in strips of one row, after the directory. `corner` is the north-west one, in degrees.
pub fn geotiff(
    side: u32,
    corner: [f64; 2],
    degrees_per_pixel: f64,
    has_system: bool,
    height: impl Fn(u32, u32) -> f32,
) -> Vec<u8> {
    let mut file = geotiff_header(side, corner, degrees_per_pixel, has_system);
    file.extend(
        (0..side * side).flat_map(|index| height(index % side, index / side).to_le_bytes()),
    );
    file
}

/// All of such a file but its pixels.
pub fn geotiff_header(
    side: u32,
    corner: [f64; 2],
    degrees_per_pixel: f64,
    has_system: bool,
) -> Vec<u8> {
    let row_bytes = side * 4;
    // That leaves room for an offset and a length for each strip, and for the small values.
    let pixels_at = 2 * VALUES_AT + 8 * side;
    let offsets: Vec<_> = (0..side).map(|row| pixels_at + row * row_bytes).collect();
    let keys = if has_system { &KEYS[..] } else { &KEYS[..1] };
    let mut file = header_and_directory(vec![
        Field::longs(WIDTH, &[side]),
        Field::longs(HEIGHT, &[side]),
        Field::shorts(BITS_PER_SAMPLE, &[32]),
        Field::longs(STRIP_OFFSETS, &offsets),
        Field::longs(ROWS_PER_STRIP, &[1]),
        Field::longs(STRIP_BYTES, &vec![row_bytes; side as usize]),
        Field::shorts(SAMPLE_FORMAT, &[FLOATS]),
        Field::doubles(PIXEL_SCALE, &[degrees_per_pixel, degrees_per_pixel, 0.0]),
        Field::doubles(TIE_POINT, &[0.0, 0.0, 0.0, corner[0], corner[1], 0.0]),
        Field::shorts(GEO_KEYS, keys.as_flattened()),
    ]);
    file.resize(pixels_at as usize, 0);
    file
}
