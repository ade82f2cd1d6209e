//! One image of a file: its size, its kind of samples, and where its chunks are.

use std::ops::Range;

use glam::{IVec2, UVec2};

use super::{
    codec::Codec,
    directory::Directory,
    samples::{SampleKind, SampleLayout},
};
use crate::format::{
    Decoded, FormatError, invalid, limits, raster::metadata::Metadata, unsupported,
};

const SUBFILE_TYPE: u16 = 254;
const WIDTH: u16 = 256;
const HEIGHT: u16 = 257;
const BITS_PER_SAMPLE: u16 = 258;
const STRIP_OFFSETS: u16 = 273;
const SAMPLES_PER_PIXEL: u16 = 277;
const ROWS_PER_STRIP: u16 = 278;
const STRIP_LENGTHS: u16 = 279;
const PLANAR_CONFIGURATION: u16 = 284;
const PREDICTOR: u16 = 317;
const TILE_WIDTH: u16 = 322;
const TILE_HEIGHT: u16 = 323;
const TILE_OFFSETS: u16 = 324;
const TILE_LENGTHS: u16 = 325;
const SAMPLE_FORMAT: u16 = 339;
const GDAL_METADATA: u16 = 42112;
const GDAL_NO_DATA: u16 = 42113;
/// Bits of the subfile type.
const IS_OVERVIEW: u64 = 1;
const IS_MASK: u64 = 4;
const SEPARATE_PLANES: u64 = 2;
/// An uncompressed strip with more rows than this is read in parts.
const MAX_PLAIN_ROWS: i32 = 64;

pub struct Image {
    pub size: IVec2,
    pub chunk_size: IVec2,
    pub is_tiled: bool,
    pub bands: usize,
    /// 1, or one for each band.
    pub planes: usize,
    pub layout: SampleLayout,
    pub mask: Option<Box<Image>>,
    codec: Codec,
    /// The byte range of each chunk, plane by plane and row by row. An empty range means no data.
    chunks: Vec<Range<u64>>,
}

/// The first image of a file, with its overviews.
pub struct Pyramid {
    /// The finest comes first.
    pub levels: Vec<Image>,
    pub directory: Directory,
    pub metadata: Metadata,
}

fn sides(directory: &Directory, tags: [u16; 2]) -> Decoded<IVec2> {
    let side = |tag| match directory.integer(tag) {
        None | Some(0) => invalid("its image has no size"),
        Some(side) => limits::TIFF_SIDE.check(side).map(|side| side as i32),
    };
    Ok(IVec2::new(side(tags[0])?, side(tags[1])?))
}

fn strip_size(directory: &Directory, image_size: IVec2) -> IVec2 {
    let stated = directory.integer(ROWS_PER_STRIP).filter(|rows| *rows > 0);
    let rows = stated.unwrap_or(u64::MAX).min(image_size.y as u64);
    image_size.with_y(rows as i32)
}

fn sample_layout(directory: &Directory, bands: usize, width: usize) -> Decoded<SampleLayout> {
    let of_each_band = directory.integers(BITS_PER_SAMPLE);
    let bits = of_each_band.first().copied().unwrap_or(1);
    if of_each_band.iter().any(|each| *each != bits) {
        return unsupported("its bands have samples of different sizes");
    }
    Ok(SampleLayout {
        kind: SampleKind::new(directory.integer(SAMPLE_FORMAT), bits)?,
        bits: bits as usize,
        bands,
        width,
        predictor: directory.integer(PREDICTOR).unwrap_or(1),
        is_big_endian: directory.is_big_endian,
    })
}

/// A sparse file gives no offset for a chunk that it leaves out.
fn chunks(directory: &Directory, offsets_tag: u16, lengths_tag: u16) -> Vec<Range<u64>> {
    let offsets = directory.integers(offsets_tag);
    let lengths = directory.integers(lengths_tag);
    let range = |(offset, length): (u64, u64)| match offset {
        0 => 0..0,
        _ => offset..offset.saturating_add(length),
    };
    offsets.into_iter().zip(lengths).map(range).collect()
}

impl Image {
    fn new(directory: &Directory) -> Decoded<Self> {
        let size = sides(directory, [WIDTH, HEIGHT])?;
        let bands =
            limits::TIFF_BANDS.check(directory.integer(SAMPLES_PER_PIXEL).unwrap_or(1).max(1))?;
        let is_planar = directory.integer(PLANAR_CONFIGURATION) == Some(SEPARATE_PLANES);
        let planes = if is_planar { bands } else { 1 };
        let is_tiled = directory.integer(TILE_WIDTH).is_some();
        let chunk_size = if is_tiled {
            sides(directory, [TILE_WIDTH, TILE_HEIGHT])?
        } else {
            strip_size(directory, size)
        };
        let layout = sample_layout(directory, bands / planes, chunk_size.x as usize)?;
        let chunks = if is_tiled {
            chunks(directory, TILE_OFFSETS, TILE_LENGTHS)
        } else {
            chunks(directory, STRIP_OFFSETS, STRIP_LENGTHS)
        };
        let mut image = Self {
            size,
            chunk_size,
            is_tiled,
            bands,
            planes,
            layout,
            mask: None,
            codec: Codec::new(directory)?,
            chunks,
        };
        let needed = image.grid().as_u64vec2().element_product() * planes as u64;
        if (image.chunks.len() as u64) < needed {
            return invalid("it lists fewer strips or tiles than its size needs");
        }
        image.divide_plain_strips()?;
        limits::TIFF_CHUNK_SAMPLES
            .check(image.chunk_size.as_u64vec2().element_product() * bands as u64)?;
        if !is_tiled {
            limits::TIFF_ROW_SAMPLES.check(size.x as u64 * bands as u64)?;
        }
        Ok(image)
    }

