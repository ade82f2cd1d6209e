//! The terrain skyline: for each bearing round the eye, the steepest sight line known to be blocked.
//!
//! All of it is in scaled space, and distances are chords of the unit sphere. A slope is stored as
//! `slope * |slope|`, which orders the same and needs no root. A bearing is counted in bins along a diamond, not a
//! circle: that grows with the true angle, by at most a quarter turn a radian, and needs no arctangent.

use std::array::from_fn;

use glam::{DVec3, Vec2};
use wide::f32x4;

use super::{
    Fit, Footprint, LANES, View,
    boxes::{dot, splat},
    footprint::{BLOCK_GROUPS, CORNER_GROUPS, corners_of},
};
use crate::geodesy::Ecef;

const BINS: usize = 2048;
/// The spare bins let the last ones be read four at a time.
const STORED_BINS: usize = BINS + LANES;
/// Bins in a quarter turn.
const QUARTER: f32 = BINS as f32 / 4.0;

/// Just under √2, the chord of a quarter of the globe. Beyond that, ground comes back towards the eye's vertical.
const FARTHEST: f32 = 1.4;
/// Ground `s` to one side at chord `c` is `asin(s / sin θ)` off in bearing. Within [`FARTHEST`], `sin θ > 0.71 c`; and
/// with `c > 2 s`, the arcsine adds under 12%. So the bearing is off by less than this many times `s / c` radians.
const BEARING_PER_SIDEWAYS: f32 = 1.6;
/// Bins. An `f32` near [`BINS`] is good to 1/4000, and a bearing takes about ten roundings.
const BEARING_ROUNDING: f32 = 0.01;
/// A slope's relative error: a few dozen roundings of one part in 2²⁴, with room for cancellation in its rise.
const SLOPE_ROUNDING: f32 = 1e-4;
/// Radians by which the picture is taken to be larger, to cover the rounding of its planes to `f32`.
const PICTURE_ROUNDING: f32 = 1e-4;
/// Stands for straight up or down, and still has a finite square.
const STEEPEST: f32 = 1e12;

/// Four neighbouring blocks as the eye sees them.
#[derive(Clone, Copy)]
struct FourBlocks {
    /// The least and greatest bearing of the corners, in bins, and the doubt in each.
    left: f32x4,
    right: f32x4,
    doubt: f32x4,
    near: f32x4,
    far: f32x4,
    /// Set where the figures hold: not under the eye, across the seam behind it, or a quarter of the globe away.
    usable: f32x4,
}

/// Where a tile's blocks lie round the eye. [`Skyline::sight`] makes one, to be tested and then added.
pub struct Sighting<'a> {
    footprint: &'a Footprint,
    fit: Fit,
    groups: [FourBlocks; BLOCK_GROUPS],
}

/// Where four directions lie round the eye.
struct FourPlaces {
    bearings: f32x4,
    distances_squared: f32x4,
}

/// One side of the picture. A sight line of slope `s` along the level vector `l` is inside it when
/// `l · level + s * rise >= 0`.
struct PictureSide {
    level: Vec2,
    rise: f32,
}

#[derive(Clone)]
pub struct Skyline {
    slopes: Box<[f32; STORED_BINS]>,
    /// How far away the ground that blocks each bin ends.
    distances: Box<[f32; STORED_BINS]>,
    /// The level unit vector at each bin's left edge: its part to the right, and its part ahead.
    edges_right: Box<[f32; STORED_BINS]>,
    edges_ahead: Box<[f32; STORED_BINS]>,
    radii: DVec3,
    right: DVec3,
    ahead: DVec3,
    up: DVec3,
    wide_right: [f32x4; 3],
    wide_ahead: [f32x4; 3],
    eye_lift: f32,
}

#[inline]
fn load(values: &[f32], at: usize) -> f32x4 {
    let mut lanes = [0.0; LANES];
    lanes.copy_from_slice(&values[at..at + LANES]);
    f32x4::from_array(lanes)
}

#[inline]
fn store(values: &mut [f32], at: usize, lanes: f32x4) {
    values[at..at + LANES].copy_from_slice(lanes.as_array());
}

