//! Opens a dataset of any kind, and places it on the Earth.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::{DAffine2, IVec2};

use super::{
    DatasetKind,
    bands::{Dataset, RectSamples, SampleReader},
    geopackage,
    levels::{DatasetLevels, Meaning},
    raw, vrt, whole,
};
use crate::{
    format::{
        FormatError,
        identify::refuse_unread_format,
        limits,
        raster::{self, ascii_grid, dted, tiff, xyz},
        vector::START_BYTES,
    },
    geodesy::HeightRange,
    io::{Access, LoadError, blocking},
    layer::{
        Role,
        sources::{
            files::FileEntry,
            geotiff::{
                Description, Opened, Sidecars, TiffFile, height_span, unit_note, with_given_crs,
            },
            grid::{BLOCK_ROWS, BLOCK_SIDE, BlockRaster, Level, Raster, Rect},
        },
        spec::ReadOptions,
    },
};

/// A file with its first bytes, and the kind of dataset that it is, if any.
struct Identified {
    entry: FileEntry,
    start: Vec<u8>,
    kind: Option<DatasetKind>,
}

impl SampleReader for Arc<TiffFile> {
    fn read(&self, level: usize, rect: Rect) -> BoxFuture<'_, RectSamples> {
        Box::pin(TiffFile::read(self, level, rect, None))
    }
}

async fn identify(
    entry: &FileEntry,
    access: &Access,
    role: Option<Role>,
) -> Result<Identified, LoadError> {
    let downloaded = match entry.location.is_remote() {
        true => Some(entry.read_whole(access).await?.bytes),
        false => None,
    };
    let entry = entry.clone();
    let look = move || {
        let start = downloaded.map_or_else(|| entry.read_start(START_BYTES), Ok);
        let start = start.map_err(|cause| LoadError::bad_file(&entry, cause))?;
        let kind = DatasetKind::of(&entry, &start, role);
        Ok(Identified { entry, start, kind })
    };
    blocking(look).await?
}

/// Opens a file that a VRT names. It need not be placed, since the VRT places it.
async fn open_source(
    entry: FileEntry,
    access: Access,
    takes_images: bool,
    depth: u64,
) -> Result<Dataset, LoadError> {
    let file = identify(&entry, &access, Some(Role::Terrain)).await?;
    if tiff::is_tiff(&file.start) {
        let tiff = Arc::new(TiffFile::open(&entry, &access, Default::default()).await?);
        let image = &tiff.pyramid.levels[0];
        Ok(Dataset {
            bands: image.bands,
            ..Dataset::unplaced(image.size, tiff.clone())
        })
    } else if entry.has_ending(&[".hgt", ".hgt.gz", ".hgt.zip"]) {
        whole::srtm_cell(&entry, &access).await
    } else if raster::kind(&file.start).is_some() && takes_images {
        whole::image(&entry, &access).await
    } else {
        let (_, dataset) = open_dataset(file, &access, &ReadOptions::default(), depth).await?;
        Ok(dataset)
    }
}

async fn open_vrt(entry: &FileEntry, access: &Access, depth: u64) -> Result<Dataset, LoadError> {
    let bad = |cause: &dyn std::fmt::Display| LoadError::bad_file(entry, cause);
    limits::VRT_DEPTH
        .check(depth + 1)
        .map_err(|cause| bad(&cause))?;
    if entry.location.is_remote() {
        return Err(bad(
            &"a VRT must be on this machine, with the files that it names",
        ));
    }
    let parsed = entry
        .read_whole(access)
        .await?
        .decode(raster::vrt::parse)
        .await?;
    // An image is decoded to colours, which would lose heights or a palette's indices.
    let takes_images = parsed.bands.len() >= 3 && parsed.bands[0].is_bytes;
    let access = access.clone();
    let opener = move |source| boxed_source(source, access.clone(), takes_images, depth + 1);
    vrt::open(entry, parsed, Arc::new(opener)).await
}

/// The box ends the recursion in the types of the futures.
fn boxed_source(
    entry: FileEntry,
    access: Access,
    takes_images: bool,
    depth: u64,
) -> BoxFuture<'static, Result<Dataset, LoadError>> {
    Box::pin(open_source(entry, access, takes_images, depth))
}

