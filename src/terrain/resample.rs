//! Separable resampling of a grid of pixels.

use std::ops::{AddAssign, Mul};

#[derive(Clone, Copy, PartialEq)]
pub enum Filter {
    /// Passes through the samples, and does not blur when shrinking: the true height at each place.
    Exact,
    /// Passes through the samples when magnifying, and averages when shrinking.
    Sharp,
    /// A B-spline, for coarse data: it never shows the grid. It does not blur further when shrinking.
    Smooth,
    /// As [`Self::Smooth`], and averages when shrinking.
    SmoothAveraging,
}

/// The pixels that make up each output along one axis.
pub struct Taps {
    /// The first pixel, and where its weights start and end.
    spans: Vec<(i32, usize, usize)>,
    weights: Vec<f32>,
}

impl Filter {
    fn weight(self, distance: f32) -> f32 {
        let (far, near) = ((2.0 - distance).max(0.0), (1.0 - distance).max(0.0));
        match self {
            Self::Smooth | Self::SmoothAveraging => {
                (far * far * far - 4.0 * near * near * near) / 6.0
            }
            _ if distance < 1.0 => (1.5 * distance - 2.5) * distance * distance + 1.0,
            _ => far * far * (1.0 - distance) / 2.0,
        }
    }

    /// `positions` are in pixels, with whole numbers at the samples.
    pub fn taps(self, positions: impl Iterator<Item = f64>) -> Taps {
        let positions: Vec<f64> = positions.collect();
        let mut taps = Taps {
            spans: Vec::new(),
            weights: Vec::new(),
        };
        for (index, &at) in positions.iter().enumerate() {
            let gap = |other: Option<&f64>| other.map_or(f64::MAX, |other| (other - at).abs());
            let step = gap(positions.get(index + 1)).min(gap(positions.get(index.wrapping_sub(1))));
            let averages =
                matches!(self, Self::Sharp | Self::SmoothAveraging) && (1.5..1e4).contains(&step);
            let reach = if averages { step } else { 2.0 };
            let (first, start) = ((at - reach).floor() as i32 + 1, taps.weights.len());
            taps.weights
                .extend((first..(at + reach).ceil() as i32).map(|pixel| {
                    let distance = (f64::from(pixel) - at).abs() as f32;
                    if averages {
                        1.0 - distance / reach as f32
                    } else {
                        self.weight(distance)
                    }
                }));
            let total: f32 = taps.weights[start..].iter().sum();
            taps.weights[start..]
                .iter_mut()
                .for_each(|weight| *weight /= total);
            taps.spans.push((first, start, taps.weights.len()));
        }
        taps
    }
}

impl Taps {
    /// The first pixel read, and the one after the last.
    pub fn reach(&self) -> (i32, i32) {
        let ends = self
            .spans
            .iter()
            .map(|&(first, start, end)| (first, first + (end - start) as i32));
        ends.fold((i32::MAX, i32::MIN), |all, span| {
            (all.0.min(span.0), all.1.max(span.1))
        })
    }
}

/// Resamples row by row. `read(row, first_column, out)` fills `out` with consecutive pixels, and is called only for
/// rows that matter.
pub fn resample<T>(columns: &Taps, rows: &Taps, mut read: impl FnMut(i32, i32, &mut [T])) -> Vec<T>
where
    T: Copy + Default + AddAssign + Mul<f32, Output = T>,
{
    let ((left, right), (top, bottom), width) =
        (columns.reach(), rows.reach(), columns.spans.len());
    let mut pixels = vec![T::default(); (right - left) as usize];
    let mut narrowed: Vec<Vec<T>> = vec![Vec::new(); (bottom - top) as usize];
    let mut out = vec![T::default(); width * rows.spans.len()];
    for (line, &(first_row, start, end)) in out.chunks_mut(width).zip(&rows.spans) {
        for (row, &weight) in (first_row..).zip(&rows.weights[start..end]) {
            let source = &mut narrowed[(row - top) as usize];
            if source.is_empty() {
                read(row, left, &mut pixels);
                source.extend(columns.spans.iter().map(|&(first, start, end)| {
                    let mut sum = T::default();
                    for (pixel, weight) in pixels[(first - left) as usize..]
                        .iter()
                        .zip(&columns.weights[start..end])
                    {
                        sum += *pixel * *weight;
                    }
                    sum
                }));
            }
            line.iter_mut()
                .zip(source)
                .for_each(|(sum, value)| *sum += *value * weight);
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
            Filter::Exact,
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
