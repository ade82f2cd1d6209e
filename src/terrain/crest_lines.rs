//! Lines that follow a tile's highest ground without ever leaving it. They are what hides other tiles.
//!
//! The tile is cut into strips, from west to east and again from north to south. A line runs along each strip, and at
//! each of its stations takes the highest place across it.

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

fn line(surface: &Surface, course: Course, strip: usize) -> Line {
    let mut line: Line = from_fn(|station| {
        let at = |choice: usize| {
            let place = course.place(
                station as f32 / PIECES as f32,
                (strip * CHOICES + choice) as f32 / GRID_CELLS as f32,
            );
            Station {
                place,
                height: surface.height_at(place),
                sinking: 0.0,
            }
        };
        let higher = |best: Station, next: Station| {
            if next.height > best.height {
                next
            } else {
                best
            }
        };
        (1..=CHOICES).map(at).fold(at(0), higher)
    });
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
