//! Opens georeferenced files as layers: one for those that hold heights, and one for those that hold colours.

use std::sync::Arc;

use futures_util::{StreamExt, stream};
use glam::{IVec2, Vec4};

use super::{
    file::TiffFile,
    overviews::Shelf,
    raster::{Meaning, TiffRaster},
    sidecars,
};
use crate::{
    format::{
        limits,
        raster::{
            self, Packing,
            tiff::{Colouring, GeoKeys, HeightScale},
        },
    },
    geodesy::{Projection, Region, Span},
    io::{Access, Fault, Location, PATIENT_ATTEMPTS, compute, with_retries},
    layer::{
        Datum, Role,
        files::Entry,
        grid::{InMemory, Mosaic, OpenSheet, Pixels, Raster, Rect, Samples, Sheet},
        source::{About, Origin, Sources, hole_note},
        spec::Reading,
    },
};

const FILES_AT_ONCE: usize = 8;
const PICTURE_ENDINGS: [&str; 4] = [".png", ".jpg", ".jpeg", ".webp"];
/// Local heights with up to this many pixels get true bounds, even if they have overviews of their own.
const MOST_BOUNDED: u64 = 1 << 28;
/// With fewer, overviews are quicker to make again than to keep.
const LEAST_SHELVED: u64 = 1 << 22;

struct Opened {
    name: String,
    raster: Arc<dyn Raster>,
    role: Role,
    datum: Datum,
    note: Option<String>,
    /// Set if its colours were stretched.
    stretch: Option<Stretch>,
}

type Stretch = [[f32; 2]; 3];

/// What `inspect` tells of a file.
pub struct Description {
    pub role: Role,
    pub size: IVec2,
    pub bands: usize,
    pub overviews: usize,
    /// Or why it cannot be placed.
    pub region: Result<Region, Fault>,
    pub heights: Span,
}

fn is_picture(entry: &Entry) -> bool {
    entry.has_ending(&PICTURE_ENDINGS)
}

pub fn is_georeferenced(entry: &Entry) -> bool {
    let has_world_file = || match &entry.location {
        Location::Local(path) => sidecars::world_file_of(path).is_some(),
        _ => false,
    };
    entry.has_ending(&[".tif", ".tiff"])
        || is_picture(entry) && entry.member.is_none() && has_world_file()
}

/// The file's own system, or else a sidecar's, or else the one that the user gave.
fn projection(
    entry: &Entry,
    own: Result<Projection, String>,
    reading: &Reading,
) -> Result<Projection, Fault> {
    let found = own.or_else(|cause| sidecars::projection(&entry.location).ok_or(cause));
    let found = found.or_else(|cause| match &reading.system {
        Some(system) => Projection::named(system)
            .map_err(|cause| format!("with the --crs that was given, {cause}")),
        None => Err(format!(
            "{cause}; give one with --crs, such as --crs EPSG:32632"
        )),
    });
    found.map_err(|cause| Fault::bad_file(entry, cause))
}

async fn meaning(
    file: &Arc<TiffFile>,
    reading: &Reading,
    shared: Option<Stretch>,
) -> Result<Meaning, Fault> {
    let pyramid = &file.pyramid;
    let bad = |cause: &dyn std::fmt::Display| Fault::bad_file(&file.name, cause);
    let colouring = || Colouring::new(pyramid).map_err(|cause| bad(&cause));
    let is_terrain = match reading.role {
        Some(role) => role == Role::Terrain,
        None => pyramid.is_grey() && pyramid.looks_like_heights(&file.sample().await?),
    };
    if is_terrain && pyramid.is_grey() {
        return Ok(Meaning::Heights(HeightScale::new(pyramid)));
    }
    let mut colouring = colouring()?;
    match reading.encoding {
        Some(encoding) if is_terrain => {
            return Ok(Meaning::Packed(colouring, Packing::Named(encoding)));
        }
        // Several bands of large samples are not a picture, so the user may well mean the first.
        None if is_terrain && pyramid.levels[0].layout.bits > 8 => {
            return Ok(Meaning::Heights(HeightScale::new(pyramid)));
        }
        None if is_terrain => {
            return Err(bad(
                &"it holds colours; give it as --imagery, or name the --encoding of its heights",
            ));
        }
        _ => {}
    }
    match shared {
        _ if !colouring.needs_stretch => {}
        Some(stretch) => colouring.stretch = stretch,
        None => colouring.stretch_to(&file.sample().await?, pyramid.levels[0].bands),
    }
    Ok(Meaning::Colours(colouring))
}

