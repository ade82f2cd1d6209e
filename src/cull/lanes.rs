//! Sets of the four SIMD lanes in which sibling tiles are tested.

use std::ops::{BitAnd, BitOr, Not};

use wide::f32x4;

pub const LANES: usize = 4;

/// A set of the four sibling tiles, as a bit mask.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lanes(u8);

/// Every set of lanes as a SIMD mask. A lookup is faster than building one.
const MASKS: [f32x4; 1 << LANES] = {
    let mut masks = [f32x4::ZERO; 1 << LANES];
    let mut set = 0;
    while set < masks.len() {
        let mut mask = [0.0; LANES];
        let mut lane = 0;
        while lane < LANES {
            if Lanes(set as u8).has(lane) {
                mask[lane] = f32::from_bits(u32::MAX);
            }
            lane += 1;
        }
        masks[set] = f32x4::from_array(mask);
        set += 1;
    }
    masks
};

impl Lanes {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(0b1111);

    #[inline]
    pub fn only(lane: usize) -> Self {
        Self(1 << lane)
    }

    /// From a SIMD comparison's bit mask.
    #[inline]
    pub(super) fn from_bits(bits: u32) -> Self {
        Self(bits as u8)
    }

    #[inline]
    pub const fn has(self, lane: usize) -> bool {
        self.0 >> lane & 1 == 1
    }

    pub fn set(&mut self, lane: usize, holds: bool) {
        self.0 = self.0 & !(1 << lane) | u8::from(holds) << lane;
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..LANES).filter(move |lane| self.has(*lane))
    }

    #[inline]
    pub(super) fn mask(self) -> f32x4 {
        MASKS[usize::from(self.0 & Self::ALL.0)]
    }
}

impl BitAnd for Lanes {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Lanes {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Not for Lanes {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(!self.0 & Self::ALL.0)
    }
}
