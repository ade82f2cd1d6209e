//! A VRT's bands, assembled from rectangles of other files. Each of those is opened when it is first needed.

use std::{
    collections::{HashMap, hash_map::Entry},
    path::{Path, PathBuf},
    sync::Arc,
};

use futures_util::future::BoxFuture;
use glam::{DVec2, IVec2};
use rstar::{
    AABB, RTree,
    primitives::{GeomWithData, Rectangle},
};
use tokio::sync::OnceCell;

use super::bands::{Dataset, RectSamples, SampleReader};
use crate::{
    format::{
        limits,
        raster::vrt::{Vrt, VrtSource, Window},
        text::printable,
    },
    geodesy::{Crs, CrsError},
    io::{LoadError, Location, blocking},
    layer::sources::{files::FileEntry, grid::Rect},
};

const OPAQUE: f32 = 255.0;

/// Opens a file that a VRT names.
pub type SourceOpener =
    Arc<dyn Fn(FileEntry) -> BoxFuture<'static, Result<Dataset, LoadError>> + Send + Sync>;

struct SourceFile {
    entry: FileEntry,
    dataset: OnceCell<Result<Dataset, LoadError>>,
}

/// One source of one band.
struct Part {
    band: usize,
    is_integer: bool,
    file: usize,
    source: VrtSource,
}

struct VrtReader {
    bands: usize,
    files: Vec<SourceFile>,
    /// In the order in which they are drawn.
    parts: Vec<Part>,
    /// Each part's number, by the pixels that it covers.
    index: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
    open_source: SourceOpener,
}

/// The rectangles of source files that have been read for one block. The bands of a file share them.
type ReadRects = HashMap<(usize, IVec2, IVec2), Option<Vec<f32>>>;

/// The pixels whose centres are in a window.
fn pixels_in(window: Window) -> Rect {
    Rect {
        start: window.corner.round().as_ivec2(),
        end: (window.corner + window.size).round().as_ivec2(),
    }
}

impl Part {
    /// The value that a pixel of the source gives; `None` if it lets the sources beneath show.
    fn value(&self, pixel: &[f32]) -> Option<f32> {
        let has_alpha = matches!(pixel.len(), 2 | 4);
        let is_masked = pixel[0].is_nan() || has_alpha && pixel[pixel.len() - 1] == 0.0;
        let sample = match self.source.band {
            Some(band) => pixel[band],
            None if is_masked => 0.0,
            None => OPAQUE,
        };
        if sample.is_nan()
            || Some(sample) == self.source.no_data
            || self.source.uses_mask && is_masked
        {
            return None;
        }
        let value = sample * self.source.scale + self.source.offset;
        Some(if self.is_integer {
            value.round()
        } else {
            value
        })
    }
}

impl VrtReader {
    fn parts_under(&self, rect: Rect) -> impl Iterator<Item = usize> {
        let [first, last] =
            [rect.start, rect.end - 1].map(|pixel| (pixel.as_dvec2() + 0.5).to_array());
        self.index
            .locate_in_envelope_intersecting(AABB::from_corners(first, last))
            .map(|found| found.data)
    }

    async fn dataset(&self, part: &Part) -> Result<&Dataset, LoadError> {
        let SourceFile { entry, dataset } = &self.files[part.file];
        let opened = dataset
            .get_or_init(|| (self.open_source)(entry.clone()))
            .await;
        let dataset = opened.as_ref().map_err(LoadError::clone)?;
        match part.source.band {
            Some(band) if band >= dataset.bands => Err(LoadError::bad_file(
                entry,
                format!("it has no band {}", band + 1),
            )),
            _ => Ok(dataset),
        }
    }

    /// Draws a part on the samples of a rectangle, taking the nearest pixel of its file as GDAL does.
    async fn draw(
        &self,
        part: &Part,
        rect: Rect,
        samples: &mut [f32],
        read: &mut ReadRects,
    ) -> Result<(), LoadError> {
        let dataset = self.dataset(part).await?;
        let whole = Window {
            corner: DVec2::ZERO,
            size: dataset.size.as_dvec2(),
        };
        let [from, to] = part.source.windows.unwrap_or([whole; 2]);
        let in_source = |pixel: IVec2| {
            (from.corner + (pixel.as_dvec2() + 0.5 - to.corner) * from.size / to.size)
                .floor()
                .as_ivec2()
        };
        let covered = pixels_in(to).within(rect);
        let needed = Rect {
            start: in_source(covered.start),
            end: in_source(covered.end - 1).saturating_add(IVec2::ONE),
        }
        .within(Rect::of_size(dataset.size));
        if covered.area() == 0 || needed.area() == 0 {
            return Ok(());
        }
        let count = needed.area() as u64 * dataset.bands as u64;
        limits::TIFF_CHUNK_SAMPLES.check(count).map_err(|_| {
            LoadError::bad_file(
                &self.files[part.file].entry,
                "its VRT shrinks it too much; open it by itself",
            )
        })?;
        let source = match read.entry((part.file, needed.start, needed.end)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => unknown.insert(dataset.reader.read(0, needed).await?),
        };
        let Some(source) = source else {
            return Ok(());
        };
        for pixel in covered.cells() {
            let at = in_source(pixel);
            if at.cmpge(needed.start).all()
                && at.cmplt(needed.end).all()
                && let Some(value) =
                    part.value(&source[needed.index_of(at) * dataset.bands..][..dataset.bands])
            {
                samples[rect.index_of(pixel) * self.bands + part.band] = value;
            }
        }
        Ok(())
    }
}

