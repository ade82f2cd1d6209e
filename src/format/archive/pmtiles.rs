//! The header and directories of PMTiles version 3.
//!
//! The `pmtiles` crate inflates directories without a limit, and hides their offsets.

use std::ops::Range;

use super::compression::gunzip;
use crate::{
    format::{Decoded, FormatError, invalid, limits, reader::ByteReader, unsupported},
    geodesy::{MAX_LEVEL, Region, TileId},
};

pub const MAGIC: &[u8] = b"PMTiles";
pub const HEADER_BYTES: u64 = 127;
/// Three counts of tiles and the flag for clustering, which reading does not need.
const UNUSED_BYTES: usize = 3 * 8 + 1;
/// The compressions up to this are unknown, none and gzip.
const GZIP: u8 = 2;
const UNKNOWN_TYPE: u8 = 0;
const MVT: u8 = 1;
const PNG: u8 = 2;
const JPEG: u8 = 3;
const WEBP: u8 = 4;
const UNITS_PER_DEGREE: f64 = 1e7;

#[derive(Clone, Debug)]
pub struct ArchiveHeader {
    pub root: Range<u64>,
    pub metadata: Range<u64>,
    pub leaves_start: u64,
    pub tiles_start: u64,
    /// The levels that the header claims. The directories may disagree.
    pub min_level: u8,
    pub max_level: u8,
    pub bounds: Option<Region>,
}

fn section(reader: &mut ByteReader) -> Decoded<Range<u64>> {
    let start = u64::from_le_bytes(reader.array("header")?);
    let length = u64::from_le_bytes(reader.array("header")?);
    Ok(start..start.saturating_add(length))
}

fn degrees(reader: &mut ByteReader) -> Decoded<f64> {
    let units = i32::from_le_bytes(reader.array("header")?);
    Ok(f64::from(units) / UNITS_PER_DEGREE)
}

pub fn header(bytes: &[u8]) -> Decoded<ArchiveHeader> {
    let mut reader = ByteReader { rest: bytes };
    let magic = reader.bytes(MAGIC.len(), "header")?;
    let [version] = reader.array("header")?;
    if magic != MAGIC {
        return invalid("it is not a PMTiles archive");
    }
    // Some writers store the character, not the number.
    if version != 3 && version != b'3' {
        return unsupported(format!(
            "it is PMTiles version {version}; convert it to version 3"
        ));
    }
    let root = section(&mut reader)?;
    let metadata = section(&mut reader)?;
    let leaves = section(&mut reader)?;
    let tiles = section(&mut reader)?;
    reader.bytes(UNUSED_BYTES, "header")?;
    let [
        directory_compression,
        tile_compression,
        tile_type,
        min_level,
        max_level,
    ] = reader.array("header")?;
    if directory_compression > GZIP || tile_compression > GZIP {
        return unsupported("it is compressed with Brotli or Zstandard; only gzip is read");
    }
    if !matches!(tile_type, UNKNOWN_TYPE | MVT | PNG | JPEG | WEBP) {
        return unsupported("its tiles are not PNG, JPEG, WebP or Mapbox Vector Tiles");
    }
    let bounds = [
        degrees(&mut reader)?,
        degrees(&mut reader)?,
        degrees(&mut reader)?,
        degrees(&mut reader)?,
    ];

    Ok(ArchiveHeader {
        root,
        metadata,
        leaves_start: leaves.start,
        tiles_start: tiles.start,
        min_level: min_level.min(MAX_LEVEL),
        max_level: max_level.min(MAX_LEVEL),
        bounds: Region::from_bounds(bounds),
    })
}

#[derive(Clone, Copy, Debug, Default)]
struct DirectoryEntry {
    first: u64,
    /// How many tiles share these bytes; 0 marks a leaf directory.
    run: u64,
    offset: u64,
    length: u64,
}

#[derive(Debug)]
pub struct TileDirectory(Vec<DirectoryEntry>);

#[derive(Debug, PartialEq)]
pub enum TileLocation {
    Tile(Range<u64>),
    Leaf(Range<u64>),
}

#[derive(Debug, PartialEq)]
pub enum SearchResult {
    Something,
    Nothing,
    /// The answer is in this leaf directory.
    Leaf(Range<u64>),
}

