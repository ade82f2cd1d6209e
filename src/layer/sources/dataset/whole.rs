//! Datasets whose files can only be decoded whole. The samples are kept for a while, and decoded again when needed.

use std::sync::{
    Arc, LazyLock,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use futures_util::future::BoxFuture;
use glam::IVec2;

use super::bands::{Dataset, RectSamples, SampleReader, copy_overlap};
use crate::{
    format::{
        Decoded, FormatError, limits,
        raster::{
            self,
            grid::{Grid, GridHeader},
            hgt,
        },
    },
    io::{Access, LoadError, LruCache},
    layer::sources::{files::FileEntry, grid::Rect},
};

const CACHE_BYTES: usize = 192 << 20;

/// A grid's size and its samples, or why it cannot be read. An error is kept too, so that a bad file is read once.
type Decoding = Result<Arc<(IVec2, Vec<f32>)>, LoadError>;
type Decoder = Arc<dyn Fn(&[u8]) -> Decoded<(IVec2, Vec<f32>)> + Send + Sync>;

static DECODED: LazyLock<LruCache<u64, Decoding>> = LazyLock::new(|| {
    LruCache::new(CACHE_BYTES, |decoding| {
        decoding.as_ref().map_or(0, |grid| size_of_val(&grid.1[..]))
    })
});

struct WholeFile {
    number: u64,
    entry: FileEntry,
    access: Access,
    bands: usize,
    decode: Decoder,
}

impl WholeFile {
    fn new(entry: &FileEntry, access: &Access, bands: usize, decode: Decoder) -> Self {
        static OPENED: AtomicU64 = AtomicU64::new(0);
        Self {
            number: OPENED.fetch_add(1, Relaxed),
            entry: entry.clone(),
            access: access.clone(),
            bands,
            decode,
        }
    }

    /// Reads a grid that must still have the header that it was opened with.
    fn of_grid(
        entry: &FileEntry,
        access: &Access,
        header: GridHeader,
        decode: fn(&[u8]) -> Decoded<Grid>,
    ) -> Self {
        let checked = move |bytes: &[u8]| {
            let grid = decode(bytes)?;
            if (grid.header.size, grid.header.geotransform) != (header.size, header.geotransform) {
                return Err(FormatError::Invalid(
                    "it has changed since it was opened; open it again".into(),
                ));
            }
            Ok((header.size, grid.samples))
        };
        Self::new(entry, access, 1, Arc::new(checked))
    }

    async fn decoded(&self) -> Decoding {
        let decode = self.decode.clone();
        let load = async {
            let download = self.entry.read_whole(&self.access).await?;
            match download
                .decode(move |bytes| decode(bytes).map(Arc::new))
                .await
            {
                Err(error) if error.is_transient() => Err(error),
                outcome => Ok(outcome),
            }
        };
        DECODED.get(self.number, load).await?
    }

    async fn into_unplaced(self) -> Result<Dataset, LoadError> {
        let (size, _) = *self.decoded().await?;
        Ok(Dataset {
            bands: self.bands,
            is_bytes: self.bands > 1,
            ..Dataset::unplaced(size, self)
        })
    }
}

impl SampleReader for WholeFile {
    fn read(&self, _: usize, rect: Rect) -> BoxFuture<'_, RectSamples> {
        Box::pin(async move {
            let (size, all) = &*self.decoded().await?;
            let mut samples = vec![f32::NAN; rect.area() * self.bands];
            copy_overlap(all, Rect::of_size(*size), &mut samples, rect, self.bands);
            Ok(Some(samples))
        })
    }
}

/// A grid whose header is known. Its samples are not read until they are needed.
pub fn with_header(
    entry: &FileEntry,
    access: &Access,
    header: GridHeader,
    decode: fn(&[u8]) -> Decoded<Grid>,
) -> Dataset {
    Dataset::of_header(
        &header,
        WholeFile::of_grid(entry, access, header.clone(), decode),
    )
}

/// A grid that has no header, so that all of it must be read to place it.
pub async fn without_header(
    entry: &FileEntry,
    access: &Access,
    decode: fn(&[u8]) -> Decoded<Grid>,
) -> Result<Dataset, LoadError> {
    let Grid { header, samples } = entry.read_whole(access).await?.decode(decode).await?;
    let file = WholeFile::of_grid(entry, access, header.clone(), decode);
    DECODED
        .get(file.number, async {
            Ok(Ok(Arc::new((header.size, samples))))
        })
        .await??;
    Ok(Dataset::of_header(&header, file))
}

/// An SRTM cell, as a VRT's source.
pub async fn srtm_cell(entry: &FileEntry, access: &Access) -> Result<Dataset, LoadError> {
    let decode = |bytes: &[u8]| {
        let cell = hgt::decode(bytes, "")?;
        let heights = cell.heights().map(|height| height.unwrap_or(f32::NAN));
        Ok((
            IVec2::new(cell.columns as i32, cell.rows as i32),
            heights.collect(),
        ))
    };
    WholeFile::new(entry, access, 1, Arc::new(decode))
        .into_unplaced()
        .await
}

/// A PNG, a JPEG or a WebP, as a VRT's source of red, green, blue and alpha.
pub async fn image(entry: &FileEntry, access: &Access) -> Result<Dataset, LoadError> {
    const BANDS: usize = 4;
    let decode = |bytes: &[u8]| {
        let fits = |width: u32, height: u32| {
            limits::GRID_SAMPLES
                .check(u64::from(width) * u64::from(height) * BANDS as u64)
                .map(drop)
        };
        let image = raster::decode_if(bytes, fits)?;
        let size = IVec2::new(image.width() as i32, image.height() as i32);
        Ok((size, image.iter().map(|level| f32::from(*level)).collect()))
    };
    WholeFile::new(entry, access, BANDS, Arc::new(decode))
        .into_unplaced()
        .await
}
