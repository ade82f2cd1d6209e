//! XYZ grids: a line of text for each sample, with its coordinates. The samples may be in any order, and some absent.

use std::collections::HashSet;

use glam::{DVec2, IVec2};

use super::grid::{Grid, GridHeader, number, size_of, start_text, text_of};
use crate::format::{
    Decoded, FormatError, archive::compression::gunzip_within, invalid, limits, text,
};

/// Titles and headings may take this many lines.
const MAX_HEADING_LINES: usize = 30;
/// A sample may be off its place in the grid by this share of the spacing, because coordinates are rounded.
const MAX_OFFSET: f64 = 0.15;
/// Coordinates that differ by less than this share of their size are the same.
const ROUNDING: f64 = 1e-11;
const X_NAMES: [&str; 8] = [
    "x",
    "e",
    "east",
    "easting",
    "lon",
    "long",
    "lng",
    "longitude",
];
const Y_NAMES: [&str; 6] = ["y", "n", "north", "northing", "lat", "latitude"];

fn not_a_grid() -> FormatError {
    FormatError::Unsupported(
        "its points are not on a regular grid; make one with gdal_grid, or give it as --overlay"
            .into(),
    )
}

/// A line's cells. Commas part them only if nothing else does, since they may be decimal commas.
fn cells(line: &str) -> impl Iterator<Item = &str> {
    let line = line.trim();
    let has_other_separator =
        line.contains([';', '\t', '|']) || line.contains(' ') && !line.contains(", ");
    let is_separator =
        move |c: char| matches!(c, ' ' | ';' | '\t' | '|') || c == ',' && !has_other_separator;
    let words = line
        .split(is_separator)
        .map(|cell| cell.trim_matches(['"', '\'']));
    words.filter(|cell| !cell.is_empty())
}

/// The line's numbers, if it has exactly three.
fn triple(line: &str) -> Option<[f64; 3]> {
    let mut numbers = cells(line).map(number);
    let triple = [numbers.next()??, numbers.next()??, numbers.next()??];
    (numbers.next().is_none() && triple[0].is_finite() && triple[1].is_finite()).then_some(triple)
}

/// In a line with decimal commas, a point may group thousands.
fn mixes_decimal_marks(line: &str) -> bool {
    line.contains('.') && line.contains(',') && cells(line).any(|cell| cell.contains(','))
}

/// The lines that have cells, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let has_content = |line: &str| !line.starts_with('#') && line.contains(char::is_alphanumeric);
    (1..)
        .zip(text::lines(text))
        .filter(move |(_, line)| has_content(line))
}

/// How many lines come before the first sample.
fn heading_count(text: &str) -> Option<usize> {
    lines(text)
        .take(MAX_HEADING_LINES)
        .position(|(_, line)| triple(line).is_some())
}

/// Whether a file starts with three numbers on each line, under any headings.
pub fn is_xyz(start: &[u8]) -> bool {
    const LINES_TESTED: usize = 3;
    let text = start_text(start);
    heading_count(&text).is_some_and(|headings| {
        let first = lines(&text).skip(headings).take(LINES_TESTED);
        first.filter(|(_, line)| triple(line).is_some()).count() == LINES_TESTED
    })
}

/// The columns of x, y and z. Without headings that say otherwise, they are in that order.
fn column_order(headings: &str) -> [usize; 3] {
    let column = |names: &[&str]| {
        let mut words = cells(headings).filter(|cell| !cell.starts_with(['(', '[']));
        let is_named = |cell: &str| {
            let word = cell
                .split(|c: char| !c.is_alphabetic())
                .find(|word| !word.is_empty());
            names
                .iter()
                .any(|name| word.is_some_and(|word| word.eq_ignore_ascii_case(name)))
        };
        words.position(is_named).filter(|column| *column < 3)
    };
    match column(&X_NAMES).zip(column(&Y_NAMES)) {
        Some((x, y)) => [x, y, 3 - x - y],
        None => [0, 1, 2],
    }
}

/// The evenly spaced coordinates along one axis.
struct Axis {
    first: f64,
    spacing: f64,
    count: f64,
}

