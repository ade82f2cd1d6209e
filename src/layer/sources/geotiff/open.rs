//! Opens one georeferenced file: finds its coordinate system, its grid, and whether it holds heights or colours.

use std::{path::PathBuf, sync::Arc};

use glam::{DAffine2, IVec2, Vec4};

use super::{
    file::TiffFile,
    raster::{BandMeaning, tiff_raster},
    sidecars::{self, Sidecars},
};
use crate::{
    format::{
        limits,
        raster::{
            self, Packing,
            tiff::{ColourMapping, GeoKeys, HeightScale},
        },
    },
    geodesy::{
        Crs, CrsError, HeightRange, Region,
        crs::{FOOT, VerticalCrs},
    },
    io::{
        Access, ESSENTIAL_ATTEMPTS, ErrorKind, LoadError, Location, blocking, compute, with_retries,
    },
    layer::{
        Role,
        sources::{
            files::FileEntry,
            grid::{MemoryRaster, OverviewCache, Pixels, Raster, Rect, Samples},
        },
        spec::ReadOptions,
    },
};

const IMAGE_ENDINGS: [&str; 4] = [".png", ".jpg", ".jpeg", ".webp"];
/// A local DEM of up to this many pixels gets min/max overviews built here, even if it has its own.
const MAX_BOUNDED: u64 = 1 << 28;
/// Overviews of a smaller file are rebuilt each time, which is faster than caching them.
const MIN_CACHED_PIXELS: u64 = 1 << 22;

pub struct Opened {
    pub name: String,
    pub raster: Arc<dyn Raster>,
    pub role: Role,
    pub notes: Vec<String>,
    /// Set if its colours were stretched.
    pub stretch: Option<Stretch>,
    /// The other files that it is made of.
    pub linked_files: Vec<PathBuf>,
}

pub type Stretch = [[f32; 2]; 3];

/// A TIFF whose directories have been read.
struct Tiff {
    file: Arc<TiffFile>,
    meaning: BandMeaning,
    /// The georeferencing, or why there is none.
    georeference: Result<Georeference, LoadError>,
}

struct Georeference {
    crs: Crs,
    to_pixel: DAffine2,
}

/// What `inspect` tells of a file.
pub struct Description {
    pub format: &'static str,
    pub role: Role,
    pub size: IVec2,
    pub bands: usize,
    pub overviews: usize,
    /// The file's region, or why it cannot be placed.
    pub region: Result<Region, LoadError>,
    pub heights: HeightRange,
}

fn is_image(entry: &FileEntry) -> bool {
    entry.has_ending(&IMAGE_ENDINGS)
}

pub fn is_georeferenced(entry: &FileEntry) -> bool {
    entry.has_ending(&[".tif", ".tiff"]) || is_image(entry) && sidecars::places_image(entry)
}

/// The system that the file or its sidecars name, or else the one that the user gave. The user's also tells what the
/// heights mean, if nothing else does.
pub fn with_given_crs(
    found: Result<Crs, CrsError>,
    read_options: &ReadOptions,
    entry: &FileEntry,
) -> Result<Crs, LoadError> {
    let bad = |cause: String| LoadError::bad_file(entry, cause);
    match (found, read_options.system.as_deref().map(Crs::parse)) {
        (Ok(crs), Some(Ok(given))) => Ok(Crs {
            vertical: crs.vertical.or(given.vertical),
            ..crs
        }),
        (Ok(crs), _) | (_, Some(Ok(crs))) => Ok(crs),
        (_, Some(Err(cause))) => Err(bad(format!("with the --crs that was given, {cause}"))),
        (Err(cause), None) => Err(bad(format!(
            "{cause}; give one with --crs, such as --crs EPSG:32632"
        ))),
    }
}

/// Finds a file's georeferencing. It blocks. `tiff` is `None` for an image with a world file.
fn georeference(
    entry: &FileEntry,
    sidecars: &Sidecars,
    tiff: Option<&TiffFile>,
    read_options: &ReadOptions,
) -> Result<Georeference, LoadError> {
    let pyramid = tiff.map(|file| &file.pyramid);
    let keys = pyramid.map(|pyramid| GeoKeys::new(&pyramid.directory));
    let geotransform =
        sidecars.geotransform(pyramid.map_or(Ok(None), |pyramid| pyramid.geotransform()))?;
    let mut found = sidecars.crs(keys.as_ref().map_or(Err(CrsError::Missing), GeoKeys::crs))?;
    let of_keys = keys.map(|keys| keys.vertical()).unwrap_or_default();
    if let Ok(crs) = &mut found {
        crs.vertical = crs.vertical.or(of_keys);
    }
    let mut crs = with_given_crs(found, read_options, entry)?;
    crs.vertical = crs.vertical.or(of_keys);
    Ok(Georeference {
        crs,
        to_pixel: geotransform.inverse(),
    })
}