/// The bins holding these bearings.
#[inline]
fn bins(bearings: f32x4) -> [usize; LANES] {
    let whole = bearings.fast_max(f32x4::ZERO).fast_trunc_int();
    whole.to_array().map(|bin| (bin as usize).min(BINS))
}

/// The least and the greatest of the corner values of each block in a group.
#[inline]
fn extremes(at_corners: &[f32], group: usize) -> (f32x4, f32x4) {
    let [a, b, c, d] = corners_of(group * LANES);
    let a = load(at_corners, a);
    let b = load(at_corners, b);
    let c = load(at_corners, c);
    let d = load(at_corners, d);
    let least = a.fast_min(b).fast_min(c.fast_min(d));
    let greatest = a.fast_max(b).fast_max(c.fast_max(d));
    (least, greatest)
}

/// The level unit vector at a bin's left edge. The first bin is straight behind the eye.
fn edge_direction(bin: usize) -> Vec2 {
    let quarters = bin as f32 / QUARTER - 2.0;
    let right = (1.0 - (quarters.abs() - 1.0).abs()).copysign(quarters);
    let ahead = 1.0 - quarters.abs();
    Vec2::new(right, ahead).normalize()
}

impl Default for Skyline {
    fn default() -> Self {
        let edge = |bin: usize| edge_direction(bin.min(BINS));
        Self {
            slopes: Box::new([f32::NEG_INFINITY; STORED_BINS]),
            distances: Box::new([0.0; STORED_BINS]),
            edges_right: Box::new(from_fn(|bin| edge(bin).x)),
            edges_ahead: Box::new(from_fn(|bin| edge(bin).y)),
            radii: DVec3::ONE,
            right: DVec3::X,
            ahead: DVec3::Y,
            up: DVec3::Z,
            wide_right: Default::default(),
            wide_ahead: Default::default(),
            eye_lift: 0.0,
        }
    }
}

impl Skyline {
    /// Starts afresh for a view of an ellipsoid with these radii.
    pub fn reset(&mut self, view: &View, radii: DVec3) {
        let eye = view.frame.eye / radii;
        self.radii = radii;
        self.eye_lift = (eye.length() - 1.0) as f32;
        self.up = eye.normalize_or(DVec3::Z);
        let level_right = (view.frame.right() / radii).reject_from_normalized(self.up);
        self.right = level_right.normalize_or(self.up.any_orthonormal_vector());
        self.ahead = self.up.cross(self.right);
        self.wide_right = splat(self.right.as_vec3());
        self.wide_ahead = splat(self.ahead.as_vec3());
        self.distances.fill(0.0);
        self.block_outside_picture(view);
    }

    /// Sight lines under or beside the picture count as blocked, since no ground is drawn there.
    fn block_outside_picture(&mut self, view: &View) {
        let [left, right, bottom, top, _rear] = view.planes();
        let sides = [left, right, bottom, top].map(|normal| {
            let normal = (normal * self.radii).normalize();
            PictureSide {
                level: Vec2::new(self.right.dot(normal) as f32, self.ahead.dot(normal) as f32),
                rise: self.up.dot(normal) as f32,
            }
        });
        let per_rise = sides
            .each_ref()
            .map(|side| -1.0 / side.rise.abs().max(1e-9));
        for bin in (0..BINS).step_by(LANES) {
            let mut least_slope = f32x4::splat(-STEEPEST);
            let mut greatest_slope = f32x4::splat(STEEPEST);
            for (side, per_rise) in sides.iter().zip(per_rise) {
                let inward_at = |edge: usize| {
                    load(&self.edges_right[..], edge) * side.level.x
                        + load(&self.edges_ahead[..], edge) * side.level.y
                };
                let inward = inward_at(bin).fast_max(inward_at(bin + 1)) + PICTURE_ROUNDING;
                if side.rise > 0.0 {
                    least_slope = least_slope.fast_max(inward * per_rise);
                } else {
                    greatest_slope = greatest_slope.fast_min(-inward * per_rise);
                }
            }
            let is_unseen = least_slope.simd_gt(greatest_slope);
            let blocked =
                is_unseen.select(f32x4::splat(f32::INFINITY), least_slope * least_slope.abs());
            store(&mut self.slopes[..], bin, blocked);
        }
    }

