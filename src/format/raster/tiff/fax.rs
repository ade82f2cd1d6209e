//! CCITT fax compression, which black-and-white scanned maps use.

use fax::{
    BitReader, Color,
    decoder::{decode_g4, pels},
    maps::{black, white},
};

use crate::format::{Decoded, invalid};

/// A code for fewer pixels than this ends a run.
const MAKE_UP_RUN: u16 = 64;
/// The decoder looks this many bytes past the last code.
const LOOK_AHEAD: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Coding {
    /// Each row begins on a byte.
    ModifiedHuffman,
    /// Each row begins with an end-of-line code.
    Group3,
    Group4,
}

#[derive(Clone, Copy)]
pub struct Fax {
    pub coding: Coding,
    pub is_lowest_bit_first: bool,
}

/// An end-of-line code is some zeros and then a one.
fn skip_end_of_line(bits: &mut impl BitReader) -> Option<()> {
    loop {
        let bit = bits.peek(1)?;
        bits.consume(1).ok()?;
        if bit == 1 {
            return Some(());
        }
    }
}

/// Appends one row, which is runs of white and of black in turn.
fn read_runs(bits: &mut impl BitReader, width: usize, samples: &mut Vec<f32>) -> Option<()> {
    let end = samples.len() + width;
    let mut is_black = false;
    loop {
        let run = if is_black {
            black::decode(bits)
        } else {
            white::decode(bits)
        }?;
        samples.extend(std::iter::repeat_n(f32::from(is_black), run.into()));
        is_black ^= run < MAKE_UP_RUN;
        if samples.len() > end {
            return None;
        } else if samples.len() == end && run < MAKE_UP_RUN {
            return Some(());
        }
    }
}

impl Fax {
    /// 0 for white and 1 for black.
    pub fn decode(self, bytes: &[u8], width: usize, rows: usize) -> Decoded<Vec<f32>> {
        let in_order = |byte: &u8| match self.is_lowest_bit_first {
            true => byte.reverse_bits(),
            false => *byte,
        };
        let bytes: Vec<u8> = bytes.iter().map(in_order).chain([0; LOOK_AHEAD]).collect();
        let mut samples = Vec::new();
        let outcome = match self.coding {
            Coding::Group4 => {
                decode_g4(bytes.into_iter(), width as u32, Some(rows as u32), |line| {
                    let pixels = pels(line, width as u32);
                    samples.extend(pixels.map(|colour| f32::from(colour == Color::Black)));
                })
            }
            _ => self.read_rows(&bytes, width, rows, &mut samples),
        };
        match outcome {
            Some(()) => Ok(samples),
            None => invalid("its pixels are damaged (a fax code is wrong)"),
        }
    }

    fn read_rows(
        self,
        bytes: &[u8],
        width: usize,
        rows: usize,
        samples: &mut Vec<f32>,
    ) -> Option<()> {
        let mut bits = fax::slice_reader(bytes);
        for _ in 0..rows {
            match self.coding {
                Coding::Group3 => skip_end_of_line(&mut bits)?,
                _ => bits.consume(bits.bits_to_byte_boundary()).ok()?,
            }
            read_runs(&mut bits, width, samples)?;
        }
        Some(())
    }
}
