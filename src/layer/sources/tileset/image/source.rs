//! A pyramid of image tiles, as colours or as heights.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::Vec4;

use super::{
    tiles::{ImageTiles, is_padding},
    world_grid::{world_level, world_transform},
};
use crate::{
    format::{Decoded, raster},
    geodesy::{MAX_LEVEL, MERCATOR_LIMIT, Region, TileId, Tiling},
    io::{LoadError, compute},
    layer::{
        Role, SampleGrid,
        report::{Audit, Report},
        sampling::resample::Filter,
        source::{
            Certainty, HeightBounds, LoadedWindow, RasterWindow, SampleRequest, Source,
            SourceMetadata, SourceStatus,
        },
        sources::{
            grid::{Block, BlockLayout, BlockReader, BlockRequest, Level, PixelWindow},
            tileset::{
                ImageDecoder, TilesetOpenOptions, audit::walk, discover::coverage::Coverage,
                tiles::Tileset,
            },
        },
    },
};

const USUAL_SIDE: i32 = 256;
/// A smaller tile is a placeholder, and says nothing of the others.
const SMALLEST_SIDE: i32 = 16;
/// A level is fine enough if it is within this many doublings of what was asked for.
const NEAR_ENOUGH: f64 = 0.35;
/// Pixel positions must fit an `i32`, with room to run round the globe.
const POSITION_BITS: u32 = 29;
/// With no index, tiles are still looked for this many levels under the last that was found.
const MAX_SKIPPED: u8 = 3;
/// Where no tile has been found at all, they are looked for down to this level.
const DEEPEST_START: u8 = 20;
/// The margin round a region that the filters can read.
const MARGIN_PIXELS: f64 = 8.0;

struct Reduction {
    /// The pixels along a tile's side.
    side: i32,
    /// The grid's own pixels per degree.
    native: f64,
    /// The reduction factor along each side.
    step: i32,
}

pub struct ImageTileset {
    metadata: SourceMetadata,
    tiles: ImageTiles,
    data_coverage: Arc<Coverage>,
}

struct ImageWindow {
    window: PixelWindow,
    per_degree: f64,
    is_whole: bool,
    certainty: Certainty,
}

impl ImageTileset {
    pub async fn open(tileset: Tileset, opening: &TilesetOpenOptions) -> Result<Self, LoadError> {
        let (reader, side) = learn_from_samples(&tileset, opening).await?;
        let tiles = ImageTiles::new(tileset, reader, side).await?;
        let data_coverage = Arc::new(Coverage::survey(&tiles, MAX_LEVEL).await?);
        let tileset = &tiles.tileset;
        let metadata = SourceMetadata {
            coverage: data_coverage.extent(),
            highlight: data_coverage.highlight(),
            allows_preloading: opening.preset.is_none_or(|preset| preset.allows_preloading),
            ..tileset.metadata(tiles.reader.role)
        };
        let mut images = Self {
            metadata,
            tiles,
            data_coverage,
        };
        let coverage = images.metadata.coverage;
        let tileset = &images.tiles.tileset;
        images.metadata.finest = tileset
            .is_depth_known
            .then(|| images.per_degree(&coverage, tileset.last_level()));
        if let Some(too_coarse) = images.tiles.first_shown.checked_sub(1) {
            images.metadata.coarsest =
                images.per_degree(&coverage, too_coarse) * NEAR_ENOUGH.exp2();
        }
        Ok(images)
    }

    fn tileset(&self) -> &Tileset {
        &self.tiles.tileset
    }

    /// Pixels in a degree of latitude at a level, where the region has fewest.
    fn per_degree(&self, region: &Region, level: u8) -> f64 {
        let root_degrees = match self.tileset().tiling() {
            Tiling::Geographic => 180.0,
            Tiling::Mercator => {
                360.0
                    * region
                        .widest_cosine()
                        .max(MERCATOR_LIMIT.to_radians().cos())
            }
        };
        f64::from(self.tiles.side) / root_degrees * f64::from(level).exp2()
    }

    fn wanted_per_degree(&self, request: &SampleRequest) -> f64 {
        match self.tileset().tiling() {
            Tiling::Geographic => request.per_degree_of_graticule(),
            Tiling::Mercator => request.per_degree,
        }
    }

