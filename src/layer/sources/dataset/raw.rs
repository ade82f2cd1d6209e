//! Raw bands with a `.hdr` beside them, read a strip at a time.

use futures_util::future::BoxFuture;
use glam::IVec2;
use tempfile::TempPath;

use super::{
    bands::{Dataset, RectSamples, SampleReader},
    kind::RAW_EXTENSIONS,
};
use crate::{
    format::{
        FormatError, limits,
        raster::raw::{RawLayout, SampleType},
    },
    io::{Access, LoadError, RangedFile, blocking},
    layer::sources::{files::FileEntry, grid::Rect},
};

/// Rows are read together up to this many bytes.
const LARGEST_READ: u64 = 8 << 20;

struct RawFile {
    entry: FileEntry,
    layout: RawLayout,
    file: RangedFile,
    _unpacked: Option<TempPath>,
}

impl RawFile {
    /// Reads one band of some rows of `rect` into the samples of all of it.
    async fn read_rows(
        &self,
        band: usize,
        rows: Rect,
        rect: Rect,
        samples: &mut [f32],
    ) -> Result<(), LoadError> {
        let bytes = self
            .file
            .read(self.layout.range(band, rows.start, rows.end - 1))
            .await?
            .bytes;
        for pixel in rows.cells() {
            let sample = self.layout.sample(&bytes, pixel - rows.start);
            samples[rect.index_of(pixel) * self.layout.bands + band] = sample.ok_or_else(|| {
                LoadError::bad_file(&self.entry, FormatError::Truncated("samples"))
            })?;
        }
        Ok(())
    }
}

impl SampleReader for RawFile {
    fn read(&self, _: usize, rect: Rect) -> BoxFuture<'_, RectSamples> {
        Box::pin(async move {
            let mut samples = vec![f32::NAN; rect.area() * self.layout.bands];
            let rows_at_once =
                (LARGEST_READ / self.layout.row_bytes()).clamp(1, rect.size().y.max(1) as u64);
            for first in (rect.start.y..rect.end.y).step_by(rows_at_once as usize) {
                let rows = Rect {
                    start: rect.start.with_y(first),
                    end: rect.end.with_y(rect.end.y.min(first + rows_at_once as i32)),
                };
                for band in 0..self.layout.bands {
                    self.read_rows(band, rows, rect, &mut samples).await?;
                }
            }
            Ok(Some(samples))
        })
    }
}

/// The file of samples and its layout, from either it or its header. It blocks.
fn find_layout(given: FileEntry) -> Result<(FileEntry, RawLayout), LoadError> {
    let (data, header) = if given.has_ending(&[".hdr"]) {
        let data = RAW_EXTENSIONS
            .iter()
            .find_map(|extension| given.with_extension(extension));
        let data = data.or_else(|| given.sibling(|name| name.with_extension("")));
        (
            data.ok_or_else(|| {
                LoadError::bad_file(
                    &given,
                    "it is a header, and no file of samples is beside it",
                )
            })?,
            given,
        )
    } else {
        let header = given.with_extension("hdr");
        let header = header.or_else(|| given.sibling(|name| name.with_added_extension("hdr")));
        let header = header.ok_or_else(|| {
            LoadError::bad_file(&given, "it needs its .hdr file beside it, on this machine")
        })?;
        (given, header)
    };
    let layout = RawLayout::parse(
        &header.read_local(limits::MANIFEST)?,
        data.has_ending(&[".flt"]),
    );
    Ok((
        data,
        layout.map_err(|cause| LoadError::bad_file(header, cause))?,
    ))
}

/// Also returns the file of samples, whose sidecars apply.
pub async fn open(given: &FileEntry, access: &Access) -> Result<(FileEntry, Dataset), LoadError> {
    let given = given.clone();
    let (entry, layout) = blocking(move || find_layout(given)).await??;
    let (location, unpacked) = entry.unpacked(access).await?;
    let (file, _) = RangedFile::open(access, &location, 0).await?;
    let last: IVec2 = layout.header.size - 1;
    if file
        .read(layout.range(layout.bands - 1, last, last))
        .await?
        .bytes
        .is_empty()
    {
        return Err(LoadError::bad_file(
            entry,
            "it is smaller than its header says",
        ));
    }
    let reader = RawFile {
        entry: entry.clone(),
        layout: layout.clone(),
        file,
        _unpacked: unpacked,
    };
    let mut dataset = Dataset::of_header(&layout.header, reader);
    dataset.bands = layout.bands;
    dataset.is_bytes = layout.sample_type == SampleType::U8;
    dataset.is_tiled = false;
    dataset.first_band.unit = layout.unit;
    Ok((entry, dataset))
}
