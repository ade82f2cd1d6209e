//! A tile's crest lines, which are its occluders. They follow its highest terrain without ever rising above it.
//!
//! The tile is cut into strips from west to east, and again from north to south. One line runs along each strip. At
//! each station it takes the most prominent point across the strip: the top, or the shoulder of a slope.

use std::{array::from_fn, ops::Range};

use glam::{Vec2, Vec3};

use crate::{
    format::mesh::{GRID_CELLS, Surface, weights},
    geodesy::PatchRect,
};

pub const STRIPS: usize = 8;
/// The segments in a line.
pub const PIECES: usize = 16;
/// The number of steps across a strip at which a station can lie.
const CHOICES: usize = GRID_CELLS / STRIPS;
/// A sight line that rises up a slope grazes its shoulder, not its top. So prominence is measured from a line with
/// this share of the strip's slope. Much more would miss the tops that level sight lines graze.
const GRAZING_SHARE: f32 = 1.0 / 3.0;
/// Lets a piece that runs along a triangle's edge count as inside it, despite rounding.
const ON_EDGE: f32 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StripDirection {
    AlongRows,
    AlongColumns,
}

/// One vertex of a crest line. Heights are metres, before exaggeration.
#[derive(Clone, Copy)]
pub struct CrestStation {
    /// The position in tile coordinates.
    pub place: Vec2,
    pub height: f32,
    /// How far the segment to the next station must be lowered to stay under the terrain.
    pub sinking: f32,
}

type CrestLine = [CrestStation; PIECES + 1];

#[derive(Clone)]
pub struct CrestLines {
    along_rows: Box<[CrestLine; STRIPS]>,
    along_columns: Box<[CrestLine; STRIPS]>,
}

impl StripDirection {
    pub fn across(self, place: Vec2) -> f32 {
        match self {
            Self::AlongRows => place.y,
            Self::AlongColumns => place.x,
        }
    }

    fn place(self, along: f32, across: f32) -> Vec2 {
        match self {
            Self::AlongRows => Vec2::new(along, across),
            Self::AlongColumns => Vec2::new(across, along),
        }
    }
}

/// The part of a segment that is over a triangle, from the barycentric coordinates of its ends.
fn crossing(at_start: Vec3, at_end: Vec3) -> Range<f32> {
    let mut shares = 0.0_f32..1.0_f32;
    for (start, end) in (at_start + ON_EDGE)
        .to_array()
        .into_iter()
        .zip((at_end + ON_EDGE).to_array())
    {
        match (start >= 0.0, end >= 0.0) {
            (true, true) => {}
            (true, false) => shares.end = shares.end.min(start / (start - end)),
            (false, true) => shares.start = shares.start.max(start / (start - end)),
            (false, false) => return 1.0..0.0,
        }
    }
    shares
}

/// How far a segment rises above the terrain. Both are linear within a triangle, so the maximum is on an edge.
fn sinking(surface: &Surface, from: &CrestStation, to: &CrestStation) -> f32 {
    let mut max = 0.0_f32;
    for triangle in surface.triangles_near(from.place.min(to.place), from.place.max(to.place)) {
        let corners = surface.corners(triangle);
        let at_start = weights(corners, from.place);
        let at_end = weights(corners, to.place);
        let shares = crossing(at_start, at_end);
        if shares.start > shares.end || !(at_start + at_end).is_finite() {
            continue;
        }
        let heights =
            Vec3::from(triangle.map(|vertex| surface.heights[vertex as usize])) - from.height;
        for share in [shares.start, shares.end] {
            let ground = at_start.lerp(at_end, share).dot(heights);
            max = max.max((to.height - from.height) * share - ground);
        }
    }
    max
}

/// The index of the height across a strip that blocks the most.
fn most_prominent(heights: [f32; CHOICES + 1]) -> usize {
    let rise_per_step = (heights[CHOICES] - heights[0]) / CHOICES as f32 * GRAZING_SHARE;
    let prominence = |choice: usize| heights[choice] - rise_per_step * choice as f32;
    let better = |best: usize, next: usize| {
        if prominence(next) > prominence(best) {
            next
        } else {
            best
        }
    };
    (1..=CHOICES).fold(0, better)
}

fn station(surface: &Surface, course: StripDirection, strip: usize, step: usize) -> CrestStation {
    let along = step as f32 / PIECES as f32;
    let across = |choice: usize| (strip * CHOICES + choice) as f32 / GRID_CELLS as f32;
    let places = from_fn(|choice| course.place(along, across(choice)));
    let heights = places.map(|place| surface.height_at(place));
    let choice = most_prominent(heights);
    CrestStation {
        place: places[choice],
        height: heights[choice],
        sinking: 0.0,
    }
}

fn line(surface: &Surface, course: StripDirection, strip: usize) -> CrestLine {
    let mut line: CrestLine = from_fn(|step| station(surface, course, strip, step));
    for piece in 0..PIECES {
        line[piece].sinking = sinking(surface, &line[piece], &line[piece + 1]);
    }
    line
}

impl CrestLines {
    /// The lines also lie under the `earlier` heights that the tile morphs from.
    pub fn of_surface(surface: &Surface, earlier: &[f32]) -> Self {
        let mut lowest = surface.clone();
        for (height, earlier) in lowest.heights.iter_mut().zip(earlier) {
            *height = height.min(*earlier);
        }
        let lines = |course| Box::new(from_fn(|strip| line(&lowest, course, strip)));
        Self {
            along_rows: lines(StripDirection::AlongRows),
            along_columns: lines(StripDirection::AlongColumns),
        }
    }

    /// The stations of each line within a part: the whole tile, or a child's place in it.
    pub fn within(
        &self,
        part: PatchRect,
        course: StripDirection,
    ) -> impl Iterator<Item = &[CrestStation]> {
        let strips = part.cells(STRIPS);
        let pieces = part.cells(PIECES);
        let (lines, pieces) = match course {
            StripDirection::AlongRows => (&self.along_rows[strips.rows], pieces.columns),
            StripDirection::AlongColumns => (&self.along_columns[strips.columns], pieces.rows),
        };
        lines
            .iter()
            .map(move |line| &line[pieces.start..=pieces.end])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(height: impl Fn(f32) -> f32) -> f32 {
        let heights = from_fn(|choice| height(choice as f32 / CHOICES as f32));
        most_prominent(heights) as f32 / CHOICES as f32
    }

    #[test]
    fn a_station_is_on_the_crest_or_at_the_top_of_an_even_slope() {
        assert_eq!(chosen(|across| -(across - 0.25).abs()), 0.25);
        assert_eq!(chosen(|across| across), 1.0);
        assert_eq!(chosen(|across| -across), 0.0);
    }

    #[test]
    fn a_station_is_on_the_shoulder_of_a_slope_that_levels_off() {
        let shoulder = |across: f32| 100.0 * across.min(0.5) + across;
        assert_eq!(chosen(shoulder), 0.5);
        assert_eq!(chosen(|across| shoulder(1.0 - across)), 0.5);
    }
}