    fn level_for(&self, request: &SampleRequest) -> u8 {
        let doublings =
            (self.wanted_per_degree(request) / self.per_degree(&request.region, 0)).log2();
        let last_addressable = (POSITION_BITS - self.tiles.side.ilog2()) as u8;
        ((doublings - NEAR_ENOUGH).ceil() as u8)
            .min(self.tileset().last_level())
            .min(last_addressable)
    }

    /// The wanted level and those above it, as a raster pyramid with tiles of `side` pixels. Levels above the
    /// tileset's first are generated from it, so they could fill none of its gaps.
    fn pyramid(&self, wanted: u8, side: i32) -> Vec<Level> {
        let top = self
            .tileset()
            .first_level()
            .min(wanted)
            .max(self.tiles.first_shown);
        let tiling = self.tileset().tiling();
        (top..=wanted)
            .rev()
            .map(|level| world_level(tiling, level, side))
            .collect()
    }

    async fn fetch_block(&self, wanted: u8, request: BlockRequest) -> Result<Block, LoadError> {
        let tiling = self.tileset().tiling();
        let level = wanted - request.level as u8;
        let column = request.at.x.rem_euclid(tiling.columns(level) as i32);
        let id = TileId::new(level, column as u32, request.at.y as u32);
        if !self.data_coverage.overlaps(&tiling.region(id)) {
            return Ok(Block::EMPTY);
        }
        let tile = if request.is_after_error {
            self.tiles.peek(id).flatten()
        } else {
            self.tiles.get(id).await?
        };
        Ok(tile.map_or(Block::MISSING, |tile| Block {
            pixels: Some(tile.pixels.clone()),
            fill: tile.fill,
        }))
    }

    /// The next level that has tiles under a region, or may have, given the level at which some were `found`.
    async fn next_level(
        &self,
        region: &Region,
        wanted: u8,
        found: Option<u8>,
    ) -> Result<Option<u8>, LoadError> {
        let tileset = self.tileset();
        if tileset.index.is_none() {
            let is_hopeful = match found {
                Some(found) if tileset.is_dense => found == wanted,
                Some(found) => wanted - found <= MAX_SKIPPED,
                None => wanted < DEEPEST_START,
            };
            if !is_hopeful {
                return Ok(None);
            }
        }
        let mut next = None;
        for id in tileset.tiling().covering(wanted, region) {
            next = next.max(tileset.next_level_under(id).await?);
        }
        Ok(next)
    }

    /// Tiles that are larger than the usual, or than is needed, are read at their own size and reduced.
    fn reduction(&self, level: u8, widest_tile: i32, request: &SampleRequest) -> Reduction {
        let largest = widest_tile.max(self.tiles.side);
        let side = largest.min(1 << (POSITION_BITS + 1 - u32::from(level)));
        let enlargement = f64::from(side) / f64::from(self.tiles.side);
        let native = self.per_degree(&request.region, level) * enlargement;
        let surplus = (native / self.wanted_per_degree(request) * NEAR_ENOUGH.exp2()) as u32;
        let halvings = surplus.max(1).ilog2().min(side.trailing_zeros());
        Reduction {
            side,
            native,
            step: 1 << halvings,
        }
    }

