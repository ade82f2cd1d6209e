//! One layer of a WMS or a WMTS.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::{DAffine2, DVec2, IVec2};
use image::imageops::{FilterType, resize};

use super::{
    grid::{Level, Mosaic, OpenMosaicSource, Pixels, Placement, Raster, Rect},
    tileset::ImageDecoder,
};
use crate::{
    format::{
        credit::Credit,
        ogc::{Grid, Matrix, ServiceLayer},
        raster,
        text::printable,
    },
    geodesy::Region,
    io::{
        Access, ESSENTIAL_ATTEMPTS, ErrorKind, LayerChoice, LoadError, Location, LruCache,
        http::Options, with_retries,
    },
    layer::{
        Role,
        source::{Origin, Source, SourceMetadata},
        spec::ReadOptions,
    },
};

const CACHE_BYTES: usize = 32 << 20;
/// Query parameters that belong to the capabilities request alone. Any others, such as a key, go with every request.
const OF_CAPABILITIES: [&str; 4] = ["service", "request", "version", "acceptversions"];

struct ServiceRaster {
    access: Access,
    base: Location,
    grid: Grid,
    placement: Placement,
    /// One for each of the grid's matrices.
    levels: Vec<Level>,
    reader: Arc<ImageDecoder>,
    lru_cache: LruCache<(usize, IVec2), Option<Arc<Pixels>>>,
}

/// The layer that the user named, or the service's only layer.
pub fn choose(
    mut service_layers: Vec<ServiceLayer>,
    location: &Location,
    read_options: &ReadOptions,
) -> Result<ServiceLayer, LoadError> {
    let index = match &read_options.name {
        Some(name) => service_layers
            .iter()
            .position(|service_layer| service_layer.name == *name),
        None => (service_layers.len() == 1).then_some(0),
    };
    if let Some(index) = index {
        return Ok(service_layers.swap_remove(index));
    }
    let lack = match &read_options.name {
        Some(name) => format!("has no layer {}", printable(name)),
        None => format!("has {} layers", service_layers.len()),
    };
    Err(LoadError {
        choices: service_layers
            .into_iter()
            .map(|ServiceLayer { name, title, .. }| LayerChoice { name, title })
            .collect(),
        ..LoadError::new(
            ErrorKind::InvalidInput,
            format!("{location} {lack}; choose one, or add #NAME to the address"),
        )
    })
}

/// `extents` are the layer's bounds, with a copy for each 360° shift that the matrix may use.
fn level(matrix: &Matrix, extents: &[[DVec2; 2]]) -> Level {
    let scale = DVec2::new(1.0, -1.0) / matrix.units_per_pixel;
    let to_pixel = DAffine2::from_scale_angle_translation(scale, 0.0, -matrix.origin * scale);
    let tiles = Rect {
        start: matrix.first * matrix.tile_size,
        end: (matrix.last + 1) * matrix.tile_size,
    };
    let bounded = extents.iter().map(|corners| {
        let [a, b] = corners.map(|corner| to_pixel.transform_point2(corner));
        tiles.within(Rect {
            start: a.min(b).floor().as_ivec2(),
            end: a.max(b).ceil().as_ivec2(),
        })
    });
    let has_area = |rect: &Rect| rect.start.cmplt(rect.end).all();
    let around = |a: Rect, b: Rect| Rect {
        start: a.start.min(b.start),
        end: a.end.max(b.end),
    };
    Level {
        to_pixel,
        extent: bounded.filter(has_area).reduce(around).unwrap_or(tiles),
        block_size: matrix.tile_size,
    }
}

/// The addresses at which a bare service's capabilities may be. `None` if it is plainly something else.
pub fn capabilities_requests(location: &Location) -> Option<Vec<Location>> {
    const SCRIPT_ENDINGS: [&str; 8] = ["php", "cgi", "fcgi", "exe", "asp", "aspx", "ashx", "map"];
    let Location::Remote(base) = without_request(location) else {
        return None;
    };
    let name = location.file_name().to_lowercase();
    let is_file = name
        .rsplit_once('.')
        .is_some_and(|(_, ending)| !SCRIPT_ENDINGS.contains(&ending));
    let asks_already = matches!(location, Location::Remote(url) if url.as_str().to_lowercase().contains("capabilities"));
    if is_file && !is_named_as_one(location) || asks_already {
        return None;
    }
    let request = |service| {
        let mut url = base.clone();
        url.query_pairs_mut()
            .append_pair("SERVICE", service)
            .append_pair("REQUEST", "GetCapabilities");
        Location::Remote(url)
    };
    let restful = Location::Remote(base.clone()).inside("1.0.0/WMTSCapabilities.xml");
    let is_tiled =
        matches!(location, Location::Remote(url) if url.as_str().to_lowercase().contains("wmts"));
    Some(match is_tiled {
        true => vec![request("WMTS"), restful, request("WMS")],
        false => vec![request("WMS"), request("WMTS")],
    })
}

