//! Samples a pyramid of picture tiles, as colours or as heights.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use futures_util::future::join_all;
use glam::Vec4;
use image::RgbaImage;

use super::{
    ground::{Depth, Outlook},
    lattice::{Coverage, Lattice},
    resample::{Filter, Taps, resample},
};
use crate::{
    format::{
        Decoded,
        raster::{self, Encoding},
    },
    geodesy::{MERCATOR_LIMIT, Region, TileId, Tiling},
    io::{Fault, Memo},
    source::Tileset,
};

const MEMO_BYTES: usize = 48 << 20;
/// A pyramid that starts deeper than a tile needs is used anyway if it is within this many levels.
const MOST_SHRINKING: i32 = 2;

pub struct RasterLayer {
    pub tileset: Tileset,
    pub coverage: Coverage,
    /// `None` for imagery. For heights, the encoding once it is known.
    encoding: Option<OnceLock<Encoding>>,
    /// The usual pixels along a tile's side. Tiles of another size are stretched to it.
    side: OnceLock<u32>,
    tiles: Memo<TileId, Option<Arc<RgbaImage>>>,
}

/// Values are multiplied by the share that the layer has at each place, which is in `w`. Heights are in `x`.
#[derive(Default)]
pub struct Sampled {
    pub values: Vec<Vec4>,
    /// The deepest level that had any tile.
    pub finest: Option<u8>,
    /// The first failure. The values then come from coarser tiles that were already here.
    pub fault: Option<Fault>,
}

impl RasterLayer {
    pub fn imagery(tileset: Tileset) -> Result<Self, Fault> {
        Self::new(tileset, None)
    }

    pub fn heights(tileset: Tileset, encoding: Option<Encoding>) -> Result<Self, Fault> {
        let known = encoding
            .or(tileset.manifest.encoding)
            .map(OnceLock::from)
            .unwrap_or_default();
        Self::new(tileset, Some(known))
    }

    fn new(tileset: Tileset, encoding: Option<OnceLock<Encoding>>) -> Result<Self, Fault> {
        let mut region = tileset.coverage();
        if tileset.tiling() == Tiling::Mercator {
            // Bounds are often rounded just short of the map's end.
            let to_limit = |lat: f64| {
                if lat.abs() >= 85.0 {
                    MERCATOR_LIMIT.copysign(lat)
                } else {
                    lat
                }
            };
            (region.south, region.north) = (to_limit(region.south), to_limit(region.north));
        }
        let is_sharp = encoding.is_none() && region.is_regional();
        let coverage = if is_sharp {
            Coverage {
                region,
                feather: 0.0,
            }
        } else {
            Coverage::feathered(region)
        };
        let tiles = Memo::new(MEMO_BYTES, |tile: &Option<Arc<RgbaImage>>| {
            tile.as_ref().map_or(0, |tile| tile.len())
        });
        let layer = Self {
            tileset,
            coverage,
            encoding,
            side: OnceLock::new(),
            tiles,
        };
        if let Some(sample) = &layer.tileset.sample {
            layer
                .decode(&sample.bytes)
                .map_err(|cause| Fault::bad_file(&layer.tileset.location, cause))?;
        }
        Ok(layer)
    }

    fn decode(&self, bytes: &[u8]) -> Decoded<Arc<RgbaImage>> {
        let picture = raster::without_border(raster::decode(bytes)?);
        if let Some(encoding) = self
            .encoding
            .as_ref()
            .filter(|encoding| encoding.get().is_none())
            && let Some(detected) = Encoding::detect(&picture)?
        {
            encoding.set(detected).ok();
        }
        if picture.width() >= 16 {
            self.side.set(picture.width().min(1024)).ok();
        }
        Ok(Arc::new(picture))
    }

    fn side(&self) -> u32 {
        self.side.get().copied().unwrap_or(256)
    }

