//! A pyramid of image tiles, as colours or as heights.

use std::sync::Arc;

use futures_util::future::{BoxFuture, join_all};
use glam::Vec4;

use super::{
    tiles::{ImageTiles, is_padding},
    window::{LevelGrid, LevelTiles, assemble, clip},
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
            grid::PixelWindow,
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
    grid: LevelGrid,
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

    /// Fetches one level's tiles, and keeps the first error. After an error, only cached tiles are used.
    async fn fetch_level(
        &self,
        level: u8,
        ids: &[TileId],
        error: &mut Option<LoadError>,
    ) -> LevelTiles {
        let outcomes = match error {
            Some(_) => ids
                .iter()
                .map(|id| Ok(self.tiles.peek(*id).flatten()))
                .collect(),
            None => join_all(ids.iter().map(|id| self.tiles.get(*id))).await,
        };
        let mut found = LevelTiles {
            level,
            tiles: Default::default(),
        };
        for (id, outcome) in ids.iter().zip(outcomes) {
            match outcome {
                Ok(tile) => found.tiles.extend(tile.map(|tile| (*id, tile))),
                Err(failure) => *error = error.take().or(Some(failure)),
            }
        }
        found
    }

    /// The tiles under a region at `wanted`, and those above that are needed to fill in for them.
    async fn gather(
        &self,
        region: &Region,
        wanted: u8,
        error: &mut Option<LoadError>,
    ) -> Vec<LevelTiles> {
        let tiling = self.tileset().tiling();
        let mut levels: Vec<LevelTiles> = Vec::new();
        let mut lacking: Vec<TileId> = Vec::new();
        let mut holed: Vec<TileId> = Vec::new();
        for level in (self.tiles.first_shown..=wanted).rev() {
            let mut ids = if levels.is_empty() {
                LevelGrid {
                    tiling,
                    level,
                    side: self.tiles.side,
                }
                .tiles_for(region)
            } else {
                lacking
                    .iter()
                    .chain(&holed)
                    .map(|id| id.ancestor(level))
                    .collect()
            };
            ids.sort_unstable();
            ids.dedup();
            ids.retain(|id| self.data_coverage.overlaps(&tiling.region(*id)));
            if ids.is_empty() && !levels.is_empty() {
                break;
            }

            let found = self.fetch_level(level, &ids, error).await;
            let is_lacking = |id: &TileId| {
                found
                    .tiles
                    .get(&id.ancestor(level))
                    .is_none_or(|tile| tile.is_generated && tile.has_holes)
            };
            holed.clear();
            if levels.is_empty() {
                lacking = ids;
                let is_holed = |id: &&TileId| {
                    self.metadata.role == Role::Terrain && found.tiles[*id].has_holes
                };
                holed.extend(found.tiles.keys().filter(is_holed));
            }
            lacking.retain(is_lacking);
            // Levels above the first are generated from it, and add nothing.
            let is_top = level <= self.tileset().first_level();
            if !found.tiles.is_empty() {
                levels.push(found);
            }
            if is_top {
                break;
            }
        }
        levels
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
    fn reduction(&self, finest: &LevelTiles, request: &SampleRequest) -> Reduction {
        let level = finest.level;
        let sides = finest.tiles.values().map(|tile| tile.pixels.size.x);
        let largest = sides.fold(self.tiles.side, i32::max);
        let side = largest.min(1 << (POSITION_BITS + 1 - u32::from(level)));
        let enlargement = f64::from(side) / f64::from(self.tiles.side);
        let native = self.per_degree(&request.region, level) * enlargement;
        let surplus = (native / self.wanted_per_degree(request) * NEAR_ENOUGH.exp2()) as u32;
        let halvings = surplus.max(1).ilog2().min(side.trailing_zeros());
        Reduction {
            grid: LevelGrid {
                tiling: self.tileset().tiling(),
                level,
                side,
            },
            native,
            step: 1 << halvings,
        }
    }

    async fn read_window(&self, request: SampleRequest) -> Result<LoadedWindow, LoadError> {
        let wanted = self.level_for(&request);
        let mut error = None;
        let levels = self.gather(&request.region, wanted, &mut error).await;
        let found = levels.first().map(|found| found.level);
        let next = self.next_level(&request.region, wanted, found).await?;
        let deeper = next.map_or(0.0, |level| self.per_degree(&request.region, level));
        if found.is_none() {
            let loaded = next.map_or_else(LoadedWindow::default, |_| {
                LoadedWindow::of(self.data_coverage.unread(), deeper)
            });
            return Ok(LoadedWindow { error, ..loaded });
        }

        let Reduction { grid, native, step } = self.reduction(&levels[0], &request);
        let LevelGrid { level, side, .. } = grid;
        let per_degree = native / f64::from(step);
        let role = self.metadata.role;
        let data_coverage = self.data_coverage.clone();
        let may_be_filler =
            role == Role::Terrain && data_coverage.may_have_filler && level < wanted;
        let certainty = if next.is_some() {
            Certainty::Estimated
        } else {
            Certainty::Known
        };
        let loaded_window = compute(move || {
            let mut window = assemble(&levels, grid, step, &request.region, role);
            let pixel_degrees =
                360.0 / f64::from(grid.tiling.columns(level)) / f64::from(side / step);
            let with_margin = request.region.grown(MARGIN_PIXELS * pixel_degrees);
            clip(&mut window, &data_coverage, &with_margin);
            if may_be_filler && window.pixels.iter().all(|pixel| is_padding(*pixel, role)) {
                window.pixels.fill(Vec4::ZERO);
            }
            let per_degree = if window.is_empty() { 0.0 } else { per_degree };
            ImageWindow {
                is_whole: window.is_whole(&request.region),
                window,
                per_degree,
                certainty,
            }
        })
        .await?;
        Ok(LoadedWindow {
            error,
            ..LoadedWindow::of(loaded_window, native.max(deeper))
        })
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
