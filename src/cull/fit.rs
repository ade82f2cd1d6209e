//! Every bound on a tile has an exact size and a padded size.

use std::ops::{Index, IndexMut};

/// Which terrain a bound must enclose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    /// The tile's own triangles: for a tile that is drawn as it is.
    Exact,
    /// The tile and all its possible descendants: for a tile that will be refined, or is not loaded.
    Padded,
}

/// A value for each [`Fit`].
#[derive(Clone, Copy, Debug, Default)]
pub struct ByFit<T>([T; 2]);

impl Fit {
    pub const BOTH: [Self; 2] = [Self::Exact, Self::Padded];

    #[inline]
    pub fn padded_if(is_padded: bool) -> Self {
        if is_padded { Self::Padded } else { Self::Exact }
    }
}

impl<T> ByFit<T> {
    pub fn new(exact: T, padded: T) -> Self {
        Self([exact, padded])
    }

    pub fn from_fn(value: impl FnMut(Fit) -> T) -> Self {
        Self(Fit::BOTH.map(value))
    }
}

impl<T> Index<Fit> for ByFit<T> {
    type Output = T;

    #[inline]
    fn index(&self, fit: Fit) -> &T {
        &self.0[fit as usize]
    }
}

impl<T> IndexMut<Fit> for ByFit<T> {
    fn index_mut(&mut self, fit: Fit) -> &mut T {
        &mut self.0[fit as usize]
    }
}
