//! The files of the built-in Earth, decoded when first needed. `assets/README.md` describes the files.

use std::sync::LazyLock;

use image::{DynamicImage, ImageBuffer, Luma, RgbImage};

use crate::geodesy::{Region, Span};

pub const TERRAIN_CREDIT: &str = "NOAA ETOPO5, NGA EGM96";
pub const IMAGERY_CREDIT: &str = "NASA Earth Observatory";

/// Metres at grid lines, from 90°N and 180°W.
pub struct HeightGrid {
    codes: ImageBuffer<Luma<u16>, Vec<u16>>,
    metres: fn(f32) -> f32,
}

#[expect(
    clippy::expect_used,
    reason = "the files are compiled in, and a test decodes them"
)]
fn picture(bytes: &[u8]) -> DynamicImage {
    image::load_from_memory(bytes).expect("an embedded picture is damaged")
}

/// Heights above sea level.
pub static HEIGHTS: LazyLock<HeightGrid> = LazyLock::new(|| HeightGrid {
    codes: picture(include_bytes!("../../../assets/etopo5.png")).into_luma16(),
    metres: |code| {
        if code < 10_900.0 {
            (code - 10_900.0) * 20.0 - 100.0
        } else {
            code - 11_000.0
        }
    },
});

/// The height of sea level above the ellipsoid.
pub static GEOID: LazyLock<HeightGrid> = LazyLock::new(|| HeightGrid {
    codes: picture(include_bytes!("../../../assets/egm96.png")).into_luma16(),
    metres: |code| code / 20.0 - 110.0,
});

/// Colours at pixel centres.
pub static IMAGERY: LazyLock<RgbImage> =
    LazyLock::new(|| picture(include_bytes!("../../../assets/blue-marble.jpg")).into_rgb8());

impl HeightGrid {
    pub fn per_degree(&self) -> f64 {
        f64::from(self.codes.width()) / 360.0
    }

    /// Columns wrap round the globe and rows stop at the poles.
    #[inline]
    pub fn at(&self, column: i32, row: i32) -> f32 {
        let width = self.codes.width() as i32;
        let height = self.codes.height() as i32;
        let column = if (0..width).contains(&column) {
            column
        } else {
            column.rem_euclid(width)
        };
        (self.metres)(
            self.codes.as_raw()[(row.clamp(0, height - 1) * width + column) as usize].into(),
        )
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
    pub fn span(&self, region: &Region, margin: i32) -> Span {
        let width = self.codes.width() as i32;
        let height = self.codes.height() as i32;
        let lines = |from: f64, to: f64| {
            (from * self.per_degree()).floor() as i32 - margin
                ..=(to * self.per_degree()).ceil() as i32 + margin
        };
        let columns = lines(region.west + 180.0, region.east + 180.0);
        let first = columns.start().rem_euclid(width) as usize;
        let count = columns.count().min(width as usize);
        let mut least = u16::MAX;
        let mut most = u16::MIN;
        for row in lines(90.0 - region.north, 90.0 - region.south) {
            let line = &self.codes.as_raw()[(row.clamp(0, height - 1) * width) as usize..]
                [..width as usize];
            let before_the_antimeridian = &line[first..(first + count).min(line.len())];
            let after_it = &line[..count - before_the_antimeridian.len()];
            for part in [before_the_antimeridian, after_it] {
                least = part.iter().copied().fold(least, u16::min);
                most = part.iter().copied().fold(most, u16::max);
            }
        }
        Span::new((self.metres)(least.into()), (self.metres)(most.into()))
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
