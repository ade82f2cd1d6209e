//! SRTM `.hgt` cells.

use crate::{
    format::{
        Decoded,
        archive::compression::{gunzip_within, is_zip, unzip},
        invalid, limits,
    },
    geodesy::Region,
};

pub const VOID: i16 = i16::MIN;
/// Anything further from sea level than this is a void. Tilers write -32768, 32767 and -32767 for one.
const FURTHEST_HEIGHT: u16 = 20_000;
/// The rows of a cell at 30", 15", 9", 6", 3", 2", 1" and 0.5".
const USUAL_ROWS: [usize; 8] = [121, 241, 401, 601, 1201, 1801, 3601, 7201];
/// Far north, cells have their columns this many times further apart than their rows.
const USUAL_THINNING: [usize; 6] = [1, 2, 3, 4, 5, 6];

/// One degree of heights above EGM96, on grid lines from the north-west.
pub struct HgtCell {
    pub columns: usize,
    pub rows: usize,
    /// `None` if neither the file nor its zip entry is named after a corner.
    pub region: Option<Region>,
    /// Row by row; [`VOID`] where there is no height.
    pub samples: Vec<i16>,
}

/// A hemisphere's letter and a number of degrees, as in `S17`.
fn signed_degrees(text: &[u8], positive: u8, negative: u8) -> Option<f64> {
    let (letter, digits) = text.split_first()?;
    if !digits.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let degrees: f64 = std::str::from_utf8(digits).ok()?.parse().ok()?;
    (*letter == positive)
        .then_some(degrees)
        .or((*letter == negative).then_some(-degrees))
}

/// The cell that a name such as `N47E011.hgt` stands for.
pub fn region_from_name(name: &str) -> Option<Region> {
    let name = name.rsplit(['/', '\\']).next()?.to_ascii_uppercase();
    name.as_bytes().windows("N47E011".len()).find_map(|corner| {
        let (lat, lon) = corner.split_at("N47".len());
        let south = signed_degrees(lat, b'N', b'S')?;
        let west = signed_degrees(lon, b'E', b'W')?;
        Region::from_bounds([west, south, west + 1.0, south + 1.0])
    })
}

/// The columns and rows of a cell with this many samples.
fn shape(samples: usize) -> Option<(usize, usize)> {
    let side = samples.isqrt();
    if side * side == samples && side > 1 && (side - 1).is_multiple_of(10) {
        return Some((side, side));
    }
    let shapes = USUAL_ROWS
        .into_iter()
        .flat_map(|rows| USUAL_THINNING.map(|thinning| ((rows - 1) / thinning + 1, rows)));
    shapes
        .into_iter()
        .find(|(columns, rows)| columns * rows == samples)
}

pub fn decode(bytes: &[u8], name: &str) -> Decoded<HgtCell> {
    let mut region = region_from_name(name);
    let mut bytes = gunzip_within(bytes, limits::WHOLE_RASTER)?;
    if is_zip(&bytes) {
        let (inner_name, inner) = unzip(&bytes, ".hgt")?;
        region = region_from_name(&inner_name).or(region);
        bytes = inner.into();
    }
    let (pairs, odd_byte) = bytes.as_chunks();
    let Some((columns, rows)) = shape(pairs.len()).filter(|_| odd_byte.is_empty()) else {
        return invalid(format!(
            "it has {} bytes, and an SRTM cell has a grid of two-byte samples, such as 1201² or 3601²",
            bytes.len()
        ));
    };
    let sample = |pair: &[u8; 2]| {
        let metres = i16::from_be_bytes(*pair);
        if metres.unsigned_abs() > FURTHEST_HEIGHT {
            VOID
        } else {
            metres
        }
    };
    Ok(HgtCell {
        columns,
        rows,
        region,
        samples: pairs.iter().map(sample).collect(),
    })
}

/// The nearest valid sample to a void in one direction.
#[derive(Clone, Copy)]
struct VoidEdge {
    height: i16,
    steps: u16,
}

impl HgtCell {
    /// Every sample; `None` for voids.
    pub fn heights(&self) -> impl Iterator<Item = Option<f32>> {
        self.samples
            .iter()
            .map(|sample| (*sample != VOID).then_some(f32::from(*sample)))
    }

