//! The built-in imagery, NASA's Blue Marble.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::Vec4;

use super::{
    catalogue::INSETS,
    data::{IMAGERY, IMAGERY_CREDIT},
};
use crate::{
    format::credit,
    geodesy::Region,
    layer::{
        Role, SampleGrid,
        sampling::resample::{Filter, resample},
        source::{LoadedWindow, Origin, RasterWindow, SampleRequest, Source, SourceMetadata},
        texture_cells,
    },
};

const COLOURS_PER_DEGREE: f64 = 15.0;
/// The rows of a texture that contains a shoreline, however few source pixels it covers.
const SHORE_TEXELS: usize = 128;
/// The wetness at which the shore is drawn. Above a half, so that islands of one pixel survive.
const SHORE: f32 = 0.6;
/// A texture whose wetness comes this near to [`SHORE`] may have a shoreline between its texels.
const NEAR_SHORE: f32 = 0.05;
/// A pixel is sea if its blue exceeds its red and green by this share of its blue.
const SEA_BLUENESS: f32 = 0.3;
/// This is added to the blue first, so that noise in near-black forest does not count as sea.
const DARKNESS: f32 = 10.0;
/// With fewer source pixels per texel than this, the shoreline is sharpened.
const MAGNIFIED: f32 = 0.4;
/// The shoreline is softened over about one texel: by this much wetness per source pixel in a texel, down to a
/// minimum.
const SOFTNESS: f32 = 0.8;
const MIN_SOFTNESS: f32 = 0.01;
/// Keeps a weighted mean defined far from any land, or any sea.
const MIN_WEIGHT: f32 = 1e-3;

pub struct BlueMarble(SourceMetadata);

/// Covers the built-in colours with none, so that the relief is tinted by its height.
pub struct NoImagery(SourceMetadata);

struct MarbleWindow;

impl Default for BlueMarble {
    fn default() -> Self {
        Self(SourceMetadata {
            credits: credit::from_html(IMAGERY_CREDIT),
            finest: Some(COLOURS_PER_DEGREE),
            procedural_detail: 1.0,
            ..SourceMetadata::new(Role::Imagery, Origin::BuiltIn)
        })
    }
}

impl Default for NoImagery {
    fn default() -> Self {
        Self(SourceMetadata::new(Role::Imagery, Origin::BuiltIn))
    }
}

impl Source for BlueMarble {
    fn metadata(&self) -> &SourceMetadata {
        &self.0
    }

    fn covers_all_beneath(&self) -> bool {
        true
    }

    fn insets(&self) -> &[Arc<dyn Source>] {
        &INSETS.colours
    }

    fn load(&self, _: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        Box::pin(async { LoadedWindow::of(MarbleWindow, COLOURS_PER_DEGREE) })
    }
}

impl Source for NoImagery {
    fn metadata(&self) -> &SourceMetadata {
        &self.0
    }

    fn load(&self, _: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        Box::pin(async { LoadedWindow::default() })
    }

    fn covers_all_beneath(&self) -> bool {
        true
    }
}

/// From 0 for land to 1 for sea. Only clearly blue pixels are sea.
fn wetness(colour: Vec4) -> f32 {
    let blueness = (colour.z - colour.x.max(colour.y)) / (colour.z + DARKNESS);
    (blueness / SEA_BLUENESS).clamp(0.0, 1.0)
}

/// Filters what `value` makes of each pixel.
fn filtered(sample_grid: &SampleGrid, filter: Filter, value: impl Fn(Vec4) -> Vec4) -> Vec<Vec4> {
    let width = IMAGERY.width() as i32;
    let height = IMAGERY.height() as i32;
    let pixels: &[[u8; 3]] = IMAGERY.as_raw().as_chunks().0;
    let columns = filter.taps(
        sample_grid
            .lons
            .iter()
            .map(|lon| (lon + 180.0) * COLOURS_PER_DEGREE - 0.5),
    );
    let rows = filter.taps(
        sample_grid
            .lats
            .iter()
            .map(|lat| (90.0 - lat) * COLOURS_PER_DEGREE - 0.5),
    );
    resample(&columns, &rows, |row, first, out: &mut [Vec4]| {
        let line = &pixels[(row.clamp(0, height - 1) * width) as usize..][..width as usize];
        let round_the_world = line[first.rem_euclid(width) as usize..]
            .iter()
            .chain(line.iter().cycle());
        for (out, &[red, green, blue]) in out.iter_mut().zip(round_the_world) {
            *out = value(Vec4::new(red.into(), green.into(), blue.into(), 1.0));
        }
    })
}

/// Colours, with their wetness in `w`.
fn blurred(sample_grid: &SampleGrid) -> Vec<Vec4> {
    filtered(sample_grid, Filter::SmoothAveraging, |colour| {
        colour.with_w(wetness(colour))
    })
}

fn has_shore(blurred: &[Vec4]) -> bool {
    let has_land = blurred.iter().any(|texel| texel.w < SHORE + NEAR_SHORE);
    let has_sea = blurred.iter().any(|texel| texel.w > SHORE - NEAR_SHORE);
    has_land && has_sea
}

impl RasterWindow for MarbleWindow {
    fn per_degree(&self) -> f64 {
        COLOURS_PER_DEGREE
    }

    fn is_whole(&self) -> bool {
        true
    }

    /// When magnifying, land and sea are blurred separately, so that the shoreline stays crisp.
    fn sample(&self, sample_grid: &SampleGrid, _: Filter) -> Vec<Vec4> {
        let pixels_per_texel =
            ((sample_grid.lats[0] - sample_grid.lats[1]) * COLOURS_PER_DEGREE) as f32;
        if pixels_per_texel > MAGNIFIED {
            return filtered(sample_grid, Filter::Sharp, |colour| colour);
        }
        let weighted = |share: fn(f32) -> f32| {
            let weigh = |colour: Vec4| colour * (share(wetness(colour)).powi(3) + MIN_WEIGHT);
            filtered(sample_grid, Filter::SmoothAveraging, weigh)
        };
        let land = weighted(|wetness| 1.0 - wetness);
        let sea = weighted(|wetness| wetness);
        let softness = (pixels_per_texel * SOFTNESS).max(MIN_SOFTNESS);
        let mut texels = blurred(sample_grid);
        for (texel, (land, sea)) in texels.iter_mut().zip(land.into_iter().zip(sea)) {
            let share_of_sea = (0.5 + (texel.w - SHORE) / softness).clamp(0.0, 1.0);
            *texel = (land / land.w).lerp(sea / sea.w, share_of_sea);
        }
        texels
    }

    fn texture_size(&self, region: &Region, max: usize) -> [usize; 2] {
        let size @ [_, rows] = texture_cells(region, COLOURS_PER_DEGREE, max);
        let needs_more =
            rows < SHORE_TEXELS && has_shore(&blurred(&SampleGrid::new(region, size, 0)));
        if needs_more {
            texture_cells(region, f64::MAX, SHORE_TEXELS)
        } else {
            size
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_magnified_shore_is_narrower_than_a_pixel() {
        let namib = Region::from_bounds([14.0, -24.5, 15.0, -23.5]).unwrap();
        let size = MarbleWindow.texture_size(&namib, 256);
        let row = &MarbleWindow.sample(&SampleGrid::new(&namib, size, 0), Filter::Sharp)[..size[0]];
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
            MarbleWindow.texture_size(&Region::from_bounds([10.0, 24.0, 11.0, 25.0]).unwrap(), 256),
            [64; 2]
        );
    }
}
