//! The terrain skyline: for each bearing round the eye, the steepest sight line known to be blocked.
//!
//! All of it is in scaled space. *Lift* is a radius minus one, which keeps heights exact in `f32`. Distances are
//! chords of the unit sphere. Slopes are stored as `slope * |slope|`, which orders the same and needs no root.

use glam::DVec3;
use wide::f32x4;

use super::{
    View,
    boxes::{dot, splat},
};
use crate::geodesy::Ecef;

/// Blocks along each side of a tile.
pub const BLOCKS: usize = 8;
const CORNERS: usize = (BLOCKS + 1) * (BLOCKS + 1);
const CORNER_LANES: usize = CORNERS.div_ceil(4);
const BLOCK_LANES: usize = BLOCKS * BLOCKS / 4;
const BINS: usize = 2048;
/// Bins in a quarter turn.
const QUARTER: f32 = BINS as f32 / 4.0;

/// How far a tile's ground may stray from its blocks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Margin {
    /// Lift above their tops.
    pub above: f32,
    /// Radians outside their sides.
    pub sideways: f32,
}

/// A tile split into blocks, each with a lowest and a highest lift.
#[derive(Clone, Default)]
pub struct Footprint {
    axis: DVec3,
    /// The square of half the longest block diagonal.
    half_diagonal_squared: f32,
    /// A corner of the highest block of each quadrant, and that block's lift.
    probes: [f32x4; 3],
    probe_lifts: f32x4,
    /// Unit directions to the block corners, less `axis`.
    corners: [[f32x4; 3]; CORNER_LANES],
    low: [f32x4; BLOCK_LANES],
    high: [f32x4; BLOCK_LANES],
}

impl Footprint {
    /// `corners` are unit directions and `lifts` are lowest and highest, both row by row.
    pub fn new(corners: &[DVec3; CORNERS], lifts: &[(f32, f32); BLOCKS * BLOCKS]) -> Self {
        let mut footprint = Self {
            axis: corners[CORNERS / 2],
            probe_lifts: f32x4::splat(f32::MIN),
            ..Self::default()
        };
        let offset = |corner: usize| (corners[corner] - corners[CORNERS / 2]).as_vec3();
        for corner in 0..CORNERS {
            for axis in 0..3 {
                footprint.corners[corner / 4][axis].as_mut_array()[corner % 4] =
                    offset(corner)[axis];
            }
        }
        for (block, &(low, high)) in lifts.iter().enumerate() {
            footprint.low[block / 4].as_mut_array()[block % 4] = low;
            footprint.high[block / 4].as_mut_array()[block % 4] = high;
            let (row, column) = (block / BLOCKS, block % BLOCKS);
            let corner = block + row;
            let diagonal = corners[corner].distance_squared(corners[corner + BLOCKS + 2]);
            footprint.half_diagonal_squared =
                footprint.half_diagonal_squared.max(diagonal as f32 * 0.3);
            let quadrant = row / (BLOCKS / 2) * 2 + column / (BLOCKS / 2);
            if high > footprint.probe_lifts.as_array()[quadrant] {
                footprint.probe_lifts.as_mut_array()[quadrant] = high;
                for axis in 0..3 {
                    footprint.probes[axis].as_mut_array()[quadrant] = offset(corner)[axis];
                }
            }
        }
        footprint
    }
}

/// Four neighbouring blocks as the eye sees them.
#[derive(Clone, Copy, Default)]
struct Sighting {
    /// The least and greatest bearing of the corners, in bins, and the doubt in each.
    left: f32x4,
    right: f32x4,
    doubt: f32x4,
    near: f32x4,
    far: f32x4,
    /// Set where the figures hold: not under the eye, across the seam behind it, or a quarter of the globe away.
    usable: f32x4,
}

