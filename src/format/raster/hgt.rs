//! SRTM `.hgt` cells.

use crate::{
    format::{
        Decoded,
        archive::compression::{gunzip, is_zip, unzip},
        invalid,
    },
    geodesy::Region,
};

const VOID: i16 = i16::MIN;

/// One degree of heights above EGM96, on grid lines from the north-west.
pub struct Cell {
    pub side: usize,
    /// `None` if neither the file nor its zip entry is named after a corner.
    pub region: Option<Region>,
    samples: Vec<i16>,
}

/// The cell that a name such as `N47E011.hgt` stands for.
pub fn region_from_name(name: &str) -> Option<Region> {
    let name = name.rsplit(['/', '\\']).next()?.to_ascii_uppercase();
    name.as_bytes().windows(7).find_map(|corner| {
        let signed = |part: &[u8], letters: &[u8; 2]| {
            let degrees = part[1..].iter().try_fold(0, |sum, digit| {
                Some(sum * 10 + char::from(*digit).to_digit(10)?)
            })?;
            Some(
                f64::from(degrees)
                    * [1.0, -1.0][letters.iter().position(|letter| *letter == part[0])?],
            )
        };
        let (south, west) = (signed(&corner[..3], b"NS")?, signed(&corner[3..], b"EW")?);
        Region::from_bounds([west, south, west + 1.0, south + 1.0])
    })
}

pub fn decode(bytes: &[u8], name: &str) -> Decoded<Cell> {
    let mut region = region_from_name(name);
    let mut bytes = gunzip(bytes)?;
    if is_zip(&bytes) {
        let (inner_name, inner) = unzip(&bytes, ".hgt")?;
        (region, bytes) = (region_from_name(&inner_name).or(region), inner.into());
    }
    let Some(side) = [1201, 3601]
        .into_iter()
        .find(|side| side * side * 2 == bytes.len())
    else {
        return invalid(format!(
            "it has {} bytes, and an SRTM cell has 1201² or 3601² two-byte samples",
            bytes.len()
        ));
    };
    Ok(Cell {
        side,
        region,
        samples: bytes
            .as_chunks()
            .0
            .iter()
            .map(|pair| i16::from_be_bytes(*pair))
            .collect(),
    })
}

impl Cell {
    pub fn height(&self, column: usize, row: usize) -> Option<f32> {
        Some(self.samples[row * self.side + column])
            .filter(|sample| *sample != VOID)
            .map(f32::from)
    }

    /// Every sample; `None` for voids.
    pub fn heights(&self) -> impl Iterator<Item = Option<f32>> {
        (0..self.samples.len()).map(|index| self.height(index % self.side, index / self.side))
    }

    /// Spans each void from its rim: the mean of the nearest ground in eight directions, weighted by closeness.
    pub fn fill_voids(&mut self) {
        let voids: Vec<usize> = (0..self.samples.len())
            .filter(|index| self.samples[*index] == VOID)
            .collect();
        let mut sums = vec![(0.0_f32, 0.0_f32); voids.len()];
        // For each void: the height of the nearest ground in the current direction, and the steps to it.
        let mut nearest: Vec<Option<(i16, u16)>> = vec![None; voids.len()];
        for (east, south) in [
            (-1, -1),
            (0, -1),
            (1, -1),
            (-1, 0),
            (1, 0),
            (-1, 1),
            (0, 1),
            (1, 1),
        ] {
            let offset = south * self.side as isize + east;
            for step in 0..voids.len() {
                let at = if offset < 0 {
                    step
                } else {
                    voids.len() - 1 - step
                };
                let inside = (voids[at] % self.side)
                    .checked_add_signed(east)
                    .is_some_and(|column| column < self.side);
                let next = voids[at]
                    .checked_add_signed(offset)
                    .filter(|next| inside && *next < self.samples.len());
                nearest[at] = next.and_then(|next| match self.samples[next] {
                    VOID => nearest[voids.binary_search(&next).ok()?]
                        .map(|(height, steps)| (height, steps + 1)),
                    height => Some((height, 1)),
                });
                if let Some((height, steps)) = nearest[at] {
                    let weight =
                        1.0 / (f32::from(steps) * ((east * east + south * south) as f32).sqrt());
                    sums[at] = (sums[at].0 + f32::from(height) * weight, sums[at].1 + weight);
                }
            }
        }
        for (index, (sum, weight)) in voids
            .into_iter()
            .zip(sums)
            .filter(|(_, (_, weight))| *weight > 0.0)
        {
            self.samples[index] = (sum / weight).round() as i16;
        }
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
                (cell.height(5, 100), cell.region.unwrap().south),
                (Some(205.0), 47.0)
            );
        }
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
        assert_eq!(cell.height(110, 55), None);
        cell.fill_voids();
        assert_eq!(cell.height(110, 55), Some(385.0));
    }
}
