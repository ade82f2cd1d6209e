//! A little-endian cursor whose errors name the field that was truncated.

use super::{Decoded, FormatError, invalid};

#[derive(Clone)]
pub struct ByteReader<'a> {
    pub rest: &'a [u8],
}

impl<'a> ByteReader<'a> {
    pub fn bytes(&mut self, count: usize, what: &'static str) -> Decoded<&'a [u8]> {
        self.rest
            .split_off(..count)
            .ok_or(FormatError::Truncated(what))
    }

    pub fn array<const N: usize>(&mut self, what: &'static str) -> Decoded<[u8; N]> {
        let (first, rest) = self
            .rest
            .split_first_chunk()
            .ok_or(FormatError::Truncated(what))?;
        self.rest = rest;
        Ok(*first)
    }

    pub fn u32(&mut self, what: &'static str) -> Decoded<u32> {
        self.array(what).map(u32::from_le_bytes)
    }

    /// `count` unsigned numbers of `width` bytes each.
    pub fn numbers(
        &mut self,
        count: usize,
        width: usize,
        what: &'static str,
    ) -> Decoded<impl Iterator<Item = u32> + use<'a>> {
        let bytes = self.bytes(count.saturating_mul(width), what)?;
        Ok(bytes.chunks_exact(width).map(|number| {
            number
                .iter()
                .rfold(0, |sum, byte| sum << 8 | u32::from(*byte))
        }))
    }

    pub fn varint(&mut self, what: &'static str) -> Decoded<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let [byte] = self.array(what)?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        invalid(format!("its {what} holds a number longer than 64 bits"))
    }
}