    /// Refuses a decompression bomb: an image with so many samples per stored byte that reading it would never end.
    /// `reads_sparse` says whether omitted chunks are read too.
    pub fn check_expansion(&self, reads_sparse: bool) -> Decoded<()> {
        let mut stored: Vec<_> = self
            .chunks
            .iter()
            .filter(|chunk| !chunk.is_empty())
            .collect();
        let chunks_read = if reads_sparse {
            self.chunks.len()
        } else {
            stored.len()
        };
        let chunk_samples =
            self.chunk_size.as_u64vec2().element_product() * self.layout.bands as u64;
        // Chunks may overlap in the file. Count each byte once.
        stored.sort_unstable_by_key(|chunk| chunk.start);
        let mut bytes = 0;
        let mut end = 0;
        for chunk in stored {
            bytes += chunk.end.saturating_sub(chunk.start.max(end));
            end = chunk.end.max(end);
        }
        let beyond_allowance =
            (chunks_read as u64 * chunk_samples).saturating_sub(limits::TIFF_FREE_SAMPLES);
        limits::TIFF_EXPANSION
            .check(beyond_allowance / bytes.max(1))
            .map(drop)
    }

    /// Some writers put a whole image in one strip. Uncompressed, its rows can be read as strips of their own.
    fn divide_plain_strips(&mut self) -> Decoded<()> {
        if self.is_tiled
            || !self.codec.is_plain()
            || self.chunk_size.y <= MAX_PLAIN_ROWS
            || self.chunks.iter().any(Range::is_empty)
        {
            return Ok(());
        }
        limits::TIFF_SIDE.check(self.size.y as u64 * self.planes as u64)?;
        let row_bytes = self.layout.row_bytes() as u64;
        let row_at = |plane: usize, row: i32| {
            let strip = self.chunk(plane, IVec2::new(0, row / self.chunk_size.y));
            let start = strip
                .start
                .saturating_add((row % self.chunk_size.y) as u64 * row_bytes);
            start..start.saturating_add(row_bytes)
        };
        let rows =
            (0..self.planes).flat_map(|plane| (0..self.size.y).map(move |row| row_at(plane, row)));
        self.chunks = rows.collect();
        self.chunk_size.y = 1;
        Ok(())
    }

    /// Chunks across and down.
    pub fn grid(&self) -> UVec2 {
        ((self.size + self.chunk_size - 1) / self.chunk_size).as_uvec2()
    }

    /// The byte range of the chunk at a grid position.
    pub fn chunk(&self, plane: usize, at: IVec2) -> Range<u64> {
        let grid = self.grid().as_usizevec2();
        self.chunks[(plane * grid.y + at.y as usize) * grid.x + at.x as usize].clone()
    }

    /// Decodes a chunk's rows that are inside the image. Each row is a whole chunk wide, with bands interleaved.
    pub fn decode(&self, at: IVec2, bytes: &[u8]) -> Decoded<Vec<f32>> {
        let rows = self
            .chunk_size
            .y
            .min(self.size.y - at.y * self.chunk_size.y) as usize;
        // Nothing in a fax marks where a short last strip ends.
        let is_fax = matches!(self.codec, Codec::Fax(_));
        let stored_rows = if is_fax {
            rows
        } else {
            self.chunk_size.y as usize
        };
        let mut samples = self.codec.decode(bytes, &self.layout, stored_rows)?;
        let wanted = rows * self.layout.width * self.layout.bands;
        if samples.len() < wanted {
            return Err(FormatError::Truncated("pixels"));
        }
        samples.truncate(wanted);
        Ok(samples)
    }
}

impl Pyramid {
    /// The `sidecar` overrides the file's own tags, as it does in GDAL.
    pub fn new(directories: Vec<Directory>, sidecar: Metadata) -> Decoded<Self> {
        let mut directories = directories.into_iter();
        let Some(directory) = directories.next() else {
            return invalid("it holds no image");
        };
        let mut levels = vec![Image::new(&directory)?];
        let mut masks = Vec::new();
        for other in directories {
            let kind = other.integer(SUBFILE_TYPE).unwrap_or(0);
            if kind & IS_MASK != 0 {
                masks.push(Image::new(&other)?);
            } else if kind & IS_OVERVIEW == 0 {
                // A second page begins here. The directories that follow belong to it.
                break;
            } else if let Ok(overview) = Image::new(&other)
                && overview.bands == levels[0].bands
                && overview.size.cmple(levels[0].size).all()
            {
                levels.push(overview);
            }
        }
        levels.sort_by_key(|level| -level.size.x);
        for mask in masks {
            if let Some(level) = levels.iter_mut().find(|level| level.size == mask.size) {
                level.mask = Some(Box::new(mask));
            }
        }
        let own = Metadata::from_tiff_tags(
            &directory.text(GDAL_METADATA),
            &directory.text(GDAL_NO_DATA),
        );
        Ok(Self {
            levels,
            directory,
            metadata: sidecar.over(own),
        })
    }
}
