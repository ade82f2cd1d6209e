//! Reads rectangles of samples from a TIFF, on disk or on a server.

use std::{ops::Range, sync::Arc};

use glam::IVec2;
use tempfile::TempPath;

use crate::{
    format::{
        Decoded, FormatError,
        raster::{
            metadata::Metadata,
            tiff::{self, Image, ParseStep, Pieces, Pyramid},
        },
    },
    io::{Access, LoadError, RangedFile},
    layer::sources::{files::FileEntry, grid::Rect},
};

/// Chunks this many bytes apart or less are fetched in one request, up to a maximum size.
const LARGEST_GAP: u64 = 64;
const LARGEST_READ: u64 = 8 << 20;

pub struct TiffFile {
    pub name: String,
    pub pyramid: Pyramid,
    file: RangedFile,
    /// A member of a zip archive is unpacked to a file of its own for as long as it is open.
    _unpacked: Option<TempPath>,
}

/// Identifies one image of the file: a level's pixels, or its mask.
#[derive(Clone, Copy)]
struct ImageId {
    level: usize,
    is_mask: bool,
}

/// Chunks of one plane that are fetched together.
struct ChunkRun {
    plane: usize,
    bytes: Range<u64>,
    chunks: Vec<IVec2>,
}

fn runs(image: &Image, rect: Rect) -> Vec<ChunkRun> {
    let mut runs: Vec<ChunkRun> = Vec::new();
    for plane in 0..image.planes {
        for at in rect.blocks(image.chunk_size).cells() {
            let bytes = image.chunk(plane, at);
            let is_next = |run: &&mut ChunkRun| {
                let gap = bytes.start.checked_sub(run.bytes.end);
                run.plane == plane
                    && gap.is_some_and(|gap| gap <= LARGEST_GAP)
                    && bytes.end - run.bytes.start <= LARGEST_READ
            };
            if bytes.is_empty() {
                continue;
            } else if let Some(run) = runs.last_mut().filter(is_next) {
                run.bytes.end = bytes.end;
                run.chunks.push(at);
            } else {
                runs.push(ChunkRun {
                    plane,
                    bytes,
                    chunks: vec![at],
                });
            }
        }
    }
    runs
}

impl ChunkRun {
    fn decode(&self, image: &Image, bytes: &[u8]) -> Decoded<Vec<Vec<f32>>> {
        let decode = |at: &IVec2| {
            let own = image.chunk(self.plane, *at);
            let within =
                (own.start - self.bytes.start) as usize..(own.end - self.bytes.start) as usize;
            image.decode(
                *at,
                bytes.get(within).ok_or(FormatError::Truncated("pixels"))?,
            )
        };
        self.chunks.iter().map(decode).collect()
    }
}

/// Copies the part of a chunk that is in `rect` to that rectangle's samples.
fn paste(image: &Image, plane: usize, at: IVec2, chunk: &[f32], rect: Rect, out: &mut [f32]) {
    let corner = at * image.chunk_size;
    let part = Rect {
        start: corner,
        end: corner + image.chunk_size,
    }
    .within(rect);
    let width = part.size().x as usize;
    let own_bands = image.layout.bands;
    for row in part.start.y..part.end.y {
        let from = (IVec2::new(part.start.x, row) - corner).as_usizevec2();
        let to = (IVec2::new(part.start.x, row) - rect.start).as_usizevec2();
        let from =
            &chunk[(from.y * image.layout.width + from.x) * own_bands..][..width * own_bands];
        let to =
            &mut out[(to.y * rect.size().x as usize + to.x) * image.bands..][..width * image.bands];
        if image.planes == 1 {
            to.copy_from_slice(from);
        } else {
            for (pixel, sample) in to.chunks_exact_mut(image.bands).zip(from) {
                pixel[plane] = *sample;
            }
        }
    }
}

