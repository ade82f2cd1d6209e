//! A tile as the skyline sees it: a grid of blocks, each with a lowest and a highest lift.
//!
//! *Lift* is a radius in scaled space minus one, which keeps heights exact in `f32`.

use glam::{DVec3, Vec3};
use wide::f32x4;

use super::{ByFit, Fit, LANES};

/// Blocks along each side of a tile.
pub const BLOCKS: usize = 8;
pub const BLOCK_COUNT: usize = BLOCKS * BLOCKS;
/// Block corners along each side of a tile.
pub const CORNERS: usize = BLOCKS + 1;
pub const CORNER_COUNT: usize = CORNERS * CORNERS;
/// Blocks and corners are stored four to a SIMD group.
pub(super) const BLOCK_GROUPS: usize = BLOCK_COUNT / LANES;
pub(super) const CORNER_GROUPS: usize = CORNER_COUNT.div_ceil(LANES);

/// Half a diagonal, squared, is a quarter of its square. A fifth more allows for blocks whose diagonals differ.
const HALF_DIAGONAL_SHARE: f32 = 0.3;

/// The lifts between which a block's ground lies.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lifts {
    pub low: f32,
    pub high: ByFit<f32>,
}

#[derive(Clone, Default)]
pub struct Footprint {
    /// The unit direction to the tile's middle.
    pub(super) axis: DVec3,
    /// No point of a block is further than the root of this from its nearest corner.
    pub(super) half_diagonal_squared: f32,
    /// Radians by which the ground may stray outside the blocks' sides.
    pub(super) sideways: ByFit<f32>,
    /// A corner of the highest block of each quadrant, and that block's lift.
    pub(super) probes: [f32x4; 3],
    pub(super) probe_lifts: ByFit<f32x4>,
    /// Unit directions to the block corners, less `axis`.
    pub(super) corners: [[f32x4; 3]; CORNER_GROUPS],
    pub(super) low: [f32x4; BLOCK_GROUPS],
    pub(super) high: ByFit<[f32x4; BLOCK_GROUPS]>,
}

/// The north-west, north-east, south-west and south-east corners of a block.
pub fn corners_of(block: usize) -> [usize; 4] {
    let north_west = block / BLOCKS * CORNERS + block % BLOCKS;
    [0, 1, CORNERS, CORNERS + 1].map(|step| north_west + step)
}

fn quadrant_of(block: usize) -> usize {
    let is_south = block / BLOCKS >= BLOCKS / 2;
    let is_east = block % BLOCKS >= BLOCKS / 2;
    usize::from(is_south) * 2 + usize::from(is_east)
}

fn set_vector(group: &mut [f32x4; 3], lane: usize, vector: Vec3) {
    for axis in 0..3 {
        group[axis].as_mut_array()[lane] = vector[axis];
    }
}

impl Footprint {
    /// `corners` are unit directions. Both they and `lifts` run row by row.
    pub fn new(
        corners: &[DVec3; CORNER_COUNT],
        lifts: &[Lifts; BLOCK_COUNT],
        sideways: ByFit<f32>,
    ) -> Self {
        let axis = corners[CORNER_COUNT / 2];
        let offset = |corner: usize| (corners[corner] - axis).as_vec3();
        let mut footprint = Self {
            axis,
            sideways,
            probe_lifts: ByFit::from_fn(|_| f32x4::splat(f32::MIN)),
            ..Self::default()
        };
        for corner in 0..CORNER_COUNT {
            set_vector(
                &mut footprint.corners[corner / LANES],
                corner % LANES,
                offset(corner),
            );
        }
        for (block, lifts) in lifts.iter().enumerate() {
            let group = block / LANES;
            let lane = block % LANES;
            footprint.low[group].as_mut_array()[lane] = lifts.low;
            for fit in Fit::BOTH {
                footprint.high[fit][group].as_mut_array()[lane] = lifts.high[fit];
            }

            let [north_west, _, _, south_east] = corners_of(block);
            let diagonal_squared = corners[north_west].distance_squared(corners[south_east]) as f32;
            footprint.half_diagonal_squared = footprint
                .half_diagonal_squared
                .max(diagonal_squared * HALF_DIAGONAL_SHARE);

            let quadrant = quadrant_of(block);
            if lifts.high[Fit::Exact] > footprint.probe_lifts[Fit::Exact].as_array()[quadrant] {
                set_vector(&mut footprint.probes, quadrant, offset(north_west));
                for fit in Fit::BOTH {
                    footprint.probe_lifts[fit].as_mut_array()[quadrant] = lifts.high[fit];
                }
            }
        }
        footprint
    }
}