async fn meaning(
    file: &Arc<TiffFile>,
    vertical: VerticalCrs,
    read_options: &ReadOptions,
    shared: Option<Stretch>,
) -> Result<BandMeaning, LoadError> {
    let pyramid = &file.pyramid;
    let is_terrain = match read_options.role {
        Some(role) => role == Role::Terrain,
        None => pyramid.is_grey() && pyramid.looks_like_heights(&file.sample().await?, vertical),
    };
    // Several bands of wide samples are not a colour image, so the user probably means the first band.
    let has_large_samples = read_options.encoding.is_none() && pyramid.levels[0].layout.bits > 8;
    if is_terrain && (pyramid.is_grey() || has_large_samples || pyramid.metadata.is_viewshed) {
        return Ok(BandMeaning::Heights(HeightScale::new(pyramid, vertical)));
    }
    let mut colouring =
        ColourMapping::new(pyramid).map_err(|cause| LoadError::bad_file(&file.name, cause))?;
    if let Some(encoding) = read_options.encoding.filter(|_| is_terrain) {
        return Ok(BandMeaning::Packed(colouring, Packing::Named(encoding)));
    }
    match shared {
        _ if !colouring.needs_stretch => {}
        Some(stretch) => colouring.stretch = stretch,
        None => colouring.stretch_to(&file.sample().await?, pyramid.levels[0].bands),
    }
    Ok(BandMeaning::Colours(colouring))
}

/// A warning if the unit of a raster's heights is in doubt.
pub fn unit_note(scale: &HeightScale, crs: &Crs) -> Option<String> {
    /// A unit within this many metres of a foot is some kind of foot.
    const ANY_FOOT: f64 = 1e-4;
    let is_in_feet = (crs.projection.metres_per_unit() - FOOT).abs() < ANY_FOOT;
    let doubt = match &scale.unknown_unit {
        Some(unit) => format!("the unit of its heights, \"{unit}\", is not known"),
        None if is_in_feet && !scale.has_unit => {
            "its grid is in feet, but nothing says that its heights are".into()
        }
        None => return None,
    };
    Some(format!("{doubt}, so they are read as metres"))
}

impl Tiff {
    async fn open(
        entry: &FileEntry,
        access: &Access,
        read_options: &ReadOptions,
        stretch: Option<Stretch>,
    ) -> Result<Self, LoadError> {
        let raster = entry.clone();
        let sidecars = blocking(move || Sidecars::of(raster)).await??;
        let file = Arc::new(TiffFile::open(entry, access, sidecars.pam.clone()).await?);
        let find_place = {
            let (entry, file, read_options) = (entry.clone(), file.clone(), read_options.clone());
            move || georeference(&entry, &sidecars, Some(&file), &read_options)
        };
        let georeference = blocking(find_place).await?;
        let vertical = georeference.as_ref().map(|found| found.crs.vertical);
        let meaning = meaning(&file, vertical.unwrap_or_default(), read_options, stretch).await?;
        Ok(Self {
            file,
            meaning,
            georeference,
        })
    }

    fn into_opened(self, entry: &FileEntry, access: &Access) -> Result<Opened, LoadError> {
        let Self {
            file,
            meaning,
            georeference,
        } = self;
        let Georeference { crs, to_pixel } = georeference?;
        let role = meaning.role();
        let stretch = match &meaning {
            BandMeaning::Colours(colouring) => colouring.needs_stretch.then_some(colouring.stretch),
            _ => None,
        };
        let unit_note = match &meaning {
            BandMeaning::Heights(scale) => unit_note(scale, &crs),
            _ => None,
        };

        let pixels = file.pyramid.levels[0].size.as_u64vec2().element_product();
        let uses_overviews =
            role == Role::Imagery || entry.location.is_remote() || pixels > MAX_BOUNDED;
        let cache_slot = (pixels >= MIN_CACHED_PIXELS)
            .then(|| OverviewCache::new(entry, access, &format!("{meaning:?}")))
            .flatten();
        let raster = tiff_raster(file, meaning, crs, to_pixel, uses_overviews, cache_slot)
            .map_err(|cause| LoadError::bad_file(entry, cause))?;
        Ok(Opened {
            name: entry.to_string(),
            notes: unit_note
                .into_iter()
                .chain(raster.placement().note())
                .collect(),
            raster: Arc::new(raster),
            role,
            stretch,
            linked_files: Vec::new(),
        })
    }
}