    /// Fills each void with the distance-weighted mean of the nearest valid samples in eight directions. A cell that
    /// is mostly void is the edge of a survey, and is left unchanged.
    pub fn fill_voids(&mut self) {
        const DIRECTIONS: [(isize, isize); 8] = [
            (-1, -1),
            (0, -1),
            (1, -1),
            (-1, 0),
            (1, 0),
            (-1, 1),
            (0, 1),
            (1, 1),
        ];
        if self
            .samples
            .iter()
            .filter(|sample| **sample == VOID)
            .count()
            > self.samples.len() / 4
        {
            return;
        }
        let voids: Vec<usize> = (0..self.samples.len())
            .filter(|index| self.samples[*index] == VOID)
            .collect();
        let mut sums = vec![0.0_f32; voids.len()];
        let mut weights = vec![0.0_f32; voids.len()];
        for (east, south) in DIRECTIONS {
            let step_length = ((east * east + south * south) as f32).sqrt();
            for (void, rim) in self.rims(&voids, east, south).into_iter().enumerate() {
                let Some(VoidEdge { height, steps }) = rim else {
                    continue;
                };
                let weight = 1.0 / (f32::from(steps) * step_length);
                sums[void] += f32::from(height) * weight;
                weights[void] += weight;
            }
        }
        for (void, index) in voids
            .into_iter()
            .enumerate()
            .filter(|(void, _)| weights[*void] > 0.0)
        {
            self.samples[index] = (sums[void] / weights[void]).round() as i16;
        }
    }

    fn rims(&self, voids: &[usize], east: isize, south: isize) -> Vec<Option<VoidEdge>> {
        let offset = south * self.columns as isize + east;
        let mut rims: Vec<Option<VoidEdge>> = vec![None; voids.len()];
        for turn in 0..voids.len() {
            // Visit the voids in the order in which each one's neighbour is already done.
            let void = if offset < 0 {
                turn
            } else {
                voids.len() - 1 - turn
            };
            let next_column = (voids[void] % self.columns).checked_add_signed(east);
            let next = voids[void]
                .checked_add_signed(offset)
                .filter(|next| *next < self.samples.len());
            let Some(next) =
                next.filter(|_| next_column.is_some_and(|column| column < self.columns))
            else {
                continue;
            };
            rims[void] = match voids.binary_search(&next) {
                Ok(neighbour) => rims[neighbour].map(|rim| VoidEdge {
                    steps: rim.steps + 1,
                    ..rim
                }),
                Err(_) => Some(VoidEdge {
                    height: self.samples[next],
                    steps: 1,
                }),
            };
        }
        rims
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::files::{gzip, hgt, zip};

    #[test]
    fn names_give_the_south_west_corner_in_either_case() {
        assert_eq!(
            region_from_name("N10E010/s17w069.hgt.gz").unwrap().bounds(),
            [-69.0, -17.0, -68.0, -16.0]
        );
        assert_eq!(
            region_from_name("N47E011.SRTMGL1.hgt.zip")
                .unwrap()
                .bounds(),
            [11.0, 47.0, 12.0, 48.0]
        );
        assert!(
            region_from_name("alps.hgt").is_none() && region_from_name("N95E011.hgt").is_none()
        );
    }

    #[test]
    fn plain_gzipped_and_zipped_cells_agree() {
        let plain = hgt(|column, row| (column + 2 * row) as i16);
        for (bytes, name) in [
            (gzip(&plain), "N47E011.hgt.gz"),
            (zip("n47e011.HGT", &plain), "a.zip"),
            (plain, "N47E011"),
        ] {
            let cell = decode(&bytes, name).unwrap();
            assert_eq!(
                (
                    cell.heights().nth(100 * 1201 + 5).unwrap(),
                    cell.region.unwrap().south
                ),
                (Some(205.0), 47.0)
            );
        }
    }

    #[test]
    fn other_sizes_are_read_and_either_extreme_is_a_void() {
        for (columns, rows) in [(121, 121), (601, 1201), (1801, 3601)] {
            let mut bytes = 7_i16.to_be_bytes().repeat(columns * rows);
            bytes[..4].copy_from_slice(&[0x7f, 0xff, 0x80, 0x01]);
            let cell = decode(&bytes, "").unwrap();
            assert_eq!((cell.columns, cell.rows), (columns, rows));
            assert_eq!(
                cell.heights().take(3).collect::<Vec<_>>(),
                [None, None, Some(7.0)]
            );
        }
        assert!(decode(&[0; 2 * 1200 * 1201], "").is_err());
    }

    #[test]
    fn a_void_in_a_slope_is_filled_with_the_slope() {
        let in_void = |column, row| (100..140).contains(&column) && (50..70).contains(&row);
        let mut cell = decode(
            &hgt(|x, y| {
                if in_void(x, y) {
                    VOID
                } else {
                    (x * 3 + y) as i16
                }
            }),
            "",
        )
        .unwrap();
        assert_eq!(cell.heights().nth(55 * 1201 + 110).unwrap(), None);
        cell.fill_voids();
        assert_eq!(cell.heights().nth(55 * 1201 + 110).unwrap(), Some(385.0));
    }
}