fn place(
    entry: &Entry,
    file: &Arc<TiffFile>,
    meaning: Meaning,
    access: &Access,
    reading: &Reading,
) -> Result<Opened, Fault> {
    let pyramid = &file.pyramid;
    let keys = GeoKeys::new(&pyramid.directory);
    let to_coordinates = match pyramid.pixels_to_coordinates() {
        Some(transform) => transform,
        None => sidecars::pixels_to_coordinates(&entry.location)?,
    };
    let projection = projection(entry, keys.projection(), reading)?;
    let role = meaning.role();
    let stretch = match &meaning {
        Meaning::Colours(colouring) => colouring.needs_stretch.then_some(colouring.stretch),
        _ => None,
    };
    let is_unit_doubtful =
        keys.is_in_feet() && matches!(&meaning, Meaning::Heights(scale) if !scale.has_unit);
    let note = is_unit_doubtful.then(|| {
        "its grid is in feet, but nothing says that its heights are, so they are read as metres"
            .into()
    });

    let pixels = pyramid.levels[0].size.as_u64vec2().element_product();
    let uses_overviews =
        role == Role::Imagery || entry.location.is_remote() || pixels > MOST_BOUNDED;
    let how_read = format!("{role:?} {:?} {stretch:?}", reading.encoding);
    let shelf = Shelf::new(entry, access, &how_read).filter(|_| pixels >= LEAST_SHELVED);
    let raster = TiffRaster::new(
        file.clone(),
        meaning,
        projection,
        to_coordinates.inverse(),
        uses_overviews,
        shelf,
    );
    Ok(Opened {
        name: entry.to_string(),
        raster: Arc::new(raster.map_err(|cause| Fault::bad_file(entry, cause))?),
        role,
        datum: if keys.is_above_ellipsoid() {
            Datum::Ellipsoid
        } else {
            Datum::Egm96
        },
        note,
        stretch,
    })
}

async fn open_picture(entry: &Entry, access: &Access, reading: &Reading) -> Result<Opened, Fault> {
    let to_pixel = sidecars::pixels_to_coordinates(&entry.location)?.inverse();
    let projection = projection(entry, Err("it names no coordinate system".into()), reading)?;
    let decode = |bytes: &[u8]| raster::decode_within(bytes, limits::PHOTO_SIDE);
    let picture = entry.read_whole(access).await?.decode(decode).await?;
    let make = move || {
        let size = IVec2::new(picture.width() as i32, picture.height() as i32);
        let samples = Samples::Colours(picture.pixels().map(|pixel| pixel.0).collect());
        InMemory::new(
            Pixels { size, samples },
            projection,
            to_pixel,
            Role::Imagery,
        )
    };
    let raster = compute(make)
        .await?
        .map_err(|cause| Fault::bad_file(entry, cause))?;
    Ok(Opened {
        name: entry.to_string(),
        raster: Arc::new(raster),
        role: Role::Imagery,
        datum: Datum::Egm96,
        note: None,
        stretch: None,
    })
}

async fn open_one(
    entry: &Entry,
    access: &Access,
    reading: &Reading,
    stretch: Option<Stretch>,
) -> Result<Opened, Fault> {
    if is_picture(entry) {
        return open_picture(entry, access, reading).await;
    }
    let attempt = || async {
        let file = Arc::new(TiffFile::open(entry, access).await?);
        let meaning = meaning(&file, reading, stretch).await?;
        place(entry, &file, meaning, access, reading)
    };
    with_retries(PATIENT_ATTEMPTS, attempt).await
}