    /// Pixels in a degree of latitude at level 0, where the tile has fewest.
    fn root_density(&self, tile: &Region) -> f64 {
        let degrees = match self.tileset.tiling() {
            Tiling::Geographic => 180.0,
            Tiling::Mercator => 360.0 * tile.widest_cosine().max(MERCATOR_LIMIT.to_radians().cos()),
        };
        f64::from(self.side()) / degrees
    }

    pub fn per_degree(&self, tile: &Region, level: u8) -> f64 {
        self.root_density(tile) * f64::from(level).exp2()
    }

    fn ideal_level(&self, tile: &Region, rows: usize) -> i32 {
        ((rows as f64 / tile.height() / self.root_density(tile)).log2() - 0.35).ceil() as i32
    }

    fn last_level(&self, depth: Depth) -> u8 {
        // Pixel positions must fit an i32.
        depth
            .ends_at
            .unwrap_or(self.tileset.max_level())
            .min(29 - self.side().ilog2() as u8)
    }

    /// The level to sample for `rows` rows of a tile; `None` if the layer has nothing for it.
    pub fn level_for(&self, tile: &Region, rows: usize, depth: Depth) -> Option<u8> {
        let (ideal, first) = (
            self.ideal_level(tile, rows).max(0),
            i32::from(self.tileset.manifest.min_level),
        );
        let is_near = ideal + MOST_SHRINKING >= first && self.coverage.reaches(tile);
        is_near.then(|| ideal.max(first).min(self.last_level(depth).into()) as u8)
    }

    /// What sampling at `level` taught about deeper tiles, for a use that resolves `rows` rows of this one.
    pub fn outlook(
        &self,
        tile: &Region,
        rows: usize,
        level: Option<u8>,
        found: &Sampled,
        mut depth: Depth,
    ) -> (Depth, Outlook) {
        if found.fault.is_none() && found.finest.is_some() && found.finest < level {
            depth.ends_at = found.finest;
        }
        let outlook = match found.finest {
            _ if !self.coverage.reaches(tile) => Outlook::Same,
            None => Outlook::Unknown,
            Some(_) if self.ideal_level(tile, rows) < self.last_level(depth).into() => {
                Outlook::Finer
            }
            Some(_) => Outlook::Smoother,
        };
        (depth, outlook)
    }

    /// Samples at `level`, and fills what it lacks from the levels above.
    pub async fn sample(&self, lattice: &Lattice, level: u8, filter: Filter) -> Sampled {
        let (lattice, shares) = self.coverage.gather(lattice);
        let mut out = Sampled {
            values: vec![Vec4::ZERO; shares.len()],
            ..Sampled::default()
        };
        let (tiling, side) = (self.tileset.tiling(), self.side());
        for level in (self.tileset.manifest.min_level..=level).rev() {
            let pixels = |tiles: f64| tiles * f64::from(side) - 0.5;
            let columns = filter.taps(
                lattice
                    .lons
                    .iter()
                    .map(|lon| pixels(tiling.column(level, *lon))),
            );
            let rows = filter.taps(
                lattice
                    .lats
                    .iter()
                    .map(|lat| pixels(tiling.row(level, *lat))),
            );
            let pictures = self
                .pictures(level, side as i32, [&columns, &rows], &mut out.fault)
                .await;
            if pictures.is_empty() {
                continue;
            }
            out.finest = out.finest.or(Some(level));
            let read = |row, first, line: &mut [Vec4]| {
                self.read(&pictures, level, side as i32, [first, row], line)
            };
            for (sum, value) in out.values.iter_mut().zip(resample(&columns, &rows, read)) {
                *sum += value * (1.0 - sum.w);
            }
            if out
                .values
                .iter()
                .zip(&shares)
                .all(|(value, share)| *share == 0.0 || (value.w - 1.0).abs() < 1e-3)
            {
                break;
            }
        }
        for (value, share) in out.values.iter_mut().zip(shares) {
            *value *= if value.w > 0.999 {
                share / value.w
            } else {
                share
            };
        }
        out
    }

