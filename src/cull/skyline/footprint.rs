//! Everything that the skyline needs from one tile: its height bounds and its crest lines.

use glam::DVec3;
use wide::f32x4;

use super::{
    bins::{Gap, SkylineBins},
    crest_summary::{BearingPlane, MAX_LINES},
    crests::Crests,
    frame::SkylineFrame,
    max_height_pyramid::{MaxHeightPyramid, set_vector},
    summits::{FourSightLines, Summits},
    tile_position::TilePosition,
};
use crate::cull::{ByFit, Fit, LANES, Lanes};

/// Lines that cross the view direction by less than this cover too few bins to be worth rasterising.
const MIN_CROSSING: f32 = 0.6;

/// One tile's skyline data. The fields that every test reads come first, to share a cache line.
#[derive(Clone, Default)]
#[repr(C)]
pub struct Footprint {
    /// The unit direction to the tile's middle, in scaled space.
    axis: DVec3,
    summits: ByFit<Summits>,
    /// The directions to the tile's corners, minus `axis`.
    corners: [f32x4; 3],
    pub(super) tops: ByFit<MaxHeightPyramid>,
    along_rows: Crests,
    along_columns: Crests,
}

/// A set of a tile's crest lines: one bit for each line along its rows, then for each along its columns.
#[derive(Clone, Copy, PartialEq)]
pub struct Lines(u32);

/// Crest lines that probably block a gap.
pub struct CandidateLines {
    lines: Lines,
    /// The slope of every line in the gap's bin.
    slopes: [f32x4; Lines::GROUPS],
}

impl CandidateLines {
    #[inline]
    pub fn take_steepest(&mut self) -> Option<Lines> {
        let slope = |line: usize| self.slopes[line / LANES].as_array()[line % LANES];
        let steeper = |a: usize, b: usize| if slope(b) > slope(a) { b } else { a };
        let steepest = Lines(1 << self.lines.iter().reduce(steeper)?);
        self.lines = self.lines.without(steepest);
        Some(steepest)
    }
}

impl Lines {
    const GROUPS: usize = 2 * MAX_LINES / LANES;
    pub const NONE: Self = Self(0);
    const FIRST_COLUMN: usize = MAX_LINES;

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
    /// `corners` are north-west, north-east, south-west and south-east. The tile occludes nothing until it is given
    /// crests.
    pub fn new(axis: DVec3, corners: [DVec3; 4], tops: ByFit<MaxHeightPyramid>) -> Self {
        let corners = corners.map(|corner| corner - axis);
        let mut footprint = Self {
            axis,
            summits: ByFit::from_fn(|fit| Summits::new(&tops[fit], corners)),
            tops,
            ..Self::default()
        };
        for (lane, corner) in corners.into_iter().enumerate() {
            set_vector(&mut footprint.corners, lane, corner);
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
    pub(super) fn sights(&self, fit: Fit, frame: &SkylineFrame) -> FourSightLines {
        self.summits[fit].sights(&frame.towards(self.axis), frame)
    }

    #[inline]
    pub(super) fn position(&self, frame: &SkylineFrame) -> Option<TilePosition> {
        TilePosition::new(frame, &frame.towards(self.axis), &self.corners)
    }

    /// The lines that are worth rasterising from this eye.
    pub(super) fn useful_lines(&self, position: &TilePosition) -> Lines {
        let crossing = position.crossing();
        let all = |crests: &Crests, crossing: f32| {
            ((1 << crests.line_count()) - 1) * u32::from(crossing > MIN_CROSSING)
        };
        Lines(
            all(&self.along_rows, crossing.x)
                | all(&self.along_columns, crossing.y) << Lines::FIRST_COLUMN,
        )
    }

    /// The lines whose strips pass through the given quadrants.
    #[inline]
    pub(super) fn lines_through(&self, quadrants: Lanes) -> Lines {
        let halves = |crests: &Crests, first: bool, second: bool| {
            let half: u32 = (1 << crests.line_count().div_ceil(2)) - 1;
            (half * u32::from(first)) | (half * u32::from(second)) << (crests.line_count() / 2)
        };
        let [north_west, north_east, south_west, south_east] =
            [0, 1, 2, 3].map(|lane| quadrants.has(lane));
        let rows = halves(
            &self.along_rows,
            north_west | north_east,
            south_west | south_east,
        );
        let columns = halves(
            &self.along_columns,
            north_west | south_west,
            north_east | south_east,
        );
        Lines(rows | columns << Lines::FIRST_COLUMN)
    }

    /// The members of `lines` that probably block `gap`.
    #[inline]
    pub(super) fn lines_across(
        &self,
        gap: Gap,
        lines: Lines,
        position: &TilePosition,
        frame: &SkylineFrame,
    ) -> CandidateLines {
        let bearing = frame.bearing_in_middle_of(gap.bin);
        let aside = position.across.less(position.depth, bearing);
        let mut found = CandidateLines {
            lines: Lines::NONE,
            slopes: [f32x4::ZERO; Lines::GROUPS],
        };
        for group in 0..Lines::GROUPS {
            let first = group * LANES;
            if lines.among(Lines(0b1111 << first)) == Lines::NONE {
                continue;
            }
            let (crests, cut) = if first < Lines::FIRST_COLUMN {
                (
                    &self.along_rows,
                    BearingPlane {
                        aside,
                        depth: position.depth,
                        bearing,
                    },
                )
            } else {
                (
                    &self.along_columns,
                    BearingPlane {
                        aside: aside.turned(),
                        depth: position.depth.turned(),
                        bearing,
                    },
                )
            };
            let crossings = crests.summary.crossings(first % MAX_LINES, &cut, frame);
            let is_in_the_way = crossings.slopes.simd_gt(f32x4::splat(gap.slope))
                & crossings.depths.simd_lt(f32x4::splat(gap.depth));
            found.slopes[group] = crossings.slopes;
            found.lines.0 |= is_in_the_way.to_bitmask() << first & lines.0;
        }
        found
    }

    pub(super) fn raise(&self, lines: Lines, skyline_bins: &mut SkylineBins, frame: &SkylineFrame) {
        let middle = frame.towards(self.axis);
        for line in lines.iter() {
            match line.checked_sub(Lines::FIRST_COLUMN) {
                Some(column) => self
                    .along_columns
                    .raise(column, skyline_bins, frame, &middle),
                None => self.along_rows.raise(line, skyline_bins, frame, &middle),
            }
        }
    }
}
