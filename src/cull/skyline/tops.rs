//! A tile as it is hidden: a pyramid of blocks, each with the highest lift in it.

use std::ops::Range;

use glam::{DVec3, Vec2};
use wide::{f32x4, i32x4};

use super::{
    outlook::{BEARING_ROUNDING, BINS, FURTHEST_FALL, LIFT_ROUNDING, Outlook, SLOPE_ROUNDING},
    ridges::higher,
    roof::{Outline, Roof, RoofCorners},
};
use crate::cull::LANES;

/// Stands for no depth at all, and can still be divided by.
const SHALLOWEST: f32 = 1e-12;
/// Where each of a block's four quarters lies in it, east and south.
const EASTERN: f32x4 = f32x4::from_array([0.0, 1.0, 0.0, 1.0]);
const SOUTHERN: f32x4 = f32x4::from_array([0.0, 0.0, 1.0, 1.0]);

/// The quarters of block `n` are blocks `4n + 1` to `4n + 4`, and their lifts are `quarters[n]`. The tile is block 0.
#[derive(Clone, Default)]
pub struct Tops {
    quarters: Box<[f32x4]>,
    /// Over each of the smallest blocks, row by row; there may be none.
    roofs: Box<[Roof]>,
    /// Radians by which the ground may stray from where its tile's corners put it.
    sideways: f32,
    /// The highest point of each quadrant: how far east and south in the tile, and its lift.
    probes: [f32x4; 3],
}

/// A block of the pyramid that has quarters.
#[derive(Clone, Copy)]
pub struct Block {
    index: usize,
    /// In shares of the tile, from its north-west.
    pub corner: Vec2,
    pub size: f32,
}

/// One coordinate of a tile's ground, which is bilinear between its corners.
#[derive(Clone, Copy)]
struct Bilinear {
    north_west: f32,
    eastward: f32,
    southward: f32,
    twist: f32,
    /// The most that it changes from the middle of the tile.
    reach: f32,
}

/// Where a tile lies round the eye.
#[derive(Clone, Copy)]
pub struct Placing {
    across: Bilinear,
    depth: Bilinear,
}

/// Bounds on how the eye sees four columns of ground.
#[derive(Clone, Copy)]
pub struct FourColumns {
    pub first_bins: i32x4,
    pub end_bins: i32x4,
    /// Infinite for one that may be seen beside the bins.
    pub slopes: f32x4,
    pub depths: f32x4,
}

/// Four rectangles of the level plane.
pub struct FourPlots {
    pub across: f32x4,
    pub depth: f32x4,
    pub half_width: f32,
    pub half_depth: f32,
}

pub fn set_vector(group: &mut [f32x4; 3], lane: usize, vector: DVec3) {
    for axis in 0..3 {
        group[axis].as_mut_array()[lane] = vector[axis] as f32;
    }
}

impl Block {
    pub const TILE: Self = Self {
        index: 0,
        corner: Vec2::ZERO,
        size: 1.0,
    };

    #[inline]
    pub fn quarter(self, lane: usize) -> Self {
        let size = self.size / 2.0;
        Self {
            index: LANES * self.index + 1 + lane,
            corner: self.corner
                + Vec2::new(EASTERN.as_array()[lane], SOUTHERN.as_array()[lane]) * size,
            size,
        }
    }
}

impl Bilinear {
    #[inline]
    fn new(corners: f32x4) -> Self {
        let [north_west, north_east, south_west, south_east] = corners.to_array();
        let eastward = north_east - north_west;
        let southward = south_west - north_west;
        let twist = south_east - south_west - eastward;
        Self {
            north_west,
            eastward,
            southward,
            twist,
            reach: (eastward.abs() + southward.abs()) / 2.0 + twist.abs(),
        }
    }

    #[inline]
    fn at(&self, east: f32x4, south: f32x4) -> f32x4 {
        (south * self.twist + self.eastward) * east + (south * self.southward + self.north_west)
    }
}