impl DirectoryEntry {
    fn bytes(&self, section_start: u64) -> Range<u64> {
        let start = section_start.saturating_add(self.offset);
        start..start.saturating_add(self.length)
    }
}

impl TileDirectory {
    pub fn decode(bytes: &[u8]) -> Decoded<Self> {
        let bytes = gunzip(bytes)?;
        let mut reader = ByteReader { rest: &bytes };
        let count = limits::DIRECTORY_ENTRIES.check(reader.varint("directory")?)?;
        if count * 4 > reader.rest.len() {
            return Err(FormatError::Truncated("directory"));
        }
        let mut entries = vec![DirectoryEntry::default(); count];
        let mut first = 0_u64;
        let mut end = 0;
        for entry in &mut entries {
            first = first.saturating_add(reader.varint("directory")?);
            entry.first = first;
        }
        for entry in &mut entries {
            entry.run = reader.varint("directory")?;
        }
        for entry in &mut entries {
            entry.length = reader.varint("directory")?;
        }
        for entry in &mut entries {
            entry.offset = reader.varint("directory")?.checked_sub(1).unwrap_or(end);
            end = entry.offset.saturating_add(entry.length);
        }
        Ok(Self(entries))
    }

    /// Where in the archive the tile is, or the directory to ask next.
    pub fn find(&self, id: TileId, header: &ArchiveHeader) -> Option<TileLocation> {
        let wanted = curve_position(id);
        let entry = self.0[..self.0.partition_point(|entry| entry.first <= wanted)].last()?;

        match entry.run {
            0 => Some(TileLocation::Leaf(entry.bytes(header.leaves_start))),
            run => (wanted - entry.first < run)
                .then(|| TileLocation::Tile(entry.bytes(header.tiles_start))),
        }
    }

    /// Searches for tiles at `level` under a tile. They form one range of the Hilbert curve.
    pub fn search(&self, level: u8, under: TileId, header: &ArchiveHeader) -> SearchResult {
        let stretch = curve_stretch(level, under);
        let end = self.0.partition_point(|entry| entry.first < stretch.end);
        let Some(last) = self.0[..end].last() else {
            return SearchResult::Nothing;
        };
        match last.run {
            // A leaf is listed under its first tile, though some writers list the first leaf under zero.
            0 if last.first >= stretch.start && end > 1 => SearchResult::Something,
            0 => SearchResult::Leaf(last.bytes(header.leaves_start)),
            run if last.first.saturating_add(run) > stretch.start => SearchResult::Something,
            _ => SearchResult::Nothing,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

/// Tiles are numbered level by level, along a Hilbert curve.
pub fn curve_position(id: TileId) -> u64 {
    let mut x = u64::from(id.x);
    let mut y = u64::from(id.y);
    let mut position = ((1 << (2 * id.level)) - 1) / 3;
    for bit in (0..id.level).rev() {
        let right = x >> bit & 1;
        let down = y >> bit & 1;
        position += ((3 * right) ^ down) << (2 * bit);
        if down == 0 {
            (x, y) = if right == 1 { (!y, !x) } else { (y, x) };
        }
    }
    position
}

fn curve_stretch(level: u8, under: TileId) -> Range<u64> {
    let first_of = |level: u8| curve_position(TileId::new(level, 0, 0));
    let count = 1_u64 << (2 * (level - under.level));
    let start = first_of(level) + (curve_position(under) - first_of(under.level)) * count;
    start..start + count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_are_those_of_the_specification() {
        for (level, x, y, position) in [
            (0, 0, 0, 0),
            (1, 0, 1, 2),
            (1, 1, 0, 4),
            (2, 0, 0, 5),
            (12, 3423, 1763, 19_078_479),
        ] {
            assert_eq!(curve_position(TileId::new(level, x, y)), position);
        }
    }

    #[test]
    fn a_claimed_count_is_not_allocated() {
        assert!(matches!(
            TileDirectory::decode(&[0xff, 0xff, 0xff, 0xff, 0x7f]),
            Err(FormatError::OverLimit { .. })
        ));
        assert!(matches!(
            TileDirectory::decode(&[0xff, 0xff, 0x7f]),
            Err(FormatError::Truncated(_))
        ));
    }
}