    /// From the eye's direction to that of a tile's middle.
    fn middle_of(&self, footprint: &Footprint) -> [f32x4; 3] {
        splat((footprint.axis - self.up).as_vec3())
    }

    #[inline]
    fn locate(&self, middle: &[f32x4; 3], offsets: &[f32x4; 3]) -> FourPlaces {
        let from_eye = [
            middle[0] + offsets[0],
            middle[1] + offsets[1],
            middle[2] + offsets[2],
        ];
        let across = dot(&from_eye, &self.wide_right);
        let ahead = dot(&from_eye, &self.wide_ahead);
        let quarters = 1.0 - ahead / (across.abs() + ahead.abs() + f32::MIN_POSITIVE);
        FourPlaces {
            bearings: quarters.flipsign(across) * QUARTER + 2.0 * QUARTER,
            distances_squared: dot(&from_eye, &from_eye),
        }
    }

    /// The slope of the sight line to ground of this lift. With chord `c`, `cos θ = 1 - c²/2` and
    /// `sin² θ = c² (1 - c²/4)`.
    #[inline]
    fn slope(&self, lift: f32x4, distance_squared: f32x4) -> f32x4 {
        let radius = lift + 1.0;
        let rise = lift - self.eye_lift - radius * distance_squared * 0.5;
        let run_squared = radius * radius * distance_squared * (1.0 - distance_squared * 0.25);
        rise * rise.abs() / run_squared
    }

    /// A quick look at four high points, which settles most visible tiles.
    #[inline]
    pub fn plainly_shows(&self, footprint: &Footprint, fit: Fit) -> bool {
        let probes = self.locate(&self.middle_of(footprint), &footprint.probes);
        let blocked = f32x4::from_array(bins(probes.bearings).map(|bin| self.slopes[bin]));
        let slopes = self.slope(footprint.probe_lifts[fit], probes.distances_squared);
        slopes.simd_gt(blocked).any()
    }

