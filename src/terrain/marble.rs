//! Samples the embedded imagery, which also lies under every regional source.

use glam::Vec4;

use super::{
    lattice::{Lattice, texture_cells},
    resample::{Filter, resample},
};
use crate::{geodesy::Region, source::embedded::IMAGERY};

pub const COLOURS_PER_DEGREE: f64 = 15.0;
/// Rows in a texture with a shore in it, however few pixels lie under it.
const SHORE_TEXELS: usize = 128;
/// The wetness at which the shore is drawn. Above a half, so that islands of one pixel survive.
const SHORE: f32 = 0.6;

/// From 0 for land to 1 for sea, which is all that is clearly blue.
fn wetness(colour: Vec4) -> f32 {
    ((colour.z - colour.x.max(colour.y)) / (colour.z + 10.0) / 0.3).clamp(0.0, 1.0)
}

fn sample(lattice: &Lattice, filter: Filter, value: impl Fn(Vec4) -> Vec4) -> Vec<Vec4> {
    let (width, height) = (IMAGERY.width() as i32, IMAGERY.height() as i32);
    let columns = filter.taps(
        lattice
            .lons
            .iter()
            .map(|lon| (lon + 180.0) * COLOURS_PER_DEGREE - 0.5),
    );
    let rows = filter.taps(
        lattice
            .lats
            .iter()
            .map(|lat| (90.0 - lat) * COLOURS_PER_DEGREE - 0.5),
    );
    resample(&columns, &rows, |row, first, out: &mut [Vec4]| {
        let line = &IMAGERY.as_raw().as_chunks().0[(row.clamp(0, height - 1) * width) as usize..]
            [..width as usize];
        let pixels = line[first.rem_euclid(width) as usize..]
            .iter()
            .chain(line.iter().cycle());
        out.iter_mut().zip(pixels).for_each(|(out, &[r, g, b])| {
            *out = value(Vec4::new(r.into(), g.into(), b.into(), 1.0))
        });
    })
}

/// Colours, with their wetness in `w`.
fn blurred(lattice: &Lattice) -> Vec<Vec4> {
    sample(lattice, Filter::SmoothAveraging, |colour| {
        colour.with_w(wetness(colour))
    })
}

fn has_shore(blurred: &[Vec4]) -> bool {
    blurred.iter().any(|texel| texel.w < SHORE + 0.05)
        && blurred.iter().any(|texel| texel.w > SHORE - 0.05)
}

/// The size of a tile's texture, up to `most` texels a side.
pub fn texture_size(region: &Region, most: usize) -> [usize; 2] {
    let size = texture_cells(region, COLOURS_PER_DEGREE, most);
    let needs_more = size[1] < SHORE_TEXELS && has_shore(&blurred(&Lattice::new(region, size, 0)));
    if needs_more {
        texture_cells(region, f64::MAX, SHORE_TEXELS)
    } else {
        size
    }
}

/// sRGB from 0 to 255. When magnified, land and sea are blurred apart, so that the shore stays a crisp curve.
pub fn colours(lattice: &Lattice) -> Vec<Vec4> {
    let pixels_per_texel = ((lattice.lats[0] - lattice.lats[1]) * COLOURS_PER_DEGREE) as f32;
    if pixels_per_texel > 0.4 {
        return sample(lattice, Filter::Sharp, |colour| colour);
    }
    let weighted = |share: fn(f32) -> f32| {
        sample(lattice, Filter::SmoothAveraging, |colour| {
            colour * (share(wetness(colour)).powi(3) + 1e-3)
        })
    };
    let (land, sea, softness) = (
        weighted(|wet| 1.0 - wet),
        weighted(|wet| wet),
        (pixels_per_texel * 0.8).max(0.01),
    );
    let part = |((mixed, land), sea): ((Vec4, Vec4), Vec4)| {
        (land / land.w).lerp(
            sea / sea.w,
            (0.5 + (mixed.w - SHORE) / softness).clamp(0.0, 1.0),
        )
    };
    blurred(lattice)
        .into_iter()
        .zip(land)
        .zip(sea)
        .map(part)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_magnified_shore_is_narrower_than_a_pixel() {
        let namib = Region::from_bounds([14.0, -24.5, 15.0, -23.5]).unwrap();
        let size = texture_size(&namib, 256);
        let row = &colours(&Lattice::new(&namib, size, 0))[..size[0]];
        let between = row
            .iter()
            .filter(|colour| (0.05..0.95).contains(&wetness(**colour)))
            .count();
        assert_eq!(
            (size, wetness(row[0]), wetness(row[127])),
            ([128; 2], 1.0, 0.0)
        );
        assert!(between < 3, "{between} texels, where a pixel has 8");
        assert_eq!(
            texture_size(&Region::from_bounds([10.0, 24.0, 11.0, 25.0]).unwrap(), 256),
            [64; 2]
        );
    }
}