fn mosaic(files: Vec<Opened>, origin: Origin, failures: &[Fault]) -> Option<Mosaic> {
    let first = files.first()?;
    let left_out = failures.iter().map(hole_note);
    let notes = files
        .iter()
        .find_map(|file| file.note.clone())
        .into_iter()
        .chain(left_out)
        .collect();
    let about = About {
        datum: first.datum,
        notes,
        ..About::new(first.role, origin)
    };
    let sheet =
        |Opened { name, raster, .. }| Box::new(OpenSheet { name, raster }) as Box<dyn Sheet>;
    Some(Mosaic::new(files.into_iter().map(sheet).collect(), about))
}

/// A file that cannot be opened costs only itself, unless none can.
pub async fn open(entries: &[Entry], access: &Access, reading: &Reading) -> Result<Sources, Fault> {
    let Some((first, others)) = entries.split_first() else {
        return Ok(Sources::new());
    };
    // Adjoining pictures share the first one's stretch, or their seams would show.
    let mut outcomes = vec![open_one(first, access, reading, None).await];
    let stretch = outcomes[0].as_ref().ok().and_then(|opened| opened.stretch);
    let opening: Vec<_> = others
        .iter()
        .map(|entry| open_one(entry, access, reading, stretch))
        .collect();
    outcomes.extend(
        stream::iter(opening)
            .buffered(FILES_AT_ONCE)
            .collect::<Vec<_>>()
            .await,
    );

    let failures: Vec<_> = outcomes
        .iter()
        .filter_map(|outcome| outcome.as_ref().err().cloned())
        .collect();
    if failures.len() == entries.len() {
        return Err(failures[0].clone());
    }
    let (heights, colours) = outcomes
        .into_iter()
        .flatten()
        .partition(|opened| opened.role == Role::Terrain);
    let origin = Origin::of(first.location.is_remote());
    let layers = [heights, colours]
        .into_iter()
        .filter_map(|files| mosaic(files, origin, &failures));
    Ok(layers.map(|layer| Arc::new(layer) as _).collect())
}

/// The lowest and highest of its heights, from its coarsest level.
async fn height_span(raster: &dyn Raster) -> Result<Span, Fault> {
    let coarsest = raster.levels().len() - 1;
    let level = raster.levels()[coarsest];
    let mut span = Span::EMPTY;
    for block in level.extent.blocks(level.block_size).cells() {
        let Some(pixels) = raster.block(coarsest, block).await? else {
            continue;
        };
        let values = Rect::of_size(pixels.size).cells().map(|at| pixels.get(at));
        let bounds = values
            .filter(|value| value.w > 0.0)
            .map(|value: Vec4| Span::new(value.y, value.z));
        span = span.union(Span::around(bounds));
    }
    raster
        .damage()
        .map_or(Ok(span), |damage| Err(Fault::lasting(damage)))
}

pub async fn describe(location: Location) -> Result<Description, Fault> {
    let entry = Entry::file(location);
    let access = Access::new(Arc::default());
    let reading = Reading::default();
    let file = Arc::new(TiffFile::open(&entry, &access).await?);
    let meaning = meaning(&file, &reading, None).await?;
    let role = meaning.role();
    let placed = place(&entry, &file, meaning, &access, &reading);
    let heights = match &placed {
        Ok(opened) if role == Role::Terrain => height_span(&*opened.raster).await?,
        _ => Span::EMPTY,
    };
    let levels = &file.pyramid.levels;
    let region = placed.map(|opened| opened.raster.placement().region);
    Ok(Description {
        role,
        size: levels[0].size,
        bands: levels[0].bands,
        overviews: levels.len() - 1,
        region,
        heights,
    })
}
