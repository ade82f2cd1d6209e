//! Cesium's heightmap-1.0.

use super::{MeshTile, SPAN, grid_triangles};
use crate::format::{Decoded, invalid, reader::ByteReader};

const CELLS: u32 = 64;
const SAMPLES: u32 = (CELLS + 1) * (CELLS + 1);
/// A stored height counts fifths of a metre, starting 1000 m below sea level.
const UNITS_PER_METRE: f32 = 5.0;
const LOWEST: f32 = -1000.0;
const WATER_MASK_BYTES: usize = 256 * 256;

/// The file has the southern children in the low bits; quadrants start in the north.
fn quadrants(child_mask: u8) -> u8 {
    let southern = child_mask & 0b11;
    let northern = (child_mask >> 2) & 0b11;
    northern | (southern << 2)
}

pub fn decode(bytes: &[u8]) -> Decoded<MeshTile> {
    let mut reader = ByteReader { rest: bytes };
    let heights: Vec<f32> = reader
        .numbers(SAMPLES as usize, 2, "heights")?
        .map(|raw| raw as f32 / UNITS_PER_METRE + LOWEST)
        .collect();
    let [mask] = reader.array("child mask")?;
    if !matches!(reader.rest.len(), 0 | 1 | WATER_MASK_BYTES) {
        return invalid("its water mask is neither 1 nor 65536 bytes");
    }
    let along = |step: u32| ((step * u32::from(SPAN) + CELLS / 2) / CELLS) as u16;
    Ok(MeshTile {
        min_height: heights.iter().copied().fold(f32::MAX, f32::min),
        max_height: heights.iter().copied().fold(f32::MIN, f32::max),
        uv: (0..SAMPLES)
            .map(|index| {
                let column = index % (CELLS + 1);
                let row = index / (CELLS + 1);
                [along(column), along(CELLS - row)]
            })
            .collect(),
        heights,
        triangles: grid_triangles(CELLS).collect(),
        water: (!reader.rest.is_empty()).then(|| reader.rest.to_vec()),
        children: Some(quadrants(mask)),
        ..MeshTile::default()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{geodesy::TileId, testing::files};

    #[test]
    fn the_first_row_is_north_and_the_mask_starts_south_west() {
        let tile = decode(&files::heightmap(TileId::new(0, 0, 0), 0b0001, |_, lat| {
            lat * 10.0
        }))
        .unwrap();
        assert_eq!((tile.uv[0], tile.heights[0]), ([0, SPAN], 900.0));
        assert_eq!((tile.min_height, tile.children), (-900.0, Some(0b0100)));
    }
}
