//! An approximation of a tile's crest lines, which chooses the lines that are worth rasterising.
//!
//! It never culls anything, so it need not be conservative. A wrong choice only costs time, or keeps a hidden tile.

use std::array::from_fn;

use wide::f32x4;

use super::{crest_point::CrestPoint, frame::SkylineFrame, simd::STEPS, tile_position::Bilinear};
use crate::cull::LANES;

/// The maximum number of parallel crest lines in a tile.
pub const MAX_LINES: usize = 8;

/// The vertical plane through a bin's centre, in the coordinates of a tile whose lines run east.
pub struct BearingPlane {
    /// The distance of the terrain to the right of the plane.
    pub aside: Bilinear,
    pub depth: Bilinear,
    pub bearing: f32,
}

/// Where four crest lines cross the plane.
pub struct FourCrossings {
    /// The slope at each crossing; the minimum value if the line misses the bin.
    pub slopes: f32x4,
    pub depths: f32x4,
}

#[derive(Clone, Default)]
pub struct CrestSummary {
    /// For each segment and each line: the start and end positions across the tile, then the lifts there.
    pieces: Box<[[f32x4; MAX_LINES]]>,
    /// As a share of the tile's side.
    piece_length: f32,
    strip_width: f32,
}

impl CrestSummary {
    pub fn new(points: &[CrestPoint], points_per_line: usize) -> Self {
        let mut pieces = vec![[f32x4::ZERO; MAX_LINES]; points_per_line - 1];
        for (line, points) in points.chunks(points_per_line).enumerate() {
            for (piece, ends) in pieces.iter_mut().zip(points.windows(2)) {
                piece[line] = f32x4::from_array([
                    ends[0].across,
                    ends[1].across,
                    ends[0].lift_leaving,
                    ends[1].lift_arriving,
                ]);
            }
        }
        Self {
            piece_length: (pieces.len() as f32).recip(),
            strip_width: points_per_line as f32 / points.len() as f32,
            pieces: pieces.into(),
        }
    }

    /// The crossings of the four lines from `first_line`. Each uses the segment where the plane meets its strip's
    /// centre.
    #[inline]
    pub fn crossings(
        &self,
        first_line: usize,
        cut: &BearingPlane,
        frame: &SkylineFrame,
    ) -> FourCrossings {
        let strips = (STEPS + (first_line as i32 as f32 + 0.5)) * self.strip_width;
        let along = cut.aside.zero_at(strips);
        let piece_count = self.pieces.len() as i32 as f32;
        let numbers = (along * piece_count)
            .fast_max(f32x4::ZERO)
            .fast_min(f32x4::splat(piece_count - 1.0))
            .fast_trunc_int();
        let piece = |lane: usize| {
            let pieces = self.pieces.get(numbers.as_array()[lane] as usize);
            pieces.map_or(f32x4::ZERO, |lines| lines[(first_line + lane) % MAX_LINES])
        };
        let [start_across, end_across, start_lift, end_lift] =
            f32x4::transpose(from_fn::<_, LANES, _>(piece));

        let start = numbers.round_float() * self.piece_length;
        let start_aside = cut.aside.at(start, start_across);
        let end_aside = cut.aside.at(start + self.piece_length, end_across);
        let share = (start_aside / (start_aside - end_aside))
            .fast_max(f32x4::ZERO)
            .fast_min(f32x4::ONE);
        let between = |start: f32x4, end: f32x4| start + (end - start) * share;
        let depths = cut.depth.at(
            start + share * self.piece_length,
            between(start_across, end_across),
        );
        let slopes =
            frame.rough_slopes(depths * cut.bearing, depths, between(start_lift, end_lift));

        let is_over_tile = (along - 0.5).abs().simd_lt(f32x4::splat(0.5));
        let ends_in_bin = between(start_aside, end_aside)
            .abs()
            .simd_lt(depths * frame.half_bin());
        let crosses = (is_over_tile | ends_in_bin) & depths.simd_gt(f32x4::ZERO);
        FourCrossings {
            slopes: crosses.select(slopes, f32x4::splat(f32::MIN)),
            depths,
        }
    }
}
