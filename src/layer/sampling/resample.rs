//! Separable resampling of a grid of pixels.

use std::ops::{AddAssign, Mul, Range};

/// An averaging filter averages when its outputs are at least this many pixels apart.
const SHRINKING: f64 = 1.5;
/// A step longer than this is a gap in the grid, or the edge of a projection.
const LONGEST_STEP: f64 = 1e4;

#[derive(Clone, Copy, PartialEq)]
pub enum Filter {
    /// Bilinear, with no averaging: the true height at each position.
    Linear,
    /// Catmull–Rom when magnifying, and an average when shrinking.
    Sharp,
    /// A B-spline, which hides the grid of coarse data. It does not average when shrinking.
    Smooth,
    /// As [`Self::Smooth`], and averages when shrinking.
    SmoothAveraging,
}

/// The pixels that make up one output.
struct Tap {
    first_pixel: i32,
    /// Where in [`Taps::weights`] their weights are.
    weights: Range<usize>,
}

/// The pixels that make up each output along one axis.
pub struct Taps {
    outputs: Vec<Tap>,
    weights: Vec<f32>,
}

impl Filter {
    /// The filter's radius in pixels.
    pub fn reach(self) -> f64 {
        if self == Self::Linear { 1.0 } else { 2.0 }
    }

    pub fn weight(self, distance: f32) -> f32 {
        let far = (2.0 - distance).max(0.0);
        let near = (1.0 - distance).max(0.0);
        match self {
            Self::Linear => near,
            Self::Smooth | Self::SmoothAveraging => {
                (far * far * far - 4.0 * near * near * near) / 6.0
            }
            // Catmull and Rom's spline.
            Self::Sharp if distance < 1.0 => (1.5 * distance - 2.5) * distance * distance + 1.0,
            Self::Sharp => far * far * (1.0 - distance) / 2.0,
        }
    }

    /// `positions` are in pixels, with whole numbers at the samples.
    pub fn taps(self, positions: impl Iterator<Item = f64>) -> Taps {
        let positions: Vec<f64> = positions.collect();
        let mut taps = Taps {
            outputs: Vec::new(),
            weights: Vec::new(),
        };
        for (index, &at) in positions.iter().enumerate() {
            let gap = |other: Option<&f64>| other.map_or(f64::MAX, |other| (other - at).abs());
            let step = gap(positions.get(index + 1)).min(gap(positions.get(index.wrapping_sub(1))));
            let can_average = matches!(self, Self::Sharp | Self::SmoothAveraging);
            if can_average && (SHRINKING..LONGEST_STEP).contains(&step) {
                taps.add(at, step, |distance| 1.0 - distance / step as f32);
            } else {
                taps.add(at, self.reach(), |distance| self.weight(distance));
            }
        }
        taps
    }
}

impl Taps {
    fn add(&mut self, at: f64, reach: f64, weight: impl Fn(f32) -> f32) {
        let pixels = (at - reach).floor() as i32 + 1..(at + reach).ceil() as i32;
        let start = self.weights.len();
        self.weights.extend(
            pixels
                .clone()
                .map(|pixel| weight((f64::from(pixel) - at).abs() as f32)),
        );
        let total: f32 = self.weights[start..].iter().sum();
        for weight in &mut self.weights[start..] {
            *weight /= total;
        }
        self.outputs.push(Tap {
            first_pixel: pixels.start,
            weights: start..self.weights.len(),
        });
    }

    /// All the pixels that are read.
    fn pixels(&self) -> Range<i32> {
        let first = self.outputs.iter().map(|tap| tap.first_pixel).min();
        let end = self
            .outputs
            .iter()
            .map(|tap| tap.first_pixel + tap.weights.len() as i32)
            .max();
        first.unwrap_or(0)..end.unwrap_or(0)
    }
}

/// Resamples row by row. `read(row, first_column, out)` fills `out` with consecutive pixels, and is called only for
/// rows that matter.
pub fn resample<T>(columns: &Taps, rows: &Taps, mut read: impl FnMut(i32, i32, &mut [T])) -> Vec<T>
where
    T: Copy + Default + AddAssign + Mul<f32, Output = T>,
{
    let across = columns.pixels();
    let down = rows.pixels();
    let width = columns.outputs.len();
    let mut pixels = vec![T::default(); across.len()];
    let mut narrow = |row: i32| -> Vec<T> {
        read(row, across.start, &mut pixels);
        let output = |tap: &Tap| {
            let pixels = &pixels[(tap.first_pixel - across.start) as usize..];
            let mut sum = T::default();
            for (pixel, weight) in pixels.iter().zip(&columns.weights[tap.weights.clone()]) {
                sum += *pixel * *weight;
            }
            sum
        };
        columns.outputs.iter().map(output).collect()
    };

    let mut narrowed: Vec<Option<Vec<T>>> = vec![None; down.len()];
    let mut out = vec![T::default(); width * rows.outputs.len()];
    for (line, tap) in out.chunks_mut(width).zip(&rows.outputs) {
        for (row, &weight) in (tap.first_pixel..).zip(&rows.weights[tap.weights.clone()]) {
            let source = narrowed[(row - down.start) as usize].get_or_insert_with(|| narrow(row));
            for (sum, value) in line.iter_mut().zip(source) {
                *sum += *value * weight;
            }
        }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_filter_keeps_a_slope_in_place() {
        for filter in [
            Filter::Linear,
            Filter::Sharp,
            Filter::Smooth,
            Filter::SmoothAveraging,
        ] {
            for step in [0.25, 4.0] {
                let taps = filter.taps((0..5).map(|index| 3.5 + f64::from(index) * step));
                let ramp = |row, first, out: &mut [f32]| {
                    (first..)
                        .zip(out)
                        .for_each(|(x, out)| *out = (x + 10 * row) as f32)
                };
                assert!(
                    (resample(&taps, &taps, ramp)[5 + 2] - (38.5 + 12.0 * step as f32)).abs()
                        < 1e-3
                );
            }
        }
    }
}