#[derive(Clone)]
pub struct Skyline {
    /// Three spare bins let the last ones be read four at a time.
    slopes: Box<[f32; BINS + 4]>,
    /// How far away the ground that blocks each bin ends.
    distances: Box<[f32; BINS + 4]>,
    /// The level unit vector at each bin's left edge: to the right, and ahead.
    edges: Box<[[f32; BINS + 4]; 2]>,
    radii: DVec3,
    /// Right, ahead and up.
    axes: [DVec3; 3],
    wide_axes: [[f32x4; 3]; 2],
    eye_lift: f32,
    sightings: [Sighting; BLOCK_LANES],
}

#[inline]
fn load(values: &[f32], at: usize) -> f32x4 {
    let mut lanes = [0.0; 4];
    lanes.copy_from_slice(&values[at..at + 4]);
    f32x4::from_array(lanes)
}

#[inline]
fn store(values: &mut [f32], at: usize, lanes: f32x4) {
    values[at..at + 4].copy_from_slice(lanes.as_array());
}

/// The bins holding these bearings.
#[inline]
fn bins(bearings: f32x4) -> [usize; 4] {
    bearings
        .fast_max(f32x4::ZERO)
        .fast_trunc_int()
        .to_array()
        .map(|bin| (bin as usize).min(BINS))
}

impl Default for Skyline {
    fn default() -> Self {
        let mut edges = Box::new([[0.0; BINS + 4]; 2]);
        for bin in 0..=BINS {
            let turn = bin as f32 / QUARTER - 2.0;
            let level = glam::Vec2::new(
                (1.0 - (turn.abs() - 1.0).abs()).copysign(turn),
                1.0 - turn.abs(),
            )
            .normalize();
            (edges[0][bin], edges[1][bin]) = level.into();
        }
        Self {
            slopes: Box::new([f32::NEG_INFINITY; BINS + 4]),
            distances: Box::new([0.0; BINS + 4]),
            edges,
            radii: DVec3::ONE,
            axes: DVec3::AXES,
            wide_axes: Default::default(),
            eye_lift: 0.0,
            sightings: Default::default(),
        }
    }
}

impl Skyline {
    /// Starts afresh. Sight lines under or beside the picture count as blocked, since no ground is drawn there.
    pub fn reset(&mut self, view: &View, radii: DVec3) {
        let eye = view.frame.eye / radii;
        let up = eye.normalize_or(DVec3::Z);
        let right = (view.frame.right() / radii)
            .reject_from_normalized(up)
            .normalize_or(up.any_orthonormal_vector());
        (self.radii, self.axes, self.eye_lift) = (
            radii,
            [right, up.cross(right), up],
            (eye.length() - 1.0) as f32,
        );
        self.wide_axes = [0, 1].map(|axis| splat(self.axes[axis].as_vec3()));
        // A sight line of slope s is inside a plane when level + s * rise >= 0.
        let planes = view.planes().map(|normal| {
            let [across, ahead, rise] = self
                .axes
                .map(|axis| axis.dot((normal * radii).normalize()) as f32);
            (across, ahead, -1.0 / rise.abs().max(1e-9), rise > 0.0)
        });
        for bin in (0..BINS).step_by(4) {
            let [left, right] =
                [bin, bin + 1].map(|edge| [0, 1].map(|axis| load(&self.edges[axis], edge)));
            let (mut least, mut negated_most) = (f32x4::splat(-1e12), f32x4::splat(-1e12));
            for &(across, ahead, per_rise, bounds_below) in &planes[..4] {
                let level = (left[0] * across + left[1] * ahead)
                    .fast_max(right[0] * across + right[1] * ahead);
                let bound = if bounds_below {
                    &mut least
                } else {
                    &mut negated_most
                };
                *bound = bound.fast_max((level + 1e-4) * per_rise);
            }
            let unseen = least.simd_gt(-negated_most);
            store(
                &mut self.slopes[..],
                bin,
                unseen.select(f32x4::splat(f32::INFINITY), least * least.abs()),
            );
        }
        self.distances.fill(0.0);
    }

