//! Converts a chunk's decompressed bytes to sample values.

use half::f16;

use super::directory::unsigned;
use crate::format::{Decoded, unsupported};

const HORIZONTAL_PREDICTOR: u64 = 2;
const FLOAT_PREDICTOR: u64 = 3;
/// Values of the sample format tag.
const UNSIGNED: u64 = 1;
const SIGNED: u64 = 2;
const FLOAT: u64 = 3;
const UNTYPED: u64 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SampleKind {
    Unsigned,
    Signed,
    Float,
}

pub struct SampleLayout {
    pub kind: SampleKind,
    pub bits: usize,
    /// The bands in one plane.
    pub bands: usize,
    /// Pixels in a chunk's row.
    pub width: usize,
    pub predictor: u64,
    pub is_big_endian: bool,
}

impl SampleKind {
    pub fn new(format: Option<u64>, bits: u64) -> Decoded<Self> {
        match (format.unwrap_or(UNSIGNED), bits) {
            (UNSIGNED | UNTYPED, 1..=32 | 64) => Ok(Self::Unsigned),
            (SIGNED, 8 | 16 | 32 | 64) => Ok(Self::Signed),
            (FLOAT, 16 | 32 | 64) => Ok(Self::Float),
            (format, bits) => unsupported(format!(
                "its samples, of {bits} bits in format {format}, are not supported"
            )),
        }
    }
}

/// Undoes the horizontal predictor, which stores each value as a difference from the previous pixel.
fn undo_differences(words: &mut [u64], stride: usize) {
    for index in stride..words.len() {
        words[index] = words[index].wrapping_add(words[index - stride]);
    }
}

impl SampleLayout {
    pub fn row_bytes(&self) -> usize {
        (self.width * self.bands * self.bits).div_ceil(8)
    }

    /// Samples that are not whole bytes are packed from the top bit down.
    fn packed_words(&self, row: &[u8], words: &mut [u64]) {
        for (index, word) in words.iter_mut().enumerate() {
            let end = (index + 1) * self.bits;
            let bytes = &row[index * self.bits / 8..end.div_ceil(8)];
            *word = unsigned(bytes, true) >> (end.next_multiple_of(8) - end);
        }
    }

    /// The float predictor stores all the top bytes of a row, then all the next, each as a difference.
    fn shuffled_words(&self, row: &mut [u8], words: &mut [u64]) {
        for index in self.bands..row.len() {
            row[index] = row[index].wrapping_add(row[index - self.bands]);
        }
        words.fill(0);
        for plane in row.chunks_exact(words.len()) {
            for (word, byte) in words.iter_mut().zip(plane) {
                *word = (*word << 8) | u64::from(*byte);
            }
        }
    }

    fn whole_words<const SIZE: usize>(&self, row: &[u8], words: &mut [u64]) {
        for (word, bytes) in words.iter_mut().zip(row.as_chunks::<SIZE>().0) {
            *word = unsigned(bytes, self.is_big_endian);
        }
    }

    /// GDAL writes 24 bits in the opposite of the file's byte order.
    fn triples(&self, row: &[u8], words: &mut [u64]) {
        for (word, bytes) in words.iter_mut().zip(row.as_chunks::<3>().0) {
            *word = unsigned(bytes, !self.is_big_endian);
        }
    }

    fn words(&self, row: &mut [u8], words: &mut [u64]) {
        match self.bits {
            16 | 32 | 64 if self.predictor == FLOAT_PREDICTOR => self.shuffled_words(row, words),
            8 => self.whole_words::<1>(row, words),
            16 => self.whole_words::<2>(row, words),
            24 => self.triples(row, words),
            32 => self.whole_words::<4>(row, words),
            64 => self.whole_words::<8>(row, words),
            _ => self.packed_words(row, words),
        }
        if self.predictor == HORIZONTAL_PREDICTOR {
            undo_differences(words, self.bands);
        }
    }

    /// Converts every complete row in `bytes`.
    pub fn numbers(&self, mut bytes: Vec<u8>) -> Vec<f32> {
        let mut words = vec![0; self.width * self.bands];
        let mut numbers = Vec::with_capacity(bytes.len() / self.row_bytes() * words.len());
        let spare = u64::BITS as usize - self.bits;
        for row in bytes.chunks_exact_mut(self.row_bytes()) {
            self.words(row, &mut words);
            let words = words.iter().copied();
            match (self.kind, self.bits) {
                (SampleKind::Unsigned, _) => {
                    numbers.extend(words.map(|word| ((word << spare) >> spare) as f32))
                }
                (SampleKind::Signed, _) => {
                    numbers.extend(words.map(|word| (((word << spare) as i64) >> spare) as f32))
                }
                (SampleKind::Float, 16) => {
                    numbers.extend(words.map(|word| f16::from_bits(word as u16).to_f32()))
                }
                (SampleKind::Float, 32) => {
                    numbers.extend(words.map(|word| f32::from_bits(word as u32)))
                }
                (SampleKind::Float, _) => {
                    numbers.extend(words.map(|word| f64::from_bits(word) as f32))
                }
            }
        }
        numbers
    }
}
