//! Little-endian numbers of the types that glTF, feature tables and metadata store.

use crate::format::{Decoded, FormatError, invalid};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NumberType {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl NumberType {
    /// From the name that a batch table or structural metadata gives it.
    pub fn named(name: &str) -> Decoded<Self> {
        Ok(match name {
            "BYTE" | "INT8" => Self::I8,
            "UNSIGNED_BYTE" | "UINT8" => Self::U8,
            "SHORT" | "INT16" => Self::I16,
            "UNSIGNED_SHORT" | "UINT16" => Self::U16,
            "INT" | "INT32" => Self::I32,
            "UNSIGNED_INT" | "UINT32" => Self::U32,
            "INT64" => Self::I64,
            "UINT64" => Self::U64,
            "FLOAT" | "FLOAT32" => Self::F32,
            "DOUBLE" | "FLOAT64" => Self::F64,
            _ => return invalid(format!("it has an unknown component type, {name:?}")),
        })
    }

    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    fn is_signed_integer(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    /// Reads the number that `bytes` starts with, as an integer of its width.
    #[inline]
    fn integer(self, bytes: &[u8]) -> i128 {
        let mut padded = [0; 8];
        padded[..self.size()].copy_from_slice(&bytes[..self.size()]);
        let bits = u64::from_le_bytes(padded);
        let unused_bits = 64 - 8 * self.size();
        if self.is_signed_integer() {
            ((bits << unused_bits) as i64 >> unused_bits).into()
        } else {
            bits.into()
        }
    }

    /// Reads the number that `bytes` starts with. There must be [`Self::size`] of them.
    #[inline]
    pub fn read(self, bytes: &[u8]) -> f64 {
        match self {
            Self::F32 => f32::from_bits(Self::U32.integer(bytes) as u32).into(),
            Self::F64 => f64::from_bits(Self::U64.integer(bytes) as u64),
            Self::U64 => Self::U64.integer(bytes) as u64 as f64,
            _ => self.integer(bytes) as i64 as f64,
        }
    }

    /// As [`Self::read`], but as text, which keeps every digit of a 64-bit id.
    pub fn text(self, bytes: &[u8]) -> String {
        match self {
            Self::F32 => (self.read(bytes) as f32).to_string(),
            Self::F64 => self.read(bytes).to_string(),
            _ => self.integer(bytes).to_string(),
        }
    }

    /// Maps an integer's range to 0..1, or to -1..1 if it is signed.
    #[inline]
    pub fn normalise(self, value: f64) -> f64 {
        if matches!(self, Self::F32 | Self::F64) {
            return value;
        }
        let unused_bits = 64 - 8 * self.size() + usize::from(self.is_signed_integer());
        (value / (u64::MAX >> unused_bits) as f64).max(-1.0)
    }

    /// The bytes of `count` numbers from `offset`.
    pub fn slice<'a>(
        self,
        bytes: &'a [u8],
        offset: usize,
        count: usize,
        what: &'static str,
    ) -> Decoded<&'a [u8]> {
        let rest = bytes.get(offset..);
        let part = rest.and_then(|rest| rest.get(..count.saturating_mul(self.size())));
        part.ok_or(FormatError::Truncated(what))
    }

    pub fn read_all(self, bytes: &[u8]) -> impl Iterator<Item = f64> {
        bytes
            .chunks_exact(self.size())
            .map(move |number| self.read(number))
    }
}

/// The number of components in a `SCALAR`, a `VECn` or a `MATn`.
pub fn components_of(name: &str) -> Decoded<usize> {
    Ok(match name {
        "SCALAR" => 1,
        "VEC2" => 2,
        "VEC3" => 3,
        "VEC4" | "MAT2" => 4,
        "MAT3" => 9,
        "MAT4" => 16,
        _ => return invalid(format!("it has an unknown element type, {name:?}")),
    })
}

/// A JSON value that is a count, an offset or an index.
pub fn whole(value: &serde_json::Value) -> Option<usize> {
    let number = value
        .as_f64()
        .filter(|number| *number >= 0.0 && number.fract() == 0.0);
    number.map(|number| number as usize)
}

/// A JSON array of exactly `N` numbers.
pub fn array_of<const N: usize>(value: &serde_json::Value) -> Option<[f64; N]> {
    let items: &[serde_json::Value; N] = value.as_array()?.as_slice().try_into().ok()?;
    let mut numbers = [0.0; N];
    for (number, item) in numbers.iter_mut().zip(items) {
        *number = item.as_f64()?;
    }
    Some(numbers)
}

/// The items of a JSON array; none if the value is anything else.
pub fn items(value: &serde_json::Value) -> &[serde_json::Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}