impl SampleReader for VrtReader {
    fn read(&self, _: usize, rect: Rect) -> BoxFuture<'_, RectSamples> {
        Box::pin(async move {
            let mut parts: Vec<_> = self.parts_under(rect).collect();
            parts.sort_unstable();
            if parts.is_empty() {
                return Ok(None);
            }
            let mut samples = vec![f32::NAN; rect.area() * self.bands];
            let mut read = ReadRects::new();
            for part in parts {
                // One band has nothing to share.
                read.retain(|_, _| self.bands > 1);
                self.draw(&self.parts[part], rect, &mut samples, &mut read)
                    .await?;
            }
            Ok(Some(samples))
        })
    }

    fn may_have_data(&self, _: usize, rect: Rect) -> BoxFuture<'_, Result<bool, LoadError>> {
        let has_parts = self.parts_under(rect).next().is_some();
        Box::pin(async move { Ok(has_parts) })
    }
}

/// Finds a source on this machine, or in the VRT's own zip archive. It blocks.
fn find_source(vrt: &FileEntry, source: &VrtSource) -> Result<FileEntry, LoadError> {
    let name = &source.file;
    let bad = |cause: &str| {
        LoadError::bad_file(
            vrt,
            format!(
                "its source {} {cause}",
                printable(name.split('?').next().unwrap_or_default())
            ),
        )
    };
    // On Windows, a name that begins with two slashes is on the network.
    if name.starts_with("/vsi") || name.contains("://") || name.replace('\\', "/").starts_with("//")
    {
        return Err(bad("is not a local file; only mosaics of those are read"));
    }
    let beside = || vrt.sibling(|own| own.with_file_name(name.replace('\\', "/")));
    let as_written = || {
        Path::new(name)
            .is_file()
            .then(|| FileEntry::file(Location::Local(name.into())))
    };
    let found = if source.is_relative {
        beside()
    } else {
        as_written().or_else(beside)
    };
    found.ok_or_else(|| bad("is missing"))
}

/// It blocks.
fn assemble(entry: &FileEntry, vrt: Vrt, open_source: SourceOpener) -> Result<Dataset, LoadError> {
    let first_band = vrt.bands[0].metadata.clone();
    let is_bytes = vrt.bands[0].is_bytes;
    let bands = vrt.bands.len();
    let mut numbers = HashMap::new();
    let mut files = Vec::new();
    let mut parts = Vec::new();
    for (band, described) in vrt.bands.into_iter().enumerate() {
        for source in described.sources {
            let file = *numbers.entry(source.file.clone()).or_insert(files.len());
            if file == files.len() {
                files.push(SourceFile {
                    entry: find_source(entry, &source)?,
                    dataset: OnceCell::new(),
                });
            }
            parts.push(Part {
                band,
                is_integer: described.is_integer,
                file,
                source,
            });
        }
    }
    let placed = |(number, part): (usize, &Part)| {
        let covered = part
            .source
            .windows
            .map_or(Rect::of_size(vrt.size), |[_, to]| pixels_in(to));
        GeomWithData::new(
            Rectangle::from_corners(
                covered.start.as_dvec2().into(),
                covered.end.as_dvec2().into(),
            ),
            number,
        )
    };
    let path_of = |file: &SourceFile| -> Option<PathBuf> {
        match &file.entry.location {
            Location::Local(path) => Some(path.clone()),
            Location::Remote(_) => None,
        }
    };
    let linked_files = files.iter().filter_map(path_of).collect();
    let reader = VrtReader {
        bands,
        index: RTree::bulk_load(parts.iter().enumerate().map(placed).collect()),
        files,
        parts,
        open_source,
    };
    Ok(Dataset {
        bands,
        is_bytes,
        geotransform: vrt.geotransform,
        crs: vrt
            .crs
            .as_deref()
            .map_or(Err(CrsError::Missing), Crs::parse),
        first_band,
        linked_files,
        ..Dataset::unplaced(vrt.size, reader)
    })
}

pub async fn open(
    entry: &FileEntry,
    vrt: Vrt,
    open_source: SourceOpener,
) -> Result<Dataset, LoadError> {
    let entry = entry.clone();
    blocking(move || assemble(&entry, vrt, open_source)).await?
}
