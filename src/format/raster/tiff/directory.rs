//! Parses a TIFF's chain of image file directories (IFDs).

use std::{collections::BTreeMap, ops::Range};

use crate::format::{Decoded, FormatError, invalid, limits};

pub const MAGICS: [&[u8]; 4] = [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"];
/// The tag that says how samples map to colours, and its value for YCbCr.
pub const PHOTOMETRIC: u16 = 262;
pub const YCBCR: u64 = 6;
/// Bytes are fetched in pages of this size. One page holds all the directories of most cloud-optimised files.
const PAGE: u64 = 1 << 16;

/// The tags that say something about pixels or their place. Others may be very large, and are not fetched.
const WANTED: [Range<u16>; 7] = [
    254..348,
    33550..33551,
    33922..33923,
    34264..34265,
    34735..34738,
    42112..42114,
    50674..50675,
];

/// The parts of a file that have been read so far.
#[derive(Default)]
pub struct Pieces {
    /// Each piece with the range that was requested. A piece is shorter than its range if the file ended.
    read: Vec<(Range<u64>, Vec<u8>)>,
}

pub enum ParseStep {
    Done(Vec<Directory>),
    /// The caller must read this range, add it to the pieces, and call again.
    Needs(Range<u64>),
}

enum ParseStop {
    Needs(Range<u64>),
    Failed(FormatError),
}

#[derive(Clone, Default)]
pub struct Directory {
    pub is_big_endian: bool,
    /// Each tag's type and bytes.
    tags: BTreeMap<u16, (u64, Vec<u8>)>,
}

struct Parser<'a> {
    pieces: &'a Pieces,
    is_big_endian: bool,
    /// The bytes in an offset: 4, or 8 in a BigTIFF.
    word: u64,
}

pub fn is_tiff(bytes: &[u8]) -> bool {
    MAGICS.iter().any(|magic| bytes.starts_with(magic))
}

/// Reads an unsigned integer of up to eight bytes.
#[inline]
pub fn unsigned(bytes: &[u8], is_big_endian: bool) -> u64 {
    let append = |number: u64, byte: &u8| (number << 8) | u64::from(*byte);
    if is_big_endian {
        bytes.iter().fold(0, append)
    } else {
        bytes.iter().rev().fold(0, append)
    }
}

/// The types of a tag's values.
mod kind {
    pub const BYTE: u64 = 1;
    pub const ASCII: u64 = 2;
    pub const SHORT: u64 = 3;
    pub const LONG: u64 = 4;
    pub const RATIONAL: u64 = 5;
    pub const SBYTE: u64 = 6;
    pub const UNDEFINED: u64 = 7;
    pub const SSHORT: u64 = 8;
    pub const SLONG: u64 = 9;
    pub const SRATIONAL: u64 = 10;
    pub const FLOAT: u64 = 11;
    pub const DOUBLE: u64 = 12;
    pub const IFD: u64 = 13;
    pub const LONG8: u64 = 16;
    pub const SLONG8: u64 = 17;
    pub const IFD8: u64 = 18;

    pub fn size(kind: u64) -> Option<u64> {
        match kind {
            BYTE | ASCII | SBYTE | UNDEFINED => Some(1),
            SHORT | SSHORT => Some(2),
            LONG | SLONG | FLOAT | IFD => Some(4),
            RATIONAL | SRATIONAL | DOUBLE | LONG8 | SLONG8 | IFD8 => Some(8),
            _ => None,
        }
    }

    pub fn is_integer(kind: u64) -> bool {
        matches!(
            kind,
            BYTE | SHORT | LONG | SSHORT | SLONG | IFD | LONG8 | SLONG8 | IFD8
        )
    }
}

impl From<FormatError> for ParseStop {
    fn from(cause: FormatError) -> Self {
        Self::Failed(cause)
    }
}

impl Pieces {
    pub const FIRST: Range<u64> = 0..PAGE;

    pub fn add(&mut self, asked: Range<u64>, bytes: Vec<u8>) -> Decoded<()> {
        self.read.push((asked, bytes));
        let total: usize = self.read.iter().map(|(_, bytes)| bytes.len()).sum();
        limits::TIFF_DIRECTORY_BYTES.check(total as u64).map(drop)
    }

    fn get(&self, start: u64, length: u64) -> Result<&[u8], ParseStop> {
        const CUT: FormatError = FormatError::Truncated("directory");
        limits::TIFF_DIRECTORY_BYTES.check(length)?;
        let end = start
            .checked_add(length)
            .filter(|end| *end < u64::MAX / 2)
            .ok_or(CUT)?;
        let holds = |(asked, _): &&(Range<u64>, Vec<u8>)| asked.start <= start && end <= asked.end;
        let Some((asked, bytes)) = self.read.iter().find(holds) else {
            return Err(ParseStop::Needs(
                start / PAGE * PAGE..(end / PAGE + 1) * PAGE,
            ));
        };
        Ok(bytes
            .get((start - asked.start) as usize..(end - asked.start) as usize)
            .ok_or(CUT)?)
    }
}

