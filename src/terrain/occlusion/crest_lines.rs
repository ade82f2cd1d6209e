//! Lines that follow a tile's highest ground without ever leaving it. They are what hides other tiles.
//!
//! The tile is cut into strips, from west to east and again from north to south. A line runs along each strip, and at
//! each of its stations takes the place across it that stands out most: its top, or the shoulder of a slope.

use std::{array::from_fn, ops::Range};

use glam::{Vec2, Vec3};

use crate::{
    format::mesh::{GRID_CELLS, Surface, weights},
    geodesy::Part,
};

pub const STRIPS: usize = 8;
/// Straight pieces in a line.
pub const PIECES: usize = 16;
/// A station can be at this many places across its strip, less one.
const CHOICES: usize = GRID_CELLS / STRIPS;
/// Sight lines that come up a slope graze its shoulder, not its top. So places are compared along a line that rises by
/// this share of what the ground does across the strip. Much more would pass over the tops that level sight lines graze.
const GRAZING_SHARE: f32 = 1.0 / 3.0;
/// Lets a piece that runs along a triangle's edge count as inside it, despite rounding.
const ON_EDGE: f32 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Course {
    AlongRows,
    AlongColumns,
}

/// Heights are metres, before exaggeration.
#[derive(Clone, Copy)]
pub struct Station {
    /// In the tile.
    pub place: Vec2,
    pub height: f32,
    /// How far the piece to the next station must be lowered, to be under the ground all the way.
    pub sinking: f32,
}

type Line = [Station; PIECES + 1];

#[derive(Clone)]
pub struct CrestLines {
    along_rows: Box<[Line; STRIPS]>,
    along_columns: Box<[Line; STRIPS]>,
}

impl Course {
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

/// The shares of a piece between which it is over a triangle, from the triangle's weights at its ends.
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

/// The most that a straight piece rises over the ground. Both are straight within a triangle, so that is at an edge.
fn sinking(surface: &Surface, from: &Station, to: &Station) -> f32 {
    let mut most = 0.0_f32;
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
            most = most.max((to.height - from.height) * share - ground);
        }
    }
    most
}

/// Of evenly spaced heights across a strip, the one that blocks most.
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

fn station(surface: &Surface, course: Course, strip: usize, step: usize) -> Station {
    let along = step as f32 / PIECES as f32;
    let across = |choice: usize| (strip * CHOICES + choice) as f32 / GRID_CELLS as f32;
    let places = from_fn(|choice| course.place(along, across(choice)));
    let heights = places.map(|place| surface.height_at(place));
    let choice = most_prominent(heights);
    Station {
        place: places[choice],
        height: heights[choice],
        sinking: 0.0,
    }
}

fn line(surface: &Surface, course: Course, strip: usize) -> Line {
    let mut line: Line = from_fn(|step| station(surface, course, strip, step));
    for piece in 0..PIECES {
        line[piece].sinking = sinking(surface, &line[piece], &line[piece + 1]);
    }
    line
}

impl CrestLines {
    /// `earlier` holds the heights that the vertices rise from as the tile appears; the lines lie under those too.
    pub fn of_surface(surface: &Surface, earlier: &[f32]) -> Self {
        let mut lowest = surface.clone();
        for (height, earlier) in lowest.heights.iter_mut().zip(earlier) {
            *height = height.min(*earlier);
        }
        let lines = |course| Box::new(from_fn(|strip| line(&lowest, course, strip)));
        Self {
            along_rows: lines(Course::AlongRows),
            along_columns: lines(Course::AlongColumns),
        }
    }

    /// The stations of each line within a part: the whole tile, or a child's place in it.
    pub fn within(&self, part: Part, course: Course) -> impl Iterator<Item = &[Station]> {
        let strips = part.cells(STRIPS);
        let pieces = part.cells(PIECES);
        let (lines, pieces) = match course {
            Course::AlongRows => (&self.along_rows[strips.rows], pieces.columns),
            Course::AlongColumns => (&self.along_columns[strips.columns], pieces.rows),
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
