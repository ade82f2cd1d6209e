//! Esri ASCII grids: a header of keys and values, and then every sample as text.

use super::grid::{Grid, GridHeader, KeyValues, number, start_text, text_of};
use crate::format::{Decoded, archive::compression::gunzip_within, invalid, limits};

const KEYS: [&str; 13] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "xllcentre",
    "yllcentre",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
    "nodata",
];
/// How programs write a sample that has no value, besides `nan`.
const VOIDS: [&str; 6] = ["null", "*", "na", "-1.#ind", "1.#qnan", "-nan(ind)"];

/// Splits a text into its header, and the words that follow.
fn split(text: &str) -> (KeyValues<'_>, impl Iterator<Item = &str>) {
    let mut words = text.split_ascii_whitespace().peekable();
    let mut header = Vec::new();
    while header.len() < KEYS.len()
        && let Some(key) =
            words.next_if(|word| KEYS.iter().any(|key| word.eq_ignore_ascii_case(key)))
    {
        header.push((key.to_ascii_lowercase(), words.next().unwrap_or_default()));
    }
    (KeyValues(header), words)
}

pub fn is_ascii_grid(start: &[u8]) -> bool {
    let text = start_text(start);
    let (header, _) = split(&text);
    header.text("ncols").or(header.text("nrows")).is_some()
}

/// Reads the header from the file's first bytes.
pub fn header(start: &[u8]) -> Decoded<GridHeader> {
    let header = split(&start_text(start)).0.esri_grid()?;
    header.sample_count().map(|_| header)
}

fn sample(word: &str) -> Option<f32> {
    let is_void = || VOIDS.iter().any(|void| word.eq_ignore_ascii_case(void));
    number(word)
        .map(|value| value as f32)
        .or_else(|| is_void().then_some(f32::NAN))
}

pub fn decode(bytes: &[u8]) -> Decoded<Grid> {
    let bytes = gunzip_within(bytes, limits::WHOLE_RASTER)?;
    let text = text_of(&bytes);
    let (keys, words) = split(&text);
    let header = keys.esri_grid()?;
    let count = header.sample_count()?;
    let columns = header.size.x as usize;
    let mut samples = Vec::with_capacity(count.min(text.len() / 2));
    for word in words.take(count + 1) {
        let Some(value) = sample(word) else {
            return invalid(format!(
                "\"{word:.40}\", in row {}, is not a number",
                samples.len() / columns + 1
            ));
        };
        samples.push(value);
    }
    if samples.len() != count {
        let amount = if samples.len() < count {
            "fewer"
        } else {
            "more"
        };
        return invalid(format!(
            "it has {amount} samples than the {columns} by {} that its header gives",
            header.size.y
        ));
    }
    Ok(Grid { header, samples })
}