impl Axis {
    fn through(coordinates: HashSet<u64>) -> Option<Self> {
        let mut sorted: Vec<_> = coordinates.into_iter().map(f64::from_bits).collect();
        sorted.sort_by(f64::total_cmp);
        sorted.dedup_by(|next, last| *next - *last <= next.abs() * ROUNDING);
        let gaps = || sorted.windows(2).map(|pair| pair[1] - pair[0]);
        let least = gaps().reduce(f64::min)?;
        // Rounding changes each gap a little, so the spacing is first estimated from all the gaps of one step.
        let single: Vec<_> = gaps().filter(|gap| *gap < 1.5 * least).collect();
        let estimate = single.iter().sum::<f64>() / single.len() as f64;
        let steps: f64 = gaps().map(|gap| (gap / estimate).round()).sum();
        let axis = Self {
            first: sorted[0],
            spacing: (sorted[sorted.len() - 1] - sorted[0]) / steps,
            count: steps + 1.0,
        };
        let is_on_grid =
            |at: &f64| (axis.locate(*at) - axis.locate(*at).round()).abs() <= MAX_OFFSET;
        sorted.iter().all(is_on_grid).then_some(axis)
    }

    fn locate(&self, coordinate: f64) -> f64 {
        (coordinate - self.first) / self.spacing
    }
}

/// Whether most samples have a neighbour to the east or the south. Scattered points also fit a fine enough grid.
fn is_dense(is_given: &[bool], columns: usize) -> bool {
    let given = || (0..is_given.len()).filter(|index| is_given[*index]);
    let has_neighbour = |index: &usize| {
        [1, columns]
            .iter()
            .any(|step| is_given.get(index + step) == Some(&true))
    };
    2 * given().filter(has_neighbour).count() >= given().count()
}

/// The text is read twice, once for the grid and once for its samples, so that no list of points is held.
pub fn decode(bytes: &[u8]) -> Decoded<Grid> {
    let bytes = gunzip_within(bytes, limits::WHOLE_RASTER)?;
    let text = text_of(&bytes);
    let Some(headings) = heading_count(&text) else {
        return invalid("its lines do not each hold three numbers: x, y and a height");
    };
    let last_heading = lines(&text).take(headings).last();
    let order = column_order(last_heading.map_or("", |(_, line)| line));
    let points = lines(&text)
        .skip(headings)
        .map(|(number, line)| match triple(line) {
            Some(_) if mixes_decimal_marks(line) => invalid(format!(
                "line {number} has both points and commas in its numbers; write them with no mark between thousands"
            )),
            Some(numbers) => Ok(order.map(|column| numbers[column])),
            None => invalid(format!("line {number} does not hold three numbers")),
        });

    let [mut xs, mut ys] = [HashSet::new(), HashSet::new()];
    let mut point_count = 0;
    for point in points.clone() {
        let [x, y, _] = point?;
        xs.insert(x.to_bits());
        ys.insert(y.to_bits());
        point_count += 1;
        if xs.len().max(ys.len()) > limits::TIFF_SIDE.max {
            return Err(not_a_grid());
        }
    }
    let (across, up) = Axis::through(xs)
        .zip(Axis::through(ys))
        .ok_or_else(not_a_grid)?;
    // A diagonal strip is the sparsest that a real grid gets.
    if across.count + up.count > 4.0 * f64::from(point_count) {
        return Err(not_a_grid());
    }
    let size = size_of(across.count, up.count)?;
    let spacing = DVec2::new(across.spacing, up.spacing);
    let corner = DVec2::new(across.first, up.first) + spacing * DVec2::new(-0.5, up.count - 0.5);
    let header = GridHeader::north_up(size, corner, spacing)?;

    let mut samples = vec![f32::NAN; header.sample_count()?];
    let mut is_given = vec![false; samples.len()];
    for point in points {
        let [x, y, height] = point?;
        let place = DVec2::new(across.locate(x), up.count - 1.0 - up.locate(y));
        let cell = place.round().as_ivec2().clamp(IVec2::ZERO, size - 1);
        let index = (cell.y * size.x + cell.x) as usize;
        if is_given[index] && (samples[index] - height as f32).abs() > 0.0 {
            return invalid(format!("it gives two heights at {x}, {y}"));
        }
        samples[index] = height as f32;
        is_given[index] = true;
    }
    if !is_dense(&is_given, size.x as usize) {
        return Err(not_a_grid());
    }
    Ok(Grid { header, samples })
}
