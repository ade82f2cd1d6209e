//! The built-in file of coasts, lake shores and rivers. `assets/README.md` describes the format.

use flate2::read::ZlibDecoder;
use glam::{I64Vec2, Vec2};

use super::{
    Decoded, archive::compression::read_bounded, invalid, limits, reader::ByteReader, unsupported,
};

const MAGIC: &[u8; 4] = b"HWAT";
const VERSION: u32 = 1;
const STEPS_PER_DEGREE: f32 = 1000.0;

/// Lengths and levels are metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LineKind {
    Coast,
    Lake { level: i16 },
    River { width: i16 },
}

/// The vertices of all the lines, end to end. A shore repeats its first vertex.
#[derive(Default)]
pub struct WaterLines {
    /// Longitudes and latitudes.
    pub vertices: Vec<Vec2>,
    /// The kind of the segment that ends at each vertex; `None` where a line starts.
    pub kinds: Vec<Option<LineKind>>,
}

fn signed(reader: &mut ByteReader) -> Decoded<i64> {
    let zigzag = reader.varint("lines")?;
    Ok((zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed())
}

/// A line's kind, and its number of vertices.
fn header(reader: &mut ByteReader) -> Decoded<(LineKind, i64)> {
    let kind = match (signed(reader)?, signed(reader)? as i16) {
        (0, _) => LineKind::Coast,
        (1, level) => LineKind::Lake { level },
        (2, width) => LineKind::River { width },
        _ => return invalid("it has a line of an unknown kind"),
    };
    Ok((kind, signed(reader)?))
}

/// Cuts a line's corners, by Chaikin's method. Its ends stay, and so do the corners on the map's edge.
fn rounded(line: &[Vec2]) -> Vec<Vec2> {
    const CUT: f32 = 0.25;
    /// In degrees. A corner is cut no further, and not at all if it turns by less than the next constant's radians.
    const LONGEST_CUT: f32 = 0.02;
    const SLIGHT_TURN: f32 = 0.25;
    let mut rounded: Vec<_> = line.first().into_iter().copied().collect();
    for &[before, corner, after] in line.array_windows() {
        let is_on_edge = corner.x.abs() == 180.0 || corner.y.abs() == 90.0;
        if is_on_edge || (corner - before).angle_to(after - corner).abs() < SLIGHT_TURN {
            rounded.push(corner);
        } else {
            rounded.extend(
                [before, after]
                    .map(|end| corner + ((end - corner) * CUT).clamp_length_max(LONGEST_CUT)),
            );
        }
    }
    rounded.extend(line.last());
    rounded
}

pub fn decode(bytes: &[u8]) -> Decoded<WaterLines> {
    let mut reader = ByteReader { rest: bytes };
    if &reader.array("magic number")? != MAGIC || reader.u32("version")? != VERSION {
        return unsupported("it is not version 1 of a file of shores");
    }
    let count = reader.u32("count of lines")?;
    let body = read_bounded(
        ZlibDecoder::new(reader.rest),
        "deflated",
        limits::DECOMPRESSED,
    )?;
    let mut reader = ByteReader { rest: &body };
    let headers: Vec<_> = (0..count)
        .map(|_| header(&mut reader))
        .collect::<Decoded<_>>()?;
    let mut lines = WaterLines::default();
    let mut place = I64Vec2::ZERO;
    for (kind, vertices) in headers {
        let mut line = Vec::new();
        for _ in 0..vertices {
            place += I64Vec2::new(signed(&mut reader)?, signed(&mut reader)?);
            line.push(place.as_vec2() / STEPS_PER_DEGREE);
        }
        line = rounded(&line);
        if matches!(kind, LineKind::River { .. }) {
            line = rounded(&line);
        }
        lines
            .kinds
            .extend((0..line.len()).map(|vertex| (vertex > 0).then_some(kind)));
        lines.vertices.append(&mut line);
    }
    Ok(lines)
}
