//! The compressed grids that are built into the program. `assets/README.md` describes the format.
//!
//! Each sample is predicted from six earlier ones, and only the residual is stored, deflated.

use flate2::read::ZlibDecoder;

use crate::format::{
    Decoded, FormatError, archive::compression::read_bounded, invalid, limits, reader::ByteReader,
    unsupported,
};

const MAGIC: &[u8; 4] = b"HGRD";
const VERSION: u32 = 1;
const NEIGHBOURS: usize = 6;
/// The weights are in 64ths.
const WEIGHT_BITS: u32 = 6;
/// Marks a residual that does not fit in a byte. Those residuals follow the bytes, in order.
const ESCAPE: i8 = i8::MIN;
/// Zeros before and after each row, for the neighbours that lie outside the grid.
const PADDING: usize = 2;

pub struct PackedGrid {
    pub columns: usize,
    pub rows: usize,
    /// Row by row from the north-west.
    pub codes: Vec<i16>,
}

/// The weight of each neighbour in a sample's prediction.
struct Weights {
    west: i32,
    second_west: i32,
    north_west: i32,
    north: i32,
    north_east: i32,
    second_north: i32,
}

impl Weights {
    fn read(reader: &mut ByteReader) -> Decoded<Self> {
        let mut weights = [0; NEIGHBOURS];
        for weight in &mut weights {
            *weight = i16::from_le_bytes(reader.array("weights")?).into();
        }
        let [
            west,
            second_west,
            north_west,
            north,
            north_east,
            second_north,
        ] = weights;
        Ok(Self {
            west,
            second_west,
            north_west,
            north,
            north_east,
            second_north,
        })
    }

    /// The part of each prediction in a row that comes from the two padded rows above it, with half a unit to round.
    fn share_of_above(&self, above: &[i16], second_above: &[i16], out: &mut [i32]) {
        let neighbours = above[PADDING - 1..]
            .windows(3)
            .zip(&second_above[PADDING..]);
        for (out, (near, far)) in out.iter_mut().zip(neighbours) {
            *out = self.north_west * i32::from(near[0])
                + self.north * i32::from(near[1])
                + self.north_east * i32::from(near[2])
                + self.second_north * i32::from(*far)
                + (1 << (WEIGHT_BITS - 1));
        }
    }
}

pub fn decode(bytes: &[u8]) -> Decoded<PackedGrid> {
    let mut reader = ByteReader { rest: bytes };
    if &reader.array("magic number")? != MAGIC {
        return invalid("it is not a packed grid");
    }
    if reader.u32("version")? != VERSION {
        return unsupported("it is a packed grid of a later version");
    }
    let columns = reader.u32("size")? as usize;
    let rows = reader.u32("size")? as usize;
    let weights = Weights::read(&mut reader)?;
    let body = read_bounded(
        ZlibDecoder::new(reader.rest),
        "deflated",
        limits::DECOMPRESSED,
    )?;
    let (small_misses, large_misses) = body
        .split_at_checked(columns.saturating_mul(rows))
        .filter(|(small_misses, _)| !small_misses.is_empty())
        .ok_or(FormatError::Truncated("samples"))?;

    let mut large_misses = ByteReader { rest: large_misses };
    let mut codes = Vec::with_capacity(small_misses.len());
    let mut above = vec![0; columns + 2 * PADDING];
    let mut line = above.clone();
    let mut predictions = vec![0; columns];
    for misses in small_misses.chunks(columns) {
        // Until it is filled, `line` holds the row before `above`.
        weights.share_of_above(&above, &line, &mut predictions);
        let mut west = 0;
        let mut second_west = 0;
        for ((code, miss), share_of_above) in
            line[PADDING..].iter_mut().zip(misses).zip(&predictions)
        {
            let miss = match miss.cast_signed() {
                ESCAPE => i16::from_le_bytes(large_misses.array("large misses")?),
                small => small.into(),
            };
            let prediction =
                share_of_above + weights.west * west + weights.second_west * second_west;
            *code = ((prediction >> WEIGHT_BITS) as i16).wrapping_add(miss);
            second_west = west;
            west = i32::from(*code);
        }
        codes.extend_from_slice(&line[PADDING..][..columns]);
        std::mem::swap(&mut above, &mut line);
    }
    Ok(PackedGrid {
        columns,
        rows,
        codes,
    })
}