/// Whether an address looks like a WMS or WMTS endpoint, by its path or its query.
pub fn is_named_as_one(location: &Location) -> bool {
    const NAMES: [&str; 5] = ["wms", "wmts", "ows", "wmsserver", "mapserv"];
    let Location::Remote(url) = location else {
        return false;
    };
    let last = url
        .path()
        .trim_end_matches('/')
        .rsplit('/')
        .next()
        .unwrap_or_default()
        .to_lowercase();
    NAMES.contains(&last.as_str())
        || url
            .query_pairs()
            .any(|(name, _)| name.eq_ignore_ascii_case("service"))
}

fn without_request(location: &Location) -> Location {
    let Location::Remote(url) = location else {
        return location.clone();
    };
    let mut base = url.clone();
    let kept = url
        .query_pairs()
        .filter(|(name, _)| !OF_CAPABILITIES.contains(&name.to_lowercase().as_str()));
    base.query_pairs_mut().clear().extend_pairs(kept);
    Location::Remote(base)
}

/// Opens a service's layer. Its URL template is resolved against `location`, and inherits its key.
pub async fn open(
    service_layer: ServiceLayer,
    location: &Location,
    access: &Access,
    read_options: &ReadOptions,
) -> Result<Arc<dyn Source>, LoadError> {
    let bad = |cause: &dyn std::fmt::Display| LoadError::bad_file(location, cause);
    let grid = service_layer.grid.clone().map_err(|cause| bad(&cause))?;
    let reader = ImageDecoder::new(read_options, None, &[]).map_err(|cause| bad(&cause))?;
    if reader.role == Role::Terrain && grid.is_resampled {
        return Err(bad(
            &"a WMS resamples its colours, which spoils any heights in them; give it as --imagery",
        ));
    }
    let extents = service_layer.extents_in(&grid.projection);
    let levels: Vec<_> = grid
        .matrices
        .iter()
        .map(|matrix| level(matrix, &extents))
        .collect();
    let finest = levels.first().ok_or_else(|| bad(&"it has no levels"))?;
    let credits = service_layer
        .credit
        .map(|text| Credit { text, link: None })
        .into_iter()
        .collect();
    let metadata = SourceMetadata {
        credits,
        highlight: service_layer.bounds.filter(Region::is_regional),
        is_finest_guessed: true,
        ..SourceMetadata::new(reader.role, Origin::Remote)
    };
    let tiles = ServiceRaster {
        placement: Placement::new(grid.projection.clone(), finest).map_err(|cause| bad(&cause))?,
        access: access.clone(),
        base: without_request(location),
        grid,
        levels,
        reader: Arc::new(reader),
        lru_cache: LruCache::new(CACHE_BYTES, |tile| {
            tile.as_ref().map_or(0, |tile| tile.bytes())
        }),
    };
    // Fetch one tile now, so that a refused layer fails when it opens and not tile by tile.
    let coarsest = tiles.levels.len() - 1;
    let Level {
        extent, block_size, ..
    } = tiles.levels[coarsest];
    with_retries(ESSENTIAL_ATTEMPTS, || {
        tiles.block(coarsest, extent.start / block_size)
    })
    .await?;
    let member = OpenMosaicSource {
        name: location.to_string(),
        raster: Arc::new(tiles),
    };
    Ok(Arc::new(Mosaic::new(vec![Box::new(member)], metadata)))
}

impl ServiceRaster {
    async fn fetch(&self, level: usize, tile: IVec2) -> Result<Option<Arc<Pixels>>, LoadError> {
        let matrix = &self.grid.matrices[level];
        let location = self.base.resolve(&self.grid.address(matrix, tile))?;
        let Some(download) = self
            .access
            .read(&location, Options::default())
            .await?
            .found()
        else {
            return Ok(None);
        };
        let reader = self.reader.clone();
        let region = self.placement.region;
        let [width, height] = matrix.tile_size.as_uvec2().to_array();
        let decode = move |bytes: &[u8]| {
            let mut image = raster::decode(bytes)?;
            if image.dimensions() != (width, height) {
                let filter = if reader.role == Role::Terrain {
                    FilterType::Nearest
                } else {
                    FilterType::Triangle
                };
                image = resize(&image, width, height, filter);
            }
            Ok(Some(Arc::new(reader.convert(image, &region)?)))
        };
        download.decode(decode).await
    }
}

impl Raster for ServiceRaster {
    fn placement(&self) -> &Placement {
        &self.placement
    }

    fn levels(&self) -> &[Level] {
        &self.levels
    }

    fn block(
        &self,
        level: usize,
        block: IVec2,
    ) -> BoxFuture<'_, Result<Option<Arc<Pixels>>, LoadError>> {
        Box::pin(self.lru_cache.get((level, block), self.fetch(level, block)))
    }

    fn may_lack_blocks(&self) -> bool {
        !self.grid.is_resampled
    }

    fn has_true_bounds(&self) -> bool {
        false
    }
}
