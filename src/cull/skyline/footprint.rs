//! A tile as the skyline sees it.

use glam::DVec3;
use wide::f32x4;

use super::{
    crests::Crests,
    outlook::Outlook,
    placing::Placing,
    ridges::Ridges,
    tops::{Block, Tops, set_vector},
};
use crate::cull::ByFit;

/// Lines that cross the line of sight by less than this cover too few bearings to be worth raising.
const LEAST_CROSSING: f32 = 0.6;

#[derive(Clone, Default)]
pub struct Footprint {
    /// The unit direction to the tile's middle, in scaled space.
    axis: DVec3,
    /// Those to its corners, less `axis`.
    corners: [f32x4; 3],
    pub(super) tops: ByFit<Tops>,
    along_rows: Crests,
    along_columns: Crests,
}

/// Some of a tile's crest lines: a bit for each along its rows, and then for each along its columns.
#[derive(Clone, Copy, PartialEq)]
pub struct Lines(u32);

impl Lines {
    pub const NONE: Self = Self(0);
    const FIRST_COLUMN: usize = 16;

    #[inline]
    pub fn among(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    fn iter(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let first = self.0.trailing_zeros() as usize;
            self.0 &= self.0.checked_sub(1)?;
            Some(first)
        })
    }
}

impl Footprint {
    /// `corners` are north-west, north-east, south-west and south-east. It hides nothing until it has crests.
    pub fn new(axis: DVec3, corners: [DVec3; 4], tops: ByFit<Tops>) -> Self {
        let mut footprint = Self {
            axis,
            tops,
            ..Self::default()
        };
        for (lane, corner) in corners.into_iter().enumerate() {
            set_vector(&mut footprint.corners, lane, corner - axis);
        }
        footprint
    }

    pub fn with_crests(self, along_rows: Crests, along_columns: Crests) -> Self {
        Self {
            along_rows,
            along_columns,
            ..self
        }
    }

    #[inline]
    pub(super) fn placing(&self, outlook: &Outlook) -> Option<Placing> {
        Placing::new(outlook, &outlook.towards(self.axis), &self.corners)
    }

    /// Those that are worth raising from where the eye is.
    pub(super) fn useful_lines(&self, placing: &Placing) -> Lines {
        let crossing = placing.crossing();
        let all = |crests: &Crests, crossing: f32| {
            ((1 << crests.line_count()) - 1) * u32::from(crossing > LEAST_CROSSING)
        };
        Lines(
            all(&self.along_rows, crossing.x)
                | all(&self.along_columns, crossing.y) << Lines::FIRST_COLUMN,
        )
    }

    /// Those whose strips pass through a block.
    #[inline]
    pub(super) fn lines_through(&self, block: Block) -> Lines {
        let strips = |crests: &Crests, start: f32| {
            let count = crests.line_count() as i32 as f32;
            let width = ((block.size * count) as i32).max(1);
            ((1 << width) - 1) << (start * count) as i32
        };
        Lines(
            strips(&self.along_rows, block.corner.y)
                | strips(&self.along_columns, block.corner.x) << Lines::FIRST_COLUMN,
        )
    }

    pub(super) fn raise(&self, lines: Lines, ridges: &mut Ridges, outlook: &Outlook) {
        let middle = outlook.towards(self.axis);
        for line in lines.iter() {
            match line.checked_sub(Lines::FIRST_COLUMN) {
                Some(column) => self.along_columns.raise(column, ridges, outlook, &middle),
                None => self.along_rows.raise(line, ridges, outlook, &middle),
            }
        }
    }
}
