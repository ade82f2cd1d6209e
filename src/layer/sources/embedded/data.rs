//! The files of the built-in Earth, decoded when first needed. `assets/README.md` describes the files.

use std::sync::LazyLock;

use image::RgbImage;

use crate::{
    format::raster::packed::{self, PackedGrid},
    geodesy::{HeightRange, Region},
};

pub const TERRAIN_CREDIT: &str = "NOAA ETOPO5, NGA EGM96, Natural Earth";
pub const IMAGERY_CREDIT: &str = "NASA Earth Observatory";

pub const HEIGHTS_PER_DEGREE: f64 = 12.0;
/// Heights within this many metres of sea level are stored exactly, and those beyond in steps.
const EXACT_WITHIN: f32 = 40.0;
const SEABED_STEP: f32 = 32.0;
const LAND_STEP: f32 = 4.0;
/// The code of a depth of 1000 m. The steps under it are larger.
const DEEP_SEA_CODE: f32 = -70.0;
const DEEP_SEA_STEP: f32 = 128.0;
const GEOID_STEPS_PER_METRE: f32 = 20.0;

/// Metres at grid lines, from 90°N and 180°W.
pub struct HeightGrid {
    grid: PackedGrid,
    metres: fn(f32) -> f32,
}

#[expect(
    clippy::expect_used,
    reason = "the files are compiled in, and a test decodes them"
)]
pub fn sound<T>(decoded: Result<T, impl std::fmt::Debug>) -> T {
    decoded.expect("a built-in file is damaged")
}

/// Heights above sea level.
pub static HEIGHTS: LazyLock<HeightGrid> = LazyLock::new(|| HeightGrid {
    grid: sound(packed::decode(include_bytes!(
        "../../../../assets/etopo5.grid"
    ))),
    metres: |code| {
        let exact = code.clamp(-EXACT_WITHIN, EXACT_WITHIN);
        let step = if code < 0.0 { SEABED_STEP } else { LAND_STEP };
        let deep = (code - DEEP_SEA_CODE).min(0.0);
        exact + (code - deep - exact) * step + deep * DEEP_SEA_STEP
    },
});

/// The height of sea level above the ellipsoid.
pub static GEOID: LazyLock<HeightGrid> = LazyLock::new(|| HeightGrid {
    grid: sound(packed::decode(include_bytes!(
        "../../../../assets/egm96.grid"
    ))),
    metres: |code| code / GEOID_STEPS_PER_METRE,
});

/// Colours at pixel centres.
pub static IMAGERY: LazyLock<RgbImage> = LazyLock::new(|| {
    sound(image::load_from_memory(include_bytes!(
        "../../../../assets/blue-marble.jpg"
    )))
    .into_rgb8()
});

impl HeightGrid {
    pub fn per_degree(&self) -> f64 {
        self.grid.columns as f64 / 360.0
    }

    /// Columns wrap round the globe and rows stop at the poles.
    #[inline]
    pub fn at(&self, column: i32, row: i32) -> f32 {
        let width = self.grid.columns as i32;
        let height = self.grid.rows as i32;
        let column = if (0..width).contains(&column) {
            column
        } else {
            column.rem_euclid(width)
        };
        (self.metres)(self.grid.codes[(row.clamp(0, height - 1) * width + column) as usize].into())
    }

    pub fn interpolate(&self, lon: f64, lat: f64) -> f32 {
        let x = (lon + 180.0) * self.per_degree();
        let y = (90.0 - lat) * self.per_degree();
        let column = x.floor() as i32;
        let row = y.floor() as i32;
        let east = (x - f64::from(column)) as f32;
        let south = (y - f64::from(row)) as f32;
        let along = |row| self.at(column, row) * (1.0 - east) + self.at(column + 1, row) * east;
        along(row) * (1.0 - south) + along(row + 1) * south
    }

    /// The span of the samples at the corners of every cell that a region touches, and `margin` more all round.
    pub fn span(&self, region: &Region, margin: i32) -> HeightRange {
        let width = self.grid.columns as i32;
        let height = self.grid.rows as i32;
        let lines = |from: f64, to: f64| {
            (from * self.per_degree()).floor() as i32 - margin
                ..=(to * self.per_degree()).ceil() as i32 + margin
        };
        let columns = lines(region.west + 180.0, region.east + 180.0);
        let first = columns.start().rem_euclid(width) as usize;
        let count = columns.count().min(width as usize);
        let mut min = i16::MAX;
        let mut max = i16::MIN;
        for row in lines(90.0 - region.north, 90.0 - region.south) {
            let line =
                &self.grid.codes[(row.clamp(0, height - 1) * width) as usize..][..width as usize];
            let before_the_antimeridian = &line[first..(first + count).min(line.len())];
            let after_it = &line[..count - before_the_antimeridian.len()];
            for part in [before_the_antimeridian, after_it] {
                min = part.iter().copied().fold(min, i16::min);
                max = part.iter().copied().fold(max, i16::max);
            }
        }
        HeightRange::new((self.metres)(min.into()), (self.metres)(max.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn famous_places_have_their_heights() {
        assert!(
            (4500.0..5500.0).contains(&HEIGHTS.interpolate(88.0, 33.0)),
            "Tibet"
        );
        assert!(
            HEIGHTS.interpolate(142.2, 11.35) < -9000.0,
            "the Mariana Trench"
        );
        assert!(
            (GEOID.interpolate(78.75, 4.75) + 107.0).abs() < 0.2,
            "the low south of India"
        );
        assert!((GEOID.interpolate(0.0, 0.0) - 17.16).abs() < 0.05);
        assert_eq!(IMAGERY.dimensions(), (5400, 2700));
    }
}
