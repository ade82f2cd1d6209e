//! A tile as it is hidden: a pyramid of blocks, each with the highest lift in it.

use glam::{DVec3, Vec2};
use wide::{f32x4, i32x4};

use super::{
    columns::{FourColumns, FourPlots, SHALLOWEST},
    outlook::Outlook,
    placing::Placing,
    roof::{Outline, Roof, RoofCorners},
};
use crate::cull::LANES;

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
