//! Parses KML coordinate lists. Spaces should separate positions and commas their numbers, but writers mix them up.

use glam::DVec2;

use super::{Position, budget::FeatureBudget, error::FeatureError};

/// Up to this many numbers between two spaces may be one position with decimal commas.
const DECIMAL_COMMA_NUMBERS: usize = 6;

fn is_gap(letter: char) -> bool {
    letter.is_whitespace() || letter.is_control()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| c == ',' || is_gap(c))
        .filter(|word| !word.is_empty())
}

/// Each position takes the next `stride` numbers.
fn in_strides(text: &str, stride: usize) -> impl Iterator<Item = Result<Position, FeatureError>> {
    let number = |word: &str| {
        word.parse()
            .map_err(|_| FeatureError::NotANumber(word.into()))
    };
    let mut numbers = words(text).map(number);
    std::iter::from_fn(move || {
        let (lon, lat) = numbers.next().zip(numbers.next())?;
        let height = if stride == 3 { numbers.next() } else { None };
        Some(lon.and_then(|lon| Position::new(lon, lat?, height.transpose()?)))
    })
}

/// One position, with commas or spaces between its numbers.
pub fn position(text: &str) -> Result<Position, FeatureError> {
    let count = words(text).count();
    let first = in_strides(text, count).next().filter(|_| count <= 3);
    first.unwrap_or(Err(FeatureError::WrongNumberCount))
}

/// Cuts a text at the spaces that have no comma beside them.
fn runs(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text.trim_matches(is_gap);
    std::iter::from_fn(move || {
        let mut end = 0;
        loop {
            end += rest[end..].find(is_gap).unwrap_or(rest.len() - end);
            let after = rest[end..].trim_start_matches(is_gap);
            if after.is_empty() || !(rest[..end].ends_with(',') || after.starts_with(',')) {
                let run = &std::mem::replace(&mut rest, after)[..end];
                return (!run.is_empty()).then_some(run);
            }
            end = rest.len() - after.len();
        }
    })
}

/// The mean distance in degrees between positions of `stride` numbers; `None` if they are not valid positions.
fn mean_step(run: &str, stride: usize) -> Option<f64> {
    let mut last = None;
    let mut degrees = 0.0;
    let mut count = 0.0;
    for position in in_strides(run, stride) {
        let place = position.map(|at| DVec2::new(at.lon, at.lat)).ok()?;
        degrees += last.replace(place).map_or(0.0, |last| place.distance(last));
        count += 1.0;
    }
    Some(degrees / (count - 1.0))
}

/// The numbers per position, in a run that is separated by commas only.
fn stride_of(run: &str, is_whole_list: bool) -> Result<usize, FeatureError> {
    let count = words(run).count();
    match (count % 2, count % 3) {
        _ if count <= 3 && count > 1 => Ok(count),
        _ if count <= DECIMAL_COMMA_NUMBERS && !is_whole_list || count == 0 => {
            Err(FeatureError::WrongNumberCount)
        }
        // With the wrong stride, consecutive positions jump all over the world.
        (0, 0) => Ok(match (mean_step(run, 2), mean_step(run, 3)) {
            (Some(of_pairs), of_triples) if of_triples.is_none_or(|step| of_pairs < step) => 2,
            _ => 3,
        }),
        (_, 0) => Ok(3),
        (0, _) => Ok(2),
        _ => Err(FeatureError::WrongNumberCount),
    }
}

pub fn positions(text: &str, budget: &FeatureBudget) -> Result<Vec<Position>, FeatureError> {
    let tuples = || text.split(is_gap).filter(|tuple| !tuple.is_empty());
    let is_regular = tuples().all(|tuple| (2..=3).contains(&words(tuple).count()));
    if is_regular {
        return budget.collect(tuples().map(position));
    }
    let is_one_run = runs(text).nth(1).is_none();
    let mut all = Vec::new();
    for run in runs(text) {
        all.append(&mut budget.collect(in_strides(run, stride_of(run, is_one_run)?))?);
    }
    Ok(all)
}
