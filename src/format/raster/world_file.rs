//! World files: the six numbers beside an image that georeference it.

use glam::{DAffine2, DVec2};

use crate::format::{Decoded, invalid, text};

/// From pixels, whose corners are at whole numbers, to coordinates.
pub fn parse(bytes: &[u8]) -> Decoded<DAffine2> {
    // Some programs write a decimal comma.
    let text = text::decode(bytes)?.replace(',', ".");
    let numbers: Option<Vec<f64>> = text
        .split_whitespace()
        .map(|word| word.parse().ok())
        .collect();
    match numbers.and_then(|numbers| <[f64; 6]>::try_from(numbers).ok()) {
        // A world file gives the centre of the first pixel, not its corner.
        Some(numbers) => Ok(
            DAffine2::from_cols_array(&numbers) * DAffine2::from_translation(DVec2::splat(-0.5))
        ),
        None => invalid("a world file must hold six numbers, one on each line"),
    }
}