impl Placing {
    /// `corners` are north-west, north-east, south-west and south-east. `None` for a tile that is too far round.
    #[inline]
    pub fn new(outlook: &Outlook, middle: &[f32x4; 3], corners: &[f32x4; 3]) -> Option<Self> {
        let places = outlook.locate(middle, corners);
        places
            .fall
            .simd_lt(f32x4::splat(FURTHEST_FALL))
            .all()
            .then(|| Self {
                across: Bilinear::new(places.across),
                depth: Bilinear::new(places.depth),
            })
    }

    /// How much the tile's rows, and its columns, cross the line of sight, from 0 to 1. Both do, for a tile that is near.
    pub fn crossing(&self) -> Vec2 {
        let of = |term: fn(&Bilinear) -> f32| Vec2::new(term(&self.across), term(&self.depth));
        let middle = of(|plane| plane.north_west + (plane.eastward + plane.southward) / 2.0);
        let distance = middle.length();
        let sine = |side: Vec2| middle.perp_dot(side).abs() / (distance * side.length());
        let spread = of(|plane| plane.reach).max_element() / distance;
        Vec2::new(
            sine(of(|plane| plane.eastward)),
            sine(of(|plane| plane.southward)),
        ) + spread
    }
}

impl FourColumns {
    /// Everything over some plots, up to some lifts.
    #[inline]
    pub fn new(outlook: &Outlook, plots: &FourPlots, lifts: f32x4) -> Self {
        let near = (plots.depth - plots.half_depth).fast_max(f32x4::splat(SHALLOWEST));
        let far = (plots.depth + plots.half_depth).fast_max(near);
        let left = plots.across - plots.half_width;
        let right = plots.across + plots.half_width;
        let least_bearing = left / left.simd_lt(f32x4::ZERO).select(near, far);
        let greatest_bearing = right / right.simd_gt(f32x4::ZERO).select(near, far);
        let first = outlook.bin_of(least_bearing) - BEARING_ROUNDING;
        let end = outlook.bin_of(greatest_bearing) + (1.0 + BEARING_ROUNDING);

        // The sphere falls by at least half the square of the level distance. So ground that is under the eye looks
        // highest at its own horizon, or as near to that as it gets.
        let aside = (plots.across.abs() - plots.half_width).fast_max(f32x4::ZERO);
        let excess = outlook.excess(lifts) + (lifts.abs() + outlook.eye_lift.abs()) * LIFT_ROUNDING;
        let rise = excess - aside * aside * 0.5;
        let highest_at = (rise * -2.0)
            .fast_max(f32x4::ZERO)
            .sqrt()
            .fast_max(near)
            .fast_min(far);
        let slopes = rise / highest_at - highest_at * 0.5;
        let mut slopes = slopes + slopes.abs() * SLOPE_ROUNDING;

        let all_bins = f32x4::splat(BINS as f32);
        if !outlook.spans_picture {
            let is_in_bins = first.simd_ge(f32x4::ZERO) & end.simd_le(all_bins);
            slopes = is_in_bins.select(slopes, f32x4::splat(f32::INFINITY));
        }
        let whole = |bins: f32x4| {
            bins.fast_max(f32x4::ZERO)
                .fast_min(all_bins)
                .fast_trunc_int()
        };
        Self {
            first_bins: whole(first),
            end_bins: whole(end),
            slopes,
            depths: near,
        }
    }

    #[inline]
    pub fn bins(&self, lane: usize) -> Range<usize> {
        self.first_bins.as_array()[lane] as usize..self.end_bins.as_array()[lane] as usize
    }

    /// The lanes that touch a bin, are steeper there than a slope, and begin nearer than a depth.
    #[inline]
    pub fn reaching(&self, bin: usize, slope: f32, depth: f32) -> u32 {
        let bin = i32x4::splat(bin as i32);
        let touches = !self.first_bins.simd_gt(bin) & self.end_bins.simd_gt(bin);
        let is_in_the_way =
            self.slopes.simd_gt(f32x4::splat(slope)) & self.depths.simd_lt(f32x4::splat(depth));
        touches.to_bitmask() & is_in_the_way.to_bitmask()
    }

    /// The lane that looks highest.
    #[inline]
    pub fn steepest(&self) -> usize {
        let [a, b, c, d] = self.slopes.to_array();
        if higher(a, b) > higher(c, d) {
            usize::from(b > a)
        } else {
            2 + usize::from(d > c)
        }
    }
}