    /// Bearings in bins, and squared distances, of four directions given as offsets from the eye's own.
    #[inline]
    fn locate(&self, base: &[f32x4; 3], offsets: &[f32x4; 3]) -> (f32x4, f32x4) {
        let from_eye = [
            base[0] + offsets[0],
            base[1] + offsets[1],
            base[2] + offsets[2],
        ];
        let (across, ahead) = (
            dot(&from_eye, &self.wide_axes[0]),
            dot(&from_eye, &self.wide_axes[1]),
        );
        // This grows with the true angle, and never faster, so it can stand in for it.
        let turn = 1.0 - ahead / (across.abs() + ahead.abs() + 1e-30);
        (
            turn.flipsign(across) * QUARTER + 2.0 * QUARTER,
            dot(&from_eye, &from_eye),
        )
    }

    #[inline]
    fn slope(&self, lift: f32x4, distance_squared: f32x4) -> f32x4 {
        let radius = lift + 1.0;
        let rise = lift - self.eye_lift - radius * distance_squared * 0.5;
        rise * rise.abs() / (radius * radius * distance_squared * (1.0 - distance_squared * 0.25))
    }

    fn base(&self, footprint: &Footprint) -> [f32x4; 3] {
        splat((footprint.axis - self.axes[2]).as_vec3())
    }

    /// A quick look at four high points, which settles most visible tiles.
    #[inline]
    pub fn plainly_shows(&self, footprint: &Footprint, margin: Margin) -> bool {
        let (bearings, distances_squared) = self.locate(&self.base(footprint), &footprint.probes);
        let blocked = f32x4::from_array(bins(bearings).map(|bin| self.slopes[bin]));
        self.slope(footprint.probe_lifts + margin.above, distances_squared)
            .simd_gt(blocked)
            .any()
    }

    /// Works out where a tile's blocks lie, for [`Self::hides`] and [`Self::raise`].
    pub fn sight(&mut self, footprint: &Footprint, margin: Margin) {
        let base = self.base(footprint);
        let (mut bearings, mut squares) = ([0.0; CORNER_LANES * 4], [0.0; CORNER_LANES * 4]);
        for (lane, corners) in footprint.corners.iter().enumerate() {
            let (bearing, square) = self.locate(&base, corners);
            store(&mut bearings, lane * 4, bearing);
            store(&mut squares, lane * 4, square);
        }
        for (lane, sighting) in self.sightings.iter_mut().enumerate() {
            let first = lane * 4 + lane * 4 / BLOCKS;
            let extremes = |values: &[f32]| {
                let (a, b) = (load(values, first), load(values, first + 1));
                let (c, d) = (
                    load(values, first + BLOCKS + 1),
                    load(values, first + BLOCKS + 2),
                );
                (
                    a.fast_min(b).fast_min(c.fast_min(d)),
                    a.fast_max(b).fast_max(c.fast_max(d)),
                )
            };
            let ((left, right), (nearest, farthest)) = (extremes(&bearings), extremes(&squares));
            // A block's nearest point may lie between its corners.
            let near = (nearest - footprint.half_diagonal_squared)
                .fast_max(f32x4::ZERO)
                .sqrt()
                - margin.sideways;
            let far = farthest.sqrt() + margin.sideways;
            let usable = near.simd_gt(f32x4::splat(2.0 * margin.sideways))
                & far.simd_lt(f32x4::splat(1.4))
                & (right - left).simd_lt(f32x4::splat(QUARTER));
            let doubt = 1.6 * QUARTER * margin.sideways / near + 0.01;
            *sighting = Sighting {
                left,
                right,
                doubt,
                near,
                far,
                usable,
            };
        }
    }