/// Also returns the file whose sidecars apply. `depth` counts the VRTs that led to it.
async fn open_dataset(
    file: Identified,
    access: &Access,
    options: &ReadOptions,
    depth: u64,
) -> Result<(FileEntry, Dataset), LoadError> {
    let Identified { entry, start, kind } = file;
    let bad = |cause: FormatError| LoadError::bad_file(&entry, cause);
    let dataset = match kind {
        Some(DatasetKind::AsciiGrid) => whole::with_header(
            &entry,
            access,
            ascii_grid::header(&start).map_err(bad)?,
            ascii_grid::decode,
        ),
        Some(DatasetKind::Dted) => whole::with_header(
            &entry,
            access,
            dted::header(&start).map_err(bad)?,
            dted::decode,
        ),
        Some(DatasetKind::Xyz) => whole::without_header(&entry, access, xyz::decode).await?,
        Some(DatasetKind::Raw) => return raw::open(&entry, access).await,
        Some(DatasetKind::Vrt) => open_vrt(&entry, access, depth).await?,
        Some(DatasetKind::GeoPackage) => {
            let (entry, options) = (entry.clone(), options.clone());
            blocking(move || geopackage::open(&entry, &options)).await??
        }
        None => {
            refuse_unread_format(&start).map_err(bad)?;
            return Err(LoadError::bad_file(
                entry,
                "it is not a raster that can be read here; convert it to GeoTIFF with gdal_translate",
            ));
        }
    };
    Ok((entry, dataset))
}

/// Overviews serve only imagery. Those of heights are generated, so that they bound the heights.
fn stored_levels(dataset: &Dataset, to_pixel: DAffine2, role: Role) -> Vec<Level> {
    let level = |to_pixel, size: IVec2| Level {
        to_pixel,
        extent: Rect::of_size(size),
        block_size: if dataset.is_tiled {
            IVec2::splat(BLOCK_SIDE)
        } else {
            IVec2::new(size.x, BLOCK_ROWS)
        },
    };
    let overviews = dataset.overviews.iter().filter(|_| role == Role::Imagery);
    let reduced =
        overviews.map(|overview| level(overview.to_full.inverse() * to_pixel, overview.size));
    std::iter::once(level(to_pixel, dataset.size))
        .chain(reduced)
        .collect()
}

/// It blocks.
fn place(entry: FileEntry, dataset: Dataset, options: &ReadOptions) -> Result<Opened, LoadError> {
    let sidecars = Sidecars::of(entry.clone())?;
    let to_pixel = sidecars.geotransform(Ok(dataset.geotransform))?.inverse();
    let crs = with_given_crs(sidecars.crs(dataset.crs.clone())?, options, &entry)?;
    let band = sidecars.pam.first_band().over(dataset.first_band.clone());
    let meaning = Meaning::of(&dataset, band, crs.vertical, options).ok_or_else(|| {
        LoadError::bad_file(
            &entry,
            "its colours have more than eight bits; convert it to GeoTIFF with gdal_translate",
        )
    })?;
    let role = meaning.role();
    let unit_note = match &meaning {
        Meaning::Heights(scale) => unit_note(scale, &crs),
        _ => None,
    };
    let levels = stored_levels(&dataset, to_pixel, role);
    let source = DatasetLevels {
        reader: dataset.reader,
        bands: dataset.bands,
        meaning: Arc::new(meaning),
        has_overviews: levels.len() > 1,
    };
    let raster = BlockRaster::new(Box::new(source), levels, dataset.is_tiled, crs, None)
        .map_err(|cause| LoadError::bad_file(&entry, cause))?;
    Ok(Opened {
        name: entry.to_string(),
        notes: unit_note
            .into_iter()
            .chain(raster.placement().note())
            .collect(),
        raster: Arc::new(raster),
        role,
        stretch: None,
        linked_files: dataset.linked_files,
    })
}

pub async fn open(
    entry: &FileEntry,
    access: &Access,
    options: &ReadOptions,
) -> Result<Opened, LoadError> {
    let file = identify(entry, access, Some(Role::Terrain)).await?;
    let (entry, dataset) = open_dataset(file, access, options, 0).await?;
    let options = options.clone();
    blocking(move || place(entry, dataset, &options)).await?
}

/// A dataset with no known system is still described, without its region.
pub async fn describe(
    entry: &FileEntry,
    kind: DatasetKind,
    options: &ReadOptions,
) -> Result<Description, LoadError> {
    let access = Access::new(Arc::default());
    let file = identify(entry, &access, Some(Role::Terrain)).await?;
    let (entry, dataset) = open_dataset(file, &access, options, 0).await?;
    let role = if dataset.is_bytes {
        Role::Imagery
    } else {
        Role::Terrain
    };
    let Dataset { size, bands, .. } = dataset;
    let overviews = dataset.overviews.len();
    let options = options.clone();
    let placed = blocking(move || place(entry, dataset, &options)).await?;
    let heights = match &placed {
        Ok(opened) if opened.role == Role::Terrain => height_span(&*opened.raster).await?,
        _ => HeightRange::EMPTY,
    };
    Ok(Description {
        format: kind.name(),
        role,
        size,
        bands,
        overviews,
        region: placed.map(|opened| opened.raster.placement().region),
        heights,
    })
}