impl Tops {
    /// `lifts` is a square grid, row by row from the north-west, whose side is a power of two and at least 2.
    pub fn new(lifts: &[f32], sideways: f32) -> Self {
        let side = lifts.len().isqrt();
        let mut tops = Self {
            quarters: vec![f32x4::ZERO; (lifts.len() - 1) / 3].into(),
            roofs: Box::default(),
            sideways,
            probes: [f32x4::ZERO; 3],
        };
        tops.fill(Block::TILE, &|corner| {
            let cell = (corner * side as f32).as_usizevec2();
            lifts[cell.y * side + cell.x]
        });
        for lane in 0..LANES {
            // Among equals, the outermost is likeliest to show.
            let mut highest = Block::TILE.quarter(lane);
            while let Some(lifts) = tops.quarters.get(highest.index).map(f32x4::as_array) {
                let higher = |a: usize, b: usize| if lifts[b] > lifts[a] { b } else { a };
                highest = highest.quarter((0..LANES).fold(lane, higher));
            }
            let middle = highest.corner + highest.size / 2.0;
            set_vector(
                &mut tops.probes,
                lane,
                middle.extend(tops.quarters[0].as_array()[lane]).as_dvec3(),
            );
        }
        tops
    }

    #[must_use]
    pub fn with_roofs(self, roofs: Vec<Roof>) -> Self {
        Self {
            roofs: roofs.into(),
            ..self
        }
    }

    /// A closer bound on one of the smallest blocks, if there is one.
    pub fn outline_of(
        &self,
        block: Block,
        placing: &Placing,
        outlook: &Outlook,
    ) -> Option<Outline> {
        let cell = (block.corner / block.size).as_uvec2();
        let roof = self
            .roofs
            .get((cell.y * block.size.recip() as u32 + cell.x) as usize)?;
        let east = EASTERN * block.size + block.corner.x;
        let south = SOUTHERN * block.size + block.corner.y;
        let corners = RoofCorners {
            across: placing.across.at(east, south),
            depth: placing.depth.at(east, south),
            lifts: (EASTERN - 0.5) * roof.rise.x + (SOUTHERN - 0.5) * roof.rise.y + roof.middle,
        };
        corners.outline(self.sideways, outlook)
    }

    /// Returns the block's own top.
    fn fill(&mut self, block: Block, lift_at: &impl Fn(Vec2) -> f32) -> f32 {
        if !self.has_quarters(block) {
            return lift_at(block.corner);
        }
        let lifts = [0, 1, 2, 3].map(|lane| self.fill(block.quarter(lane), lift_at));
        self.quarters[block.index] = f32x4::from_array(lifts);
        lifts.into_iter().fold(f32::MIN, f32::max)
    }

    #[inline]
    pub fn has_quarters(&self, block: Block) -> bool {
        block.index < self.quarters.len()
    }

    #[inline]
    pub fn quarters_of(&self, block: Block, placing: &Placing, outlook: &Outlook) -> FourColumns {
        let size = block.size / 2.0;
        let east = (EASTERN + 0.5) * size + block.corner.x;
        let south = (SOUTHERN + 0.5) * size + block.corner.y;
        let plots = FourPlots {
            across: placing.across.at(east, south),
            depth: placing.depth.at(east, south),
            half_width: placing.across.reach * size + self.sideways,
            half_depth: placing.depth.reach * size + self.sideways,
        };
        FourColumns::new(outlook, &plots, self.quarters[block.index])
    }

    /// Roughly, the bin and the slope of each quadrant's highest point. One that is behind the eye has no bin.
    #[inline]
    pub fn probes(&self, placing: &Placing, outlook: &Outlook) -> (i32x4, f32x4) {
        let [east, south, lifts] = self.probes;
        let across = placing.across.at(east, south);
        let depth = placing
            .depth
            .at(east, south)
            .fast_max(f32x4::splat(SHALLOWEST));
        let rise = outlook.excess(lifts) - (across * across + depth * depth) * 0.5;
        let per_depth = 1.0 / depth;
        (
            outlook.bin_of(across * per_depth).fast_trunc_int(),
            rise * per_depth,
        )
    }
}