    /// Whether every block of the tile last sighted is under the skyline of wholly nearer ground.
    pub fn hides(&self, footprint: &Footprint, margin: Margin) -> bool {
        self.sightings
            .iter()
            .zip(&footprint.high)
            .all(|(seen, high)| {
                let (left, right) = (seen.left - seen.doubt, seen.right + seen.doubt);
                if !(seen.usable
                    & left.simd_ge(f32x4::ZERO)
                    & right.simd_lt(f32x4::splat(BINS as f32)))
                .all()
                {
                    return false;
                }
                // Ground lower than the eye looks highest at its own horizon, or as near to that as the block gets.
                let lift = *high + margin.above;
                let horizon = (self.eye_lift - lift) * (2.0 / (1.0 + self.eye_lift));
                let slopes = self.slope(
                    lift,
                    horizon
                        .fast_max(seen.near * seen.near)
                        .fast_min(seen.far * seen.far),
                );
                let (slopes, first, last) = (slopes + slopes.abs() * 1e-4, bins(left), bins(right));
                (0..4).all(|block| {
                    let (slope, near) = (slopes.as_array()[block], seen.near.as_array()[block]);
                    self.covers(
                        first[block],
                        last[block] + 1,
                        f32x4::splat(slope),
                        f32x4::splat(near),
                    )
                })
            })
    }

    #[inline]
    fn covers(&self, mut bin: usize, end: usize, slope: f32x4, near: f32x4) -> bool {
        while bin < end {
            let blocked = load(&self.slopes[..], bin).simd_gt(slope)
                & load(&self.distances[..], bin).simd_le(near);
            if !blocked.to_bitmask() & ((1 << (end - bin).min(4)) - 1) != 0 {
                return false;
            }
            bin += 4;
        }
        true
    }

    /// Lets the tile last sighted block the bins that each of its blocks wholly covers, at its lowest.
    pub fn raise(&mut self, footprint: &Footprint) {
        for lane in 0..BLOCK_LANES {
            let (seen, low) = (self.sightings[lane], footprint.low[lane]);
            let slopes = self
                .slope(low, seen.near * seen.near)
                .fast_min(self.slope(low, seen.far * seen.far));
            let first = bins(seen.left + seen.doubt + 1.0);
            let end = bins((seen.right - seen.doubt) & seen.usable);
            for block in 0..4 {
                let (slope, far) = (slopes.as_array()[block], seen.far.as_array()[block]);
                self.block(
                    first[block],
                    end[block],
                    f32x4::splat(slope),
                    f32x4::splat(far),
                );
            }
        }
    }

    #[inline]
    fn block(&mut self, mut bin: usize, end: usize, slope: f32x4, far: f32x4) {
        while bin < end {
            let within = f32x4::from_array([0.0, 1.0, 2.0, 3.0])
                .simd_lt(f32x4::splat((end - bin) as i32 as f32));
            let (slopes, distances) = (load(&self.slopes[..], bin), load(&self.distances[..], bin));
            let higher = slope.simd_gt(slopes) & within;
            store(&mut self.slopes[..], bin, higher.select(slope, slopes));
            store(&mut self.distances[..], bin, higher.select(far, distances));
            bin += 4;
        }
    }

    /// For each bin in turn, where the ground that blocks it ends, if any does.
    pub fn crest(&self) -> impl Iterator<Item = Option<Ecef>> {
        (0..BINS).map(|bin| {
            let (key, chord) = (f64::from(self.slopes[bin]), f64::from(self.distances[bin]));
            let (slope, angle) = (key.abs().sqrt().copysign(key), 2.0 * (chord / 2.0).asin());
            let level = self.axes[0] * f64::from(self.edges[0][bin])
                + self.axes[1] * f64::from(self.edges[1][bin]);
            let radius = (1.0 + f64::from(self.eye_lift)) / (angle.cos() - slope * angle.sin());
            (chord > 0.0).then(|| {
                Ecef((self.axes[2] * angle.cos() + level * angle.sin()) * radius * self.radii)
            })
        })
    }
}