    /// The tile that holds a pixel. Columns wrap round the globe and rows stop at the map's ends.
    fn holding(&self, level: u8, side: i32, [column, row]: [i32; 2]) -> (TileId, i32) {
        let tiling = self.tileset.tiling();
        let row = row.clamp(0, tiling.rows(level) as i32 * side - 1);
        let x = column
            .div_euclid(side)
            .rem_euclid(tiling.columns(level) as i32);
        (
            TileId::new(level, x as u32, (row / side) as u32),
            row % side,
        )
    }

    async fn pictures(
        &self,
        level: u8,
        side: i32,
        taps: [&Taps; 2],
        fault: &mut Option<Fault>,
    ) -> HashMap<TileId, Arc<RgbaImage>> {
        let [across, down] = taps
            .map(Taps::reach)
            .map(|(first, end)| first.div_euclid(side)..=(end - 1).div_euclid(side));
        let all = down.flat_map(|y| {
            across
                .clone()
                .map(move |x| self.holding(level, side, [x * side, y * side]).0)
        });
        let mut ids: Vec<_> = all
            .filter(|id| {
                self.tileset
                    .tiling()
                    .region(*id)
                    .overlaps(&self.coverage.region)
            })
            .collect();
        ids.sort_unstable();
        ids.dedup();
        if fault.is_some() {
            return ids
                .into_iter()
                .filter_map(|id| Some((id, self.tiles.peek(id)??)))
                .collect();
        }
        let loads = ids.iter().map(|&id| {
            self.tiles
                .get(id, self.tileset.tile(id, |bytes| self.decode(bytes)))
        });
        let mut pictures = HashMap::new();
        for (id, outcome) in ids.iter().zip(join_all(loads).await) {
            match outcome {
                Ok(picture) => pictures.extend(picture.map(|picture| (*id, picture))),
                Err(failed) => *fault = fault.take().or(Some(failed)),
            }
        }
        pictures
    }

    fn read(
        &self,
        pictures: &HashMap<TileId, Arc<RgbaImage>>,
        level: u8,
        side: i32,
        [mut column, row]: [i32; 2],
        mut line: &mut [Vec4],
    ) {
        let encoding = self.encoding.as_ref().map(|known| known.get().copied());
        let value = |pixel: [u8; 4]| match encoding {
            None => Vec4::from(pixel.map(f32::from)).with_w(1.0) * (f32::from(pixel[3]) / 255.0),
            Some(known) => known
                .and_then(|known| known.height(pixel))
                .map_or(Vec4::ZERO, |height| Vec4::W.with_x(height)),
        };
        while !line.is_empty() {
            let ((id, y), x) = (
                self.holding(level, side, [column, row]),
                column.rem_euclid(side),
            );
            let (run, rest) = line.split_at_mut(((side - x) as usize).min(line.len()));
            match pictures.get(&id) {
                None => run.fill(Vec4::ZERO),
                Some(picture) if picture.dimensions() == (side as u32, side as u32) => {
                    let pixels = &picture.as_raw().as_chunks().0[(y * side + x) as usize..];
                    run.iter_mut()
                        .zip(pixels)
                        .for_each(|(out, pixel)| *out = value(*pixel));
                }
                Some(picture) => (x..)
                    .zip(&mut *run)
                    .for_each(|(x, out)| *out = stretched(picture, side, [x, y], value)),
            }
            (column, line) = (column + run.len() as i32, rest);
        }
    }
}

/// Interpolates decoded values, never encoded colours.
fn stretched(
    picture: &RgbaImage,
    side: i32,
    pixel: [i32; 2],
    value: impl Fn([u8; 4]) -> Vec4,
) -> Vec4 {
    let [(x0, x1, east), (y0, y1, south)] =
        [(pixel[0], picture.width()), (pixel[1], picture.height())].map(|(at, size)| {
            let at =
                ((at as f32 + 0.5) * size as f32 / side as f32 - 0.5).clamp(0.0, (size - 1) as f32);
            (at as u32, (at as u32 + 1).min(size - 1), at.fract())
        });
    let along =
        |y: u32| value(picture.get_pixel(x0, y).0).lerp(value(picture.get_pixel(x1, y).0), east);
    along(y0).lerp(along(y1), south)
}