impl TiffFile {
    pub async fn open(
        entry: &FileEntry,
        access: &Access,
        sidecar: Metadata,
    ) -> Result<Self, LoadError> {
        let (location, unpacked) = entry.unpacked(access).await?;
        let bad = |cause: FormatError| LoadError::bad_file(entry, cause);
        let (file, mut download) = RangedFile::open(access, &location, Pieces::FIRST.end).await?;
        let mut asked = Pieces::FIRST;
        let mut pieces = Pieces::default();
        let directories = loop {
            pieces
                .add(asked, download.decode(|bytes| Ok(bytes.to_vec())).await?)
                .map_err(bad)?;
            match tiff::directories(&pieces).map_err(bad)? {
                ParseStep::Done(directories) => break directories,
                ParseStep::Needs(range) => asked = range,
            }
            download = file.read(asked.clone()).await?;
        };
        Ok(Self {
            name: entry.to_string(),
            pyramid: Pyramid::new(directories, sidecar).map_err(bad)?,
            file,
            _unpacked: unpacked,
        })
    }

    fn image(&self, which: ImageId) -> &Image {
        let image = &self.pyramid.levels[which.level];
        image
            .mask
            .as_deref()
            .filter(|_| which.is_mask)
            .unwrap_or(image)
    }

    async fn read_image(
        self: &Arc<Self>,
        which: ImageId,
        rect: Rect,
        sparse_sample: Option<f32>,
    ) -> Result<Option<Vec<f32>>, LoadError> {
        let image = self.image(which);
        let mut samples = sparse_sample.map(|sample| vec![sample; rect.area() * image.bands]);
        for run in runs(image, rect) {
            let download = self
                .file
                .read(run.bytes.clone())
                .await?
                .named(self.name.clone());
            let run = Arc::new(run);
            let decode = {
                let file = self.clone();
                let run = run.clone();
                move |bytes: &[u8]| run.decode(file.image(which), bytes)
            };
            let chunks = download.decode(decode).await?;
            let out = samples.get_or_insert_with(|| vec![f32::NAN; rect.area() * image.bands]);
            for (at, chunk) in run.chunks.iter().zip(chunks) {
                paste(image, run.plane, *at, &chunk, rect, out);
            }
        }
        Ok(samples)
    }

    /// The samples of a rectangle within a level, bands interleaved, and NaN where they are masked. Chunks that the file
    /// leaves out are filled with `sparse_sample`, or else NaN. `None` if there is nothing at all.
    pub async fn read(
        self: &Arc<Self>,
        level: usize,
        rect: Rect,
        sparse_sample: Option<f32>,
    ) -> Result<Option<Vec<f32>>, LoadError> {
        let image = &self.pyramid.levels[level];
        let [pixels, its_mask] = [false, true].map(|is_mask| ImageId { level, is_mask });
        let Some(mut samples) = self.read_image(pixels, rect, sparse_sample).await? else {
            return Ok(None);
        };
        if let Some(mask) = &image.mask {
            let Some(marks) = self.read_image(its_mask, rect, None).await? else {
                return Ok(None);
            };
            for (pixel, mark) in samples
                .chunks_exact_mut(image.bands)
                .zip(marks.chunks_exact(mask.bands))
            {
                if mark[0] == 0.0 || mark[0].is_nan() {
                    pixel.fill(f32::NAN);
                }
            }
        }
        Ok(Some(samples))
    }

    /// Sample pixels from across the coarsest level. Damaged blocks are skipped.
    pub async fn sample(self: &Arc<Self>) -> Result<Vec<f32>, LoadError> {
        const PLACES: i32 = 3;
        const SIDE: i32 = 64;
        let level = self.pyramid.levels.len() - 1;
        let size = self.pyramid.levels[level].size;
        let mut samples = Vec::new();
        for place in Rect::of_size(IVec2::splat(PLACES)).cells() {
            let start = size * (place + 1) / (PLACES + 1) - SIDE / 2;
            let rect = Rect {
                start,
                end: start + SIDE,
            }
            .within(Rect::of_size(size));
            match self.read(level, rect, None).await {
                Err(error) if error.is_transient() => return Err(error),
                outcome => samples.extend(outcome.into_iter().flatten().flatten()),
            }
        }
        Ok(samples)
    }
}