impl Directory {
    /// Empty if the tag is absent, or is not of whole numbers.
    pub fn integers(&self, tag: u16) -> Vec<u64> {
        match self.tags.get(&tag) {
            Some((kind, bytes)) if kind::is_integer(*kind) => {
                let numbers = bytes.chunks_exact(kind::size(*kind).unwrap_or(1) as usize);
                numbers
                    .map(|number| unsigned(number, self.is_big_endian))
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    pub fn integer(&self, tag: u16) -> Option<u64> {
        self.integers(tag).first().copied()
    }

    pub fn doubles(&self, tag: u16) -> Vec<f64> {
        let numbers = self.bytes(tag).chunks_exact(size_of::<f64>());
        numbers
            .map(|number| f64::from_bits(unsigned(number, self.is_big_endian)))
            .collect()
    }

    pub fn bytes(&self, tag: u16) -> &[u8] {
        self.tags.get(&tag).map_or(&[], |(_, bytes)| bytes)
    }

    pub fn text(&self, tag: u16) -> String {
        String::from_utf8_lossy(self.bytes(tag))
            .trim_end_matches('\0')
            .trim()
            .into()
    }
}

impl Parser<'_> {
    fn number(&self, at: u64, size: u64) -> Result<u64, ParseStop> {
        Ok(unsigned(self.pieces.get(at, size)?, self.is_big_endian))
    }

    /// An entry is a tag, a type, a count, and then the values if they fit in a word, or else their offset.
    fn entry(&self, at: u64, directory: &mut Directory) -> Result<(), ParseStop> {
        let tag = self.number(at, 2)? as u16;
        let kind = self.number(at + 2, 2)?;
        let Some(size) = kind::size(kind).filter(|_| WANTED.iter().any(|tags| tags.contains(&tag)))
        else {
            return Ok(());
        };
        let length = self.number(at + 4, self.word)?.saturating_mul(size);
        let field = at + 4 + self.word;
        let start = if length <= self.word {
            field
        } else {
            self.number(field, self.word)?
        };
        directory
            .tags
            .insert(tag, (kind, self.pieces.get(start, length)?.to_vec()));
        Ok(())
    }

    /// Reads one directory, and returns the offset of the next.
    fn directory(&self, at: u64) -> Result<(Directory, u64), ParseStop> {
        let count_size = if self.word == 8 { 8 } else { 2 };
        let count = limits::TIFF_TAGS.check(self.number(at, count_size)?)? as u64;
        let entry_at = |index: u64| at + count_size + index * (4 + 2 * self.word);
        let mut directory = Directory {
            is_big_endian: self.is_big_endian,
            ..Directory::default()
        };
        for index in 0..count {
            self.entry(entry_at(index), &mut directory)?;
            let held: usize = directory.tags.values().map(|(_, bytes)| bytes.len()).sum();
            limits::TIFF_DIRECTORY_BYTES.check(held as u64)?;
        }
        Ok((directory, self.number(entry_at(count), self.word)?))
    }
}

fn chain(pieces: &Pieces) -> Result<Vec<Directory>, ParseStop> {
    let magic = pieces.get(0, 4)?;
    if !is_tiff(magic) {
        invalid("it is not a TIFF file")?;
    }
    let word = if magic.contains(&b'+') { 8 } else { 4 };
    let parser = Parser {
        pieces,
        is_big_endian: magic[0] == b'M',
        word,
    };
    let mut directories = Vec::new();
    let mut held = 0;
    let mut at = parser.number(word, word)?;
    while at != 0 {
        limits::TIFF_DIRECTORIES.check(directories.len() as u64 + 1)?;
        let (directory, next) = match parser.directory(at) {
            // Overviews are often added at the end, so a file that is cut short loses only them.
            Err(ParseStop::Failed(FormatError::Truncated(_))) if !directories.is_empty() => break,
            outcome => outcome?,
        };
        held += directory
            .tags
            .values()
            .map(|(_, bytes)| bytes.len() as u64)
            .sum::<u64>();
        limits::TIFF_DIRECTORY_BYTES.check(held)?;
        directories.push(directory);
        at = next;
    }
    Ok(directories)
}

pub fn directories(pieces: &Pieces) -> Decoded<ParseStep> {
    match chain(pieces) {
        Ok(directories) => Ok(ParseStep::Done(directories)),
        Err(ParseStop::Needs(range)) => Ok(ParseStep::Needs(range)),
        Err(ParseStop::Failed(cause)) => Err(cause),
    }
}
