//! Ranges of heights.

/// The lowest and highest height of some terrain, in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HeightRange {
    pub low: f32,
    pub high: f32,
}

impl HeightRange {
    /// The empty range. A union with it changes nothing.
    pub const EMPTY: Self = Self::new(f32::MAX, f32::MIN);
    /// No ground on Earth lies outside these heights above the ellipsoid.
    pub const EARTH: Self = Self::new(-11_200.0, 9_000.0);

    pub const fn new(low: f32, high: f32) -> Self {
        Self { low, high }
    }

    pub const fn at(height: f32) -> Self {
        Self::new(height, height)
    }

    /// The range of some heights. NaN is ignored.
    pub fn of(heights: impl IntoIterator<Item = f32>) -> Self {
        Self::around(heights.into_iter().map(Self::at))
    }

    pub fn around(spans: impl IntoIterator<Item = Self>) -> Self {
        spans.into_iter().fold(Self::EMPTY, Self::union)
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn encloses(self, other: Self) -> bool {
        self.low <= other.low && other.high <= self.high
    }
}
