//! The built-in imagery, NASA's Blue Marble.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::Vec4;

use super::{
    catalogue::INSETS,
    data::{IMAGERY, IMAGERY_CREDIT},
    water::{Cover, WATER, cell_size},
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
/// Along a shore, tiles refine until they have this many texels per degree: about one a metre.
const SHORE_PER_DEGREE: f64 = 100_000.0;
/// The colours of an island, and of a lake or river, that is too small for the image.
const ISLAND: Vec4 = Vec4::new(48.0, 62.0, 30.0, 1.0);
const INLAND_WATER: Vec4 = Vec4::new(16.0, 44.0, 72.0, 1.0);
/// South of this latitude, sea that is brighter than the next constant is an ice shelf.
const ICE_SHELVES_FROM: f64 = -60.0;
const DARKEST_ICE: f32 = 150.0;
/// A pixel is sea if its blue exceeds its red and green by this share of its blue.
const SEA_BLUENESS: f32 = 0.3;
/// This is added to the blue first, so that noise in near-black forest does not count as sea.
const DARKNESS: f32 = 10.0;
/// With fewer source pixels per texel than this, the shoreline is sharpened.
const MAGNIFIED: f32 = 0.4;
/// The weight of those colours in a mean of the image's land, or of its water.
const FALLBACK_WEIGHT: f32 = 0.02;
/// A pixel counts towards the land's colour, or the water's, only if less than this share of it is the other.
const MAX_MIXED: f32 = 0.1;

pub struct BlueMarble(SourceMetadata);

/// Covers the built-in colours with none, so that the relief is tinted by its height.
pub struct NoImagery(SourceMetadata);

struct MarbleWindow {
    /// Whether a shore or a river is in the region.
    has_edge: bool,
}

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

    fn load(&self, request: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        Box::pin(async move {
            let is_magnified = request.per_degree * f64::from(MAGNIFIED) > COLOURS_PER_DEGREE;
            let has_edge = is_magnified
                && WATER
                    .nearby(&request.region, request.per_degree.recip())
                    .has_edge();
            let finest = if has_edge {
                SHORE_PER_DEGREE
            } else {
                COLOURS_PER_DEGREE
            };
            LoadedWindow::of(MarbleWindow { has_edge }, finest)
        })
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

/// The mean colour of the pixels that `share` takes for land, or for water.
fn mean_of(sample_grid: &SampleGrid, share: fn(f32) -> f32, fallback: Vec4) -> Vec<Vec4> {
    let weigh = |colour: Vec4| {
        colour * (1.0 - (1.0 - share(wetness(colour))) / MAX_MIXED).max(0.0)
            + fallback * FALLBACK_WEIGHT
    };
    let mut colours = filtered(sample_grid, Filter::SmoothAveraging, weigh);
    for colour in &mut colours {
        *colour /= colour.w;
    }
    colours
}

fn mix_in(texels: &mut [Vec4], others: &[Vec4], shares: impl Iterator<Item = f32>) {
    for ((texel, other), share) in texels.iter_mut().zip(others).zip(shares) {
        *texel = texel.lerp(*other, share);
    }
}

impl RasterWindow for MarbleWindow {
    fn per_degree(&self) -> f64 {
        COLOURS_PER_DEGREE
    }

    fn is_whole(&self) -> bool {
        true
    }

    /// When magnifying, land and sea are blurred separately, and the outlines choose between them.
    fn sample(&self, sample_grid: &SampleGrid, _: Filter) -> Vec<Vec4> {
        let pixels_per_texel =
            ((sample_grid.lats[0] - sample_grid.lats[1]) * COLOURS_PER_DEGREE) as f32;
        if pixels_per_texel > MAGNIFIED {
            return filtered(sample_grid, Filter::Sharp, |colour| colour);
        }
        let land = mean_of(sample_grid, |wetness| 1.0 - wetness, ISLAND);
        let water = mean_of(sample_grid, |wetness| wetness, INLAND_WATER);
        let cell = cell_size(sample_grid);
        let shares = if self.has_edge {
            WATER
                .sample(sample_grid, cell)
                .iter()
                .map(|sample| sample.share(cell))
                .collect()
        } else {
            let middle = sample_grid.extent().centre();
            let is_water = WATER.cover_at(middle.lon, middle.lat) != Cover::Land;
            vec![f32::from(is_water); sample_grid.count()]
        };
        let has_ice_shelves = sample_grid.extent().south < ICE_SHELVES_FROM;
        let mut texels = land;
        if has_ice_shelves {
            let plain = filtered(sample_grid, Filter::SmoothAveraging, |colour| colour);
            let is_open = plain.iter().map(|colour| colour.x < DARKEST_ICE);
            let open_shares = shares
                .iter()
                .zip(is_open)
                .map(|(share, is_open)| share * f32::from(is_open));
            mix_in(&mut texels, &water, open_shares);
        } else {
            mix_in(&mut texels, &water, shares.into_iter());
        }
        texels
    }

    fn texture_size(&self, region: &Region, max: usize) -> [usize; 2] {
        let per_degree = if self.has_edge {
            f64::MAX
        } else {
            COLOURS_PER_DEGREE
        };
        texture_cells(region, per_degree, max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_magnified_shore_is_narrower_than_a_pixel() {
        let namib = Region::from_bounds([14.0, -24.5, 15.0, -23.5]).unwrap();
        let size = MarbleWindow { has_edge: true }.texture_size(&namib, 256);
        let row = &MarbleWindow { has_edge: true }
            .sample(&SampleGrid::new(&namib, size, 0), Filter::Sharp)[..size[0]];
        let between = row
            .iter()
            .filter(|colour| (0.05..0.95).contains(&wetness(**colour)))
            .count();
        assert_eq!(
            (size, wetness(row[0]), wetness(row[255])),
            ([256; 2], 1.0, 0.0)
        );
        assert!(between < 3, "{between} texels, where a pixel has 17");
        assert_eq!(
            MarbleWindow { has_edge: false }
                .texture_size(&Region::from_bounds([10.0, 24.0, 11.0, 25.0]).unwrap(), 256),
            [64; 2]
        );
    }
}
