//! Image tiles on a grid of their own, such as gdal2tiles' `raster` profile writes.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::{DAffine2, DVec2, IVec2, UVec2};

use crate::{
    format::{
        limits,
        manifest::{CustomGrid, Manifest, template::Address},
        raster,
    },
    geodesy::Crs,
    io::{Download, LoadError, Location, LruCache, compute},
    layer::{
        source::{Origin, Source, SourceMetadata},
        sources::{
            grid::{Level, Mosaic, OpenMosaicSource, Pixels, Placement, Raster, RasterError, Rect},
            tileset::{ImageDecoder, store::access::Store},
        },
        spec::ReadOptions,
    },
};

const CACHE_BYTES: usize = 32 << 20;
const MAX_PIXELS: f64 = 1e9;

struct GridLayout {
    store: Arc<dyn Store>,
    placement: Placement,
    levels: Vec<Level>,
    /// The zoom of each level.
    zooms: Vec<u8>,
    rows_from_south: bool,
}

struct CustomGridRaster {
    layout: GridLayout,
    reader: Arc<ImageDecoder>,
    lru_cache: LruCache<(usize, IVec2), Option<Arc<Pixels>>>,
}

/// Pixels count east and south from the origin, so rows of tiles that count north from it are at negative pixels.
fn level(grid: &CustomGrid, units_per_pixel: f64) -> Result<Level, RasterError> {
    let scale = DVec2::new(1.0, -1.0) / units_per_pixel;
    let to_pixel = DAffine2::from_scale_angle_translation(scale, 0.0, -grid.origin * scale);
    let a = to_pixel.transform_point2(grid.min);
    let b = to_pixel.transform_point2(grid.max);
    let block_size = UVec2::from(grid.tile_size);
    let is_sound = a.abs().max(b.abs()).max_element() < MAX_PIXELS && block_size.min_element() > 0;
    if !is_sound
        || limits::IMAGE_SIDE
            .check(block_size.max_element().into())
            .is_err()
    {
        return Err(RasterError::ImpossibleSize);
    }
    let extent = Rect {
        start: a.min(b).round().as_ivec2(),
        end: a.max(b).round().as_ivec2(),
    };
    Ok(Level {
        to_pixel,
        extent,
        block_size: block_size.as_ivec2(),
    })
}

impl GridLayout {
    fn new(
        grid: &CustomGrid,
        manifest: &Manifest,
        store: Arc<dyn Store>,
        read_options: &ReadOptions,
    ) -> Result<Self, RasterError> {
        let system = read_options.system.as_deref().unwrap_or(&grid.system);
        let projection = Crs::parse(system)?.projection;
        let (zooms, sizes): (Vec<u8>, Vec<f64>) = grid.units_per_pixel.iter().rev().unzip();
        let levels = sizes
            .into_iter()
            .map(|units| level(grid, units))
            .collect::<Result<Vec<_>, _>>()?;
        let placement =
            Placement::new(projection, levels.first().ok_or(RasterError::NoPixelSize)?)?;
        Ok(Self {
            store,
            placement,
            levels,
            zooms,
            rows_from_south: manifest.rows_from_south == Some(true),
        })
    }

    async fn read(&self, level: usize, block: IVec2) -> Result<Option<Download>, LoadError> {
        let row = if self.rows_from_south {
            -1 - block.y
        } else {
            block.y
        };
        let (Ok(column), Ok(row)) = (block.x.try_into(), row.try_into()) else {
            return Ok(None);
        };
        Ok(self
            .store
            .read(Address {
                zoom: self.zooms[level],
                column,
                row,
            })
            .await?
            .found())
    }
}

pub async fn open(
    grid: CustomGrid,
    manifest: &Manifest,
    location: Location,
    store: Arc<dyn Store>,
    read_options: &ReadOptions,
) -> Result<Arc<dyn Source>, LoadError> {
    let layout = GridLayout::new(&grid, manifest, store, read_options)
        .map_err(|cause| LoadError::bad_file(&location, cause))?;
    let finest = layout.levels[0];
    let middle = ((finest.extent.start + finest.extent.end) / 2).div_euclid(finest.block_size);
    let mut samples = Vec::new();
    if let Some(download) = layout.read(0, middle).await? {
        samples.push((
            download.decode(raster::decode).await?,
            layout.placement.region,
        ));
    }
    let read_options = read_options.clone();
    let declared = manifest.packing;
    let reader = compute(move || ImageDecoder::new(&read_options, declared, &samples)).await?;
    let reader = Arc::new(reader.map_err(|cause| LoadError::bad_file(&location, cause))?);
    let metadata = SourceMetadata {
        credits: manifest.credits.clone(),
        notes: reader.note().into_iter().collect(),
        ..SourceMetadata::new(reader.role, Origin::of(location.is_remote()))
    };
    let lru_cache = LruCache::new(CACHE_BYTES, |tile: &Option<Arc<Pixels>>| {
        tile.as_ref().map_or(0, |tile| tile.bytes())
    });
    let member = OpenMosaicSource {
        name: location.to_string(),
        raster: Arc::new(CustomGridRaster {
            layout,
            reader,
            lru_cache,
        }),
    };
    Ok(Arc::new(Mosaic::new(vec![Box::new(member)], metadata)))
}

impl Raster for CustomGridRaster {
    fn placement(&self) -> &Placement {
        &self.layout.placement
    }

    fn levels(&self) -> &[Level] {
        &self.layout.levels
    }

    fn block(
        &self,
        level: usize,
        block: IVec2,
    ) -> BoxFuture<'_, Result<Option<Arc<Pixels>>, LoadError>> {
        let reader = self.reader.clone();
        let region = self.layout.placement.region;
        Box::pin(self.lru_cache.get((level, block), async move {
            let Some(download) = self.layout.read(level, block).await? else {
                return Ok(None);
            };
            download
                .decode(move |bytes| {
                    Ok(Some(Arc::new(
                        reader.convert(raster::decode(bytes)?, &region)?,
                    )))
                })
                .await
        }))
    }

    fn has_true_bounds(&self) -> bool {
        false
    }
}
