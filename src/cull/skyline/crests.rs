//! A tile as an occluder: lines that follow its crests, just under the surface.

use glam::DVec3;
use wide::f32x4;

use super::{
    bins::SkylineBins,
    crest_point::CrestPoint,
    crest_summary::{CrestSummary, MAX_LINES},
    frame::{FURTHEST_FALL, SkylineFrame},
    line_raster::Vertex,
    max_height_pyramid::set_vector,
};
use crate::cull::LANES;

/// The most points that a line may have, in whole SIMD groups.
const MAX_POINTS: usize = 20;
/// A point whose sideways distance exceeds this multiple of its depth is skipped: its bearing is too imprecise.
const WIDEST_BEARING: f32 = 16.0;
/// A point nearer than this share of the tile's size is skipped: its offset is too imprecise.
const NEAREST_SHARE: f32 = 2e-3;
/// A slope's relative error: a few dozen roundings of one part in 2²⁴.
const SLOPE_ROUNDING: f32 = 1e-5;
/// A segment of up to this many radians is at most 0.1% deeper than its ends.
const LONGEST_PIECE: f64 = 0.08;
const DEPTH_BULGE: f32 = 1.001;

#[derive(Clone, Copy, Default)]
struct FourPoints {
    /// The points' directions, minus the tile's axis.
    offsets: [f32x4; 3],
    lifts_arriving: f32x4,
    lifts_leaving: f32x4,
}

/// Parallel crest lines, each with the same number of points.
#[derive(Clone, Default)]
pub struct Crests {
    groups: Box<[FourPoints]>,
    line_count: usize,
    points_per_line: usize,
    nearest: f32,
    pub(super) summary: CrestSummary,
}

impl Crests {
    /// `axis` is the direction of the tile's centre. A tile that is too large for the error bounds gets no lines.
    pub fn new(axis: DVec3, points: &[CrestPoint], points_per_line: usize) -> Self {
        let lines = || points.chunks(points_per_line);
        let is_long =
            |pair: &[CrestPoint]| pair[0].direction.distance(pair[1].direction) > LONGEST_PIECE;
        let fits = (2..=MAX_POINTS).contains(&points_per_line) && lines().count() <= MAX_LINES;
        if !fits || lines().flat_map(|line| line.windows(2)).any(is_long) {
            return Self::default();
        }
        let group = |points: &[CrestPoint]| {
            let mut group = FourPoints::default();
            for (lane, point) in points.iter().enumerate() {
                set_vector(&mut group.offsets, lane, point.direction - axis);
                group.lifts_arriving.as_mut_array()[lane] = point.lift_arriving;
                group.lifts_leaving.as_mut_array()[lane] = point.lift_leaving;
            }
            group
        };
        let size = points
            .iter()
            .map(|point| point.direction.distance(axis))
            .fold(0.0, f64::max);
        Self {
            groups: lines()
                .flat_map(|line| line.chunks(LANES))
                .map(group)
                .collect(),
            line_count: lines().count(),
            points_per_line,
            nearest: size as f32 * NEAREST_SHARE,
            summary: CrestSummary::new(points, points_per_line),
        }
    }

    /// Projects a line to bearings and slopes. Returns a bit mask of the usable vertices.
    #[inline]
    fn project(
        &self,
        line: &[FourPoints],
        frame: &SkylineFrame,
        middle: &[f32x4; 3],
        out: &mut [Vertex; MAX_POINTS],
    ) -> u32 {
        let mut usable = 0;
        for (index, (group, out)) in line.iter().zip(out.as_chunks_mut::<LANES>().0).enumerate() {
            let places = frame.locate(middle, &group.offsets);
            let per_depth = 1.0 / places.depth;
            let bearings = places.across * per_depth;
            let slopes = |lifts: f32x4| {
                let excess = frame.excess(lifts);
                (excess - places.fall - (excess.abs() + places.fall) * SLOPE_ROUNDING) * per_depth
            };
            let is_usable = places.depth.simd_gt(f32x4::splat(self.nearest))
                & places.fall.simd_lt(f32x4::splat(FURTHEST_FALL))
                & bearings.abs().simd_lt(f32x4::splat(WIDEST_BEARING));
            usable |= is_usable.to_bitmask() << (index * LANES);
            let fields = [
                frame.bin_of(bearings),
                places.depth * DEPTH_BULGE,
                slopes(group.lifts_arriving),
                slopes(group.lifts_leaving),
            ];
            for (out, fields) in out.iter_mut().zip(f32x4::transpose(fields)) {
                let [bearing, depth, slope_arriving, slope_leaving] = fields.to_array();
                *out = Vertex {
                    bearing,
                    depth,
                    slope_arriving,
                    slope_leaving,
                };
            }
        }
        usable & ((1 << self.points_per_line) - 1)
    }

    #[inline]
    pub fn line_count(&self) -> usize {
        self.line_count
    }

    /// Rasterises one line into the skyline. `middle` is the vector from the eye to the tile's centre.
    pub fn raise(
        &self,
        line: usize,
        skyline_bins: &mut SkylineBins,
        frame: &SkylineFrame,
        middle: &[f32x4; 3],
    ) {
        let groups_per_line = self.points_per_line.div_ceil(LANES);
        let groups = &self.groups[line * groups_per_line..][..groups_per_line];
        let mut vertices = [Vertex::default(); MAX_POINTS];
        let mut usable = self.project(groups, frame, middle, &mut vertices);
        while usable != 0 {
            let start = usable.trailing_zeros();
            let end = start + (usable >> start).trailing_ones();
            usable &= u32::MAX << end;
            raise_run(skyline_bins, &mut vertices[start as usize..end as usize]);
        }
    }
}

#[inline]
fn raise_run(skyline_bins: &mut SkylineBins, run: &mut [Vertex]) {
    if run[0].bearing > run[run.len() - 1].bearing {
        run.reverse();
        for vertex in run.iter_mut() {
            *vertex = vertex.reversed();
        }
    }
    skyline_bins.raise(run);
}