async fn open_image(
    entry: &FileEntry,
    access: &Access,
    read_options: &ReadOptions,
) -> Result<Opened, LoadError> {
    let find_place = {
        let (entry, read_options) = (entry.clone(), read_options.clone());
        move || -> Result<_, LoadError> {
            let sidecars = Sidecars::of(entry.clone())?;
            let no_data = sidecars.pam.first_band().no_data;
            Ok((
                georeference(&entry, &sidecars, None, &read_options)?,
                no_data,
            ))
        }
    };
    let (Georeference { crs, to_pixel }, no_data) = blocking(find_place).await??;
    let decode = |bytes: &[u8]| raster::decode_within(bytes, limits::PHOTO_SIDE);
    let image = entry.read_whole(access).await?.decode(decode).await?;
    let make = move || {
        let size = IVec2::new(image.width() as i32, image.height() as i32);
        let is_void = |colour: &[u8; 4]| {
            colour[..3]
                .iter()
                .all(|level| Some(f64::from(*level)) == no_data)
        };
        let colours = image
            .pixels()
            .map(|pixel| if is_void(&pixel.0) { [0; 4] } else { pixel.0 });
        let samples = Samples::Colours(colours.collect());
        MemoryRaster::new(
            Pixels { size, samples },
            crs.projection,
            to_pixel,
            Role::Imagery,
        )
    };
    let raster = compute(make)
        .await?
        .map_err(|cause| LoadError::bad_file(entry, cause))?;
    Ok(Opened {
        name: entry.to_string(),
        notes: raster.placement().note().into_iter().collect(),
        raster: Arc::new(raster),
        role: Role::Imagery,
        stretch: None,
        linked_files: Vec::new(),
    })
}

/// An image whose colours need stretching takes `stretch`, if that is given.
pub async fn open(
    entry: &FileEntry,
    access: &Access,
    read_options: &ReadOptions,
    stretch: Option<Stretch>,
) -> Result<Opened, LoadError> {
    if is_image(entry) {
        return open_image(entry, access, read_options).await;
    }
    let attempt = || async {
        let tiff = Tiff::open(entry, access, read_options, stretch).await?;
        tiff.into_opened(entry, access)
    };
    with_retries(ESSENTIAL_ATTEMPTS, attempt).await
}

/// The lowest and highest of its heights, from its coarsest level.
pub async fn height_span(raster: &dyn Raster) -> Result<HeightRange, LoadError> {
    let coarsest = raster.levels().len() - 1;
    let level = raster.levels()[coarsest];
    let mut span = HeightRange::EMPTY;
    for block in level.extent.blocks(level.block_size).cells() {
        let Some(pixels) = raster.block(coarsest, block).await? else {
            continue;
        };
        let values = Rect::of_size(pixels.size).cells().map(|at| pixels.get(at));
        let bounds = values
            .filter(|value| value.w > 0.0)
            .map(|value: Vec4| HeightRange::new(value.y, value.z));
        span = span.union(HeightRange::around(bounds));
    }
    raster.damage().map_or(Ok(span), |damage| {
        Err(LoadError::new(ErrorKind::BadData, damage))
    })
}

pub async fn describe(location: Location) -> Result<Description, LoadError> {
    let entry = FileEntry::file(location);
    let access = Access::new(Arc::default());
    let read_options = ReadOptions::default();
    let tiff = Tiff::open(&entry, &access, &read_options, None).await?;
    let file = tiff.file.clone();
    let role = tiff.meaning.role();
    let placed = tiff.into_opened(&entry, &access);
    let heights = match &placed {
        Ok(opened) if role == Role::Terrain => height_span(&*opened.raster).await?,
        _ => HeightRange::EMPTY,
    };
    let levels = &file.pyramid.levels;
    let region = placed.map(|opened| opened.raster.placement().region);
    Ok(Description {
        format: "geotiff",
        role,
        size: levels[0].size,
        bands: levels[0].bands,
        overviews: levels.len() - 1,
        region,
        heights,
    })
}