    async fn read_window(&self, request: SampleRequest) -> Result<LoadedWindow, LoadError> {
        let wanted = self.level_for(&request);
        let role = self.metadata.role;
        let tiling = self.tileset().tiling();
        let mut reader = BlockReader::new(
            world_transform(tiling),
            request.region,
            BlockLayout::WorldTiles,
            role,
        );
        let levels = self.pyramid(wanted, self.tiles.side);
        let error = reader
            .fetch(&levels, 1, |block| self.fetch_block(wanted, block))
            .await;
        let found = reader
            .levels_found()
            .next()
            .map(|index| wanted - index as u8);
        let next = self.next_level(&request.region, wanted, found).await?;
        let deeper = next.map_or(0.0, |level| self.per_degree(&request.region, level));
        let Some(level) = found else {
            let loaded = next.map_or_else(LoadedWindow::default, |_| {
                LoadedWindow::of(self.data_coverage.unread(), deeper)
            });
            return Ok(LoadedWindow { error, ..loaded });
        };

        let Reduction { side, native, step } =
            self.reduction(level, reader.widest_block(), &request);
        let levels = self.pyramid(wanted, side);
        let per_degree = native / f64::from(step);
        let data_coverage = self.data_coverage.clone();
        let may_be_filler =
            role == Role::Terrain && data_coverage.may_have_filler && level < wanted;
        let certainty = if next.is_some() {
            Certainty::Estimated
        } else {
            Certainty::Known
        };
        let loaded_window = compute(move || {
            let mut window = reader.into_window(&levels, step)?;
            let pixel_degrees = 360.0 / f64::from(tiling.columns(level)) / f64::from(side / step);
            let with_margin = request.region.grown(MARGIN_PIXELS * pixel_degrees);
            clip(&mut window, &data_coverage, &with_margin);
            if may_be_filler && window.pixels.iter().all(|pixel| is_padding(*pixel, role)) {
                window.pixels.fill(Vec4::ZERO);
            }
            let per_degree = if window.is_empty() { 0.0 } else { per_degree };
            Some(ImageWindow {
                is_whole: window.is_whole(&request.region),
                window,
                per_degree,
                certainty,
            })
        })
        .await?;
        let loaded = loaded_window.map(|window| LoadedWindow::of(window, native.max(deeper)));
        Ok(LoadedWindow {
            error,
            ..loaded.unwrap_or_default()
        })
    }
}

/// Clears the pixels that are wholly outside the tileset's coverage. `around` must hold the window.
fn clip(window: &mut PixelWindow, data_coverage: &Coverage, around: &Region) {
    let mut is_kept = vec![false; window.pixels.len()];
    for part in data_coverage.parts_of(around) {
        // The map's last row stands for what is past the pole.
        let past = |lat: f64| if lat.abs() == 90.0 { lat * 2.0 } else { lat };
        let part = Region {
            south: past(part.south),
            north: past(part.north),
            ..part
        };
        for line in window.lines(window.frame().pixels_under(&part, -1e-6)) {
            is_kept[line].fill(true);
        }
    }
    for (pixel, is_kept) in window.pixels.iter_mut().zip(is_kept) {
        if !is_kept {
            *pixel = Vec4::ZERO;
        }
    }
}

/// The reader, and the usual pixels along a tile's side.
async fn learn_from_samples(
    tileset: &Tileset,
    opening: &TilesetOpenOptions,
) -> Result<(ImageDecoder, i32), LoadError> {
    let samples: Vec<_> = tileset
        .samples
        .iter()
        .map(|sample| (sample.bytes.clone(), tileset.tiling().region(sample.id)))
        .collect();
    let read_options = opening.read_options.clone();
    let declared = tileset.manifest.packing;
    let learn = move || -> Decoded<_> {
        let mut images = Vec::new();
        for (bytes, region) in samples {
            images.push((raster::without_border(raster::decode(&bytes)?), region));
        }
        let sides = images.iter().map(|(image, _)| image.width() as i32);
        let side = sides
            .filter(|side| *side >= SMALLEST_SIDE)
            .max()
            .unwrap_or(USUAL_SIDE);
        Ok((ImageDecoder::new(&read_options, declared, &images)?, side))
    };
    compute(learn)
        .await?
        .map_err(|cause| LoadError::bad_file(&tileset.location, cause))
}

impl Source for ImageTileset {
    fn metadata(&self) -> &SourceMetadata {
        &self.metadata
    }

    fn load(&self, request: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        Box::pin(async move {
            self.read_window(request)
                .await
                .unwrap_or_else(LoadedWindow::failed)
        })
    }

    fn status(&self) -> SourceStatus {
        SourceStatus {
            notes: self.tiles.reader.note().into_iter().collect(),
            ..self.tileset().status()
        }
    }

    fn audit<'a>(&'a self, audit: &'a Audit) -> BoxFuture<'a, Result<Report, LoadError>> {
        Box::pin(walk::walk(&self.tiles, &self.data_coverage, audit))
    }
}

impl RasterWindow for ImageWindow {
    fn per_degree(&self) -> f64 {
        self.per_degree
    }

    fn is_whole(&self) -> bool {
        self.is_whole
    }

    fn sample(&self, sample_grid: &SampleGrid, filter: Filter) -> Vec<Vec4> {
        self.window.sample(sample_grid, filter)
    }

    fn range(&self, region: &Region) -> HeightBounds {
        self.window.range(region)
    }

    fn certainty(&self) -> Certainty {
        self.certainty
    }
}