    /// Works out where a tile's blocks lie.
    #[inline]
    pub fn sight<'a>(&self, footprint: &'a Footprint, fit: Fit) -> Sighting<'a> {
        let middle = self.middle_of(footprint);
        let mut bearings = [0.0; CORNER_GROUPS * LANES];
        let mut distances_squared = [0.0; CORNER_GROUPS * LANES];
        for (group, corners) in footprint.corners.iter().enumerate() {
            let places = self.locate(&middle, corners);
            store(&mut bearings, group * LANES, places.bearings);
            store(
                &mut distances_squared,
                group * LANES,
                places.distances_squared,
            );
        }
        let sideways = footprint.sideways[fit];
        let groups = from_fn(|group| {
            let (left, right) = extremes(&bearings, group);
            let (nearest_corner, farthest_corner) = extremes(&distances_squared, group);
            // A block's nearest point may lie between its corners.
            let nearest = (nearest_corner - footprint.half_diagonal_squared).fast_max(f32x4::ZERO);
            let near = nearest.sqrt() - sideways;
            let far = farthest_corner.sqrt() + sideways;
            let usable = near.simd_gt(f32x4::splat(2.0 * sideways))
                & far.simd_lt(f32x4::splat(FARTHEST))
                & (right - left).simd_lt(f32x4::splat(QUARTER));
            let doubt = BEARING_PER_SIDEWAYS * QUARTER * sideways / near + BEARING_ROUNDING;
            FourBlocks {
                left,
                right,
                doubt,
                near,
                far,
                usable,
            }
        });
        Sighting {
            footprint,
            fit,
            groups,
        }
    }

    /// Whether every block of a tile is under the skyline of wholly nearer ground.
    pub fn hides(&self, tile: &Sighting) -> bool {
        let mut groups = tile.groups.iter().zip(&tile.footprint.high[tile.fit]);
        groups.all(|(blocks, high)| self.hides_blocks(blocks, *high))
    }

    #[inline]
    fn hides_blocks(&self, blocks: &FourBlocks, high: f32x4) -> bool {
        let left = blocks.left - blocks.doubt;
        let right = blocks.right + blocks.doubt;
        let is_clear_of_seam = left.simd_ge(f32x4::ZERO) & right.simd_lt(f32x4::splat(BINS as f32));
        if !(blocks.usable & is_clear_of_seam).all() {
            return false;
        }
        // Ground lower than the eye looks highest at its own horizon, or as near to that as the block gets.
        let horizon_squared = (self.eye_lift - high) * (2.0 / (1.0 + self.eye_lift));
        let highest_at = horizon_squared
            .fast_max(blocks.near * blocks.near)
            .fast_min(blocks.far * blocks.far);
        let slopes = self.slope(high, highest_at);
        let slopes = slopes + slopes.abs() * SLOPE_ROUNDING;
        let first = bins(left);
        let last = bins(right);
        (0..LANES).all(|lane| {
            self.blocks_all(
                first[lane],
                last[lane] + 1,
                slopes.as_array()[lane],
                blocks.near.as_array()[lane],
            )
        })
    }

    /// Whether, in each bin up to `end`, ground within `near` blocks this slope.
    #[inline]
    fn blocks_all(&self, mut bin: usize, end: usize, slope: f32, near: f32) -> bool {
        while bin < end {
            let is_steeper = load(&self.slopes[..], bin).simd_gt(f32x4::splat(slope));
            let is_nearer = load(&self.distances[..], bin).simd_le(f32x4::splat(near));
            let asked = (1 << (end - bin).min(LANES)) - 1;
            if (is_steeper & is_nearer).to_bitmask() & asked != asked {
                return false;
            }
            bin += LANES;
        }
        true
    }

    /// Lets a tile block the bins that each of its blocks wholly covers, at that block's lowest.
    pub fn raise(&mut self, tile: &Sighting) {
        for (blocks, low) in tile.groups.iter().zip(tile.footprint.low) {
            let near_slopes = self.slope(low, blocks.near * blocks.near);
            let far_slopes = self.slope(low, blocks.far * blocks.far);
            let slopes = near_slopes.fast_min(far_slopes);
            let first = bins(blocks.left + blocks.doubt + 1.0);
            // An unusable block ends at bin 0, and so covers none.
            let end = bins((blocks.right - blocks.doubt) & blocks.usable);
            for lane in 0..LANES {
                self.raise_bins(
                    first[lane],
                    end[lane],
                    slopes.as_array()[lane],
                    blocks.far.as_array()[lane],
                );
            }
        }
    }

    #[inline]
    fn raise_bins(&mut self, mut bin: usize, end: usize, slope: f32, far: f32) {
        const STEPS: f32x4 = f32x4::from_array([0.0, 1.0, 2.0, 3.0]);
        let slope = f32x4::splat(slope);
        let far = f32x4::splat(far);
        while bin < end {
            let is_within = STEPS.simd_lt(f32x4::splat((end - bin) as i32 as f32));
            let slopes = load(&self.slopes[..], bin);
            let distances = load(&self.distances[..], bin);
            let is_raised = slope.simd_gt(slopes) & is_within;
            store(&mut self.slopes[..], bin, is_raised.select(slope, slopes));
            store(
                &mut self.distances[..],
                bin,
                is_raised.select(far, distances),
            );
            bin += LANES;
        }
    }

    /// For each bin in turn, where the ground that blocks it ends, if any does.
    pub fn crest(&self) -> impl Iterator<Item = Option<Ecef>> {
        (0..BINS).map(|bin| {
            let stored_slope = f64::from(self.slopes[bin]);
            let slope = stored_slope.abs().sqrt().copysign(stored_slope);
            let chord = f64::from(self.distances[bin]);
            let (sin, cos) = (2.0 * (chord / 2.0).asin()).sin_cos();
            let level = self.right * f64::from(self.edges_right[bin])
                + self.ahead * f64::from(self.edges_ahead[bin]);
            let radius = (1.0 + f64::from(self.eye_lift)) / (cos - slope * sin);
            (chord > 0.0).then(|| Ecef((self.up * cos + level * sin) * radius * self.radii))
        })
    }
}
