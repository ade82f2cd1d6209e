//! DTED: one degree of heights above sea level, stored as columns from south to north.

use glam::DVec2;

use super::grid::{Grid, GridHeader, size_of};
use crate::format::{
    Decoded, FormatError,
    archive::compression::{gunzip_within, gunzipped_start},
    invalid, limits,
    reader::ByteReader,
};

/// The user header label, and the volume and file labels that a tape puts before it, each have this many bytes.
const LABEL_BYTES: usize = 80;
/// That label, the data set's identification and its accuracy, together.
const HEADER_BYTES: usize = LABEL_BYTES + 648 + 2700;
/// Offsets from the start of the user header label.
const ORIGIN_AT: [usize; 2] = [4, 12];
const INTERVAL_AT: [usize; 2] = [20, 24];
const COUNT_AT: [usize; 2] = [47, 51];
const DATUM_AT: usize = LABEL_BYTES + 144;
const INTERVALS_PER_DEGREE: f64 = 36_000.0;
const COLUMN_SENTINEL: u8 = 0xaa;
const CHECKSUM_BYTES: usize = 4;
const VOID: i16 = -32_767;
/// A height below this many metres was written as two's complement, and not as a sign and a magnitude.
const LOWEST: i16 = -16_000;

/// The bytes from the user header label on.
fn from_label(mut bytes: &[u8]) -> Option<&[u8]> {
    for tape_label in [b"VOL", b"HDR"] {
        if bytes.starts_with(tape_label) {
            bytes = bytes.get(LABEL_BYTES..)?;
        }
    }
    bytes.starts_with(b"UHL1").then_some(bytes)
}

pub fn is_dted(start: &[u8]) -> bool {
    from_label(&gunzipped_start(start)).is_some()
}

fn digits(label: &[u8], at: usize, count: usize) -> Option<f64> {
    let number: u32 = str::from_utf8(label.get(at..at + count)?)
        .ok()?
        .trim()
        .parse()
        .ok()?;
    Some(number.into())
}

/// Reads `DDDMMSSH`.
fn angle(label: &[u8], at: usize) -> Option<f64> {
    let degrees = digits(label, at, 3)?
        + digits(label, at + 3, 2)? / 60.0
        + digits(label, at + 5, 2)? / 3600.0;
    match label.get(at + 7)? {
        b'N' | b'E' => Some(degrees),
        b'S' | b'W' => Some(-degrees),
        _ => None,
    }
}

/// Reads the header from the file's first bytes.
pub fn header(start: &[u8]) -> Decoded<GridHeader> {
    let start = gunzipped_start(start);
    let label = from_label(&start).unwrap_or_default();
    let pair = |[x, y]: [Option<f64>; 2]| {
        let both = x.zip(y).map(DVec2::from);
        both.ok_or_else(|| FormatError::Invalid("its DTED header is damaged".into()))
    };
    let south_west = pair(ORIGIN_AT.map(|at| angle(label, at)))?;
    let spacing = pair(INTERVAL_AT.map(|at| digits(label, at, 4)))? / INTERVALS_PER_DEGREE;
    let counts = pair(COUNT_AT.map(|at| digits(label, at, 4)))?;
    let corner = south_west + spacing * DVec2::new(-0.5, counts.y - 0.5);
    let is_on_wgs72 = label
        .get(DATUM_AT..)
        .is_some_and(|datum| datum.starts_with(b"WGS72"));
    Ok(GridHeader {
        crs: Some(
            if is_on_wgs72 {
                "EPSG:4322"
            } else {
                "EPSG:4326"
            }
            .into(),
        ),
        no_data: Some(VOID.into()),
        ..GridHeader::north_up(size_of(counts.x, counts.y)?, corner, spacing)?
    })
}

fn height(bytes: [u8; 2]) -> i16 {
    let as_written = i16::from_be_bytes(bytes);
    match -(as_written & i16::MAX) {
        _ if as_written >= 0 => as_written,
        negative @ (VOID | LOWEST..) => negative,
        _ => as_written,
    }
}

/// A partial cell leaves columns out, so each is placed by its own number.
pub fn decode(bytes: &[u8]) -> Decoded<Grid> {
    const WHAT: &str = "heights";
    let bytes = gunzip_within(bytes, limits::WHOLE_RASTER)?;
    let header = header(&bytes)?;
    let [columns, rows] = header.size.as_usizevec2().to_array();
    let mut input = ByteReader {
        rest: from_label(&bytes).unwrap_or_default(),
    };
    input.bytes(HEADER_BYTES, "header")?;
    let mut samples = vec![f32::from(VOID); header.sample_count()?];
    // A tape pads the file, so reading ends with the last column.
    for _ in 0..columns {
        let [sentinel, _, _, _, high, low, _, _] = input.array(WHAT)?;
        let column = usize::from(u16::from_be_bytes([high, low]));
        if sentinel != COLUMN_SENTINEL || column >= columns {
            return invalid("a column of its heights is damaged");
        }
        let (heights, _) = input.bytes(2 * rows, WHAT)?.as_chunks();
        for (row, stored) in (0..rows).rev().zip(heights) {
            samples[row * columns + column] = height(*stored).into();
        }
        input.bytes(CHECKSUM_BYTES, WHAT)?;
        if column == columns - 1 {
            break;
        }
    }
    Ok(Grid { header, samples })
}
