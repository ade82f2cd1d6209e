//! A tile as an occludee: a pyramid of blocks, each with its maximum lift.

use glam::{DVec3, Vec2};
use wide::f32x4;

use super::{
    bounding_plane::{BoundingPlane, PlaneCorners, ScreenBound},
    columns::{FourColumns, FourRectangles},
    frame::SkylineFrame,
    tile_position::TilePosition,
};
use crate::cull::LANES;

/// Where each of a block's four quarters lies in it, east and south.
const EASTERN: f32x4 = f32x4::from_array([0.0, 1.0, 0.0, 1.0]);
const SOUTHERN: f32x4 = f32x4::from_array([0.0, 0.0, 1.0, 1.0]);

/// The quarters of block `n` are blocks `4n + 1` to `4n + 4`, and their lifts are `quarters[n]`. The tile is block 0.
#[derive(Clone, Default)]
pub struct MaxHeightPyramid {
    /// A copy of the top level, which is often all that is read.
    pub(super) quadrants: f32x4,
    quarters: Box<[f32x4]>,
    /// A bounding plane for each of the smallest blocks. It may be empty.
    bounding_planes: Box<[BoundingPlane]>,
    /// The maximum error, in radians, of positions interpolated between the tile's corners.
    sideways: f32,
}

/// The middle of one of the smallest blocks.
pub struct Summit {
    /// In shares of the tile, from its north-west.
    pub place: Vec2,
    pub lift: f32,
}

/// A block of the pyramid that has quarters.
#[derive(Clone, Copy)]
pub struct PyramidBlock {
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

impl PyramidBlock {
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

    /// The block's row-major index in a grid with `side` blocks along each side.
    fn cell_in(self, side: usize) -> usize {
        let cell = (self.corner * side as f32).as_usizevec2();
        cell.y * side + cell.x
    }
}

impl MaxHeightPyramid {
    /// `lifts` is a square grid, row by row from the north-west, whose side is a power of two and at least 2.
    pub fn new(lifts: &[f32], sideways: f32) -> Self {
        let side = lifts.len().isqrt();
        let mut tops = Self {
            quadrants: f32x4::ZERO,
            quarters: vec![f32x4::ZERO; (lifts.len() - 1) / 3].into(),
            bounding_planes: Box::default(),
            sideways,
        };
        tops.fill(PyramidBlock::TILE, &|block| lifts[block.cell_in(side)]);
        tops.quadrants = tops.quarters[0];
        tops
    }

    /// Adds a bounding plane for each of the smallest blocks, row by row from the north-west.
    #[must_use]
    pub fn with_bounding_planes(self, bounding_planes: &[BoundingPlane]) -> Self {
        let side = bounding_planes.len().isqrt();
        let mut blocks = vec![PyramidBlock::TILE];
        while self.has_quarters(blocks[0]) {
            blocks = blocks
                .iter()
                .flat_map(|block| [0, 1, 2, 3].map(|lane| block.quarter(lane)))
                .collect();
        }
        let bounding_planes = blocks
            .iter()
            .filter_map(|block| bounding_planes.get(block.cell_in(side)).copied());
        Self {
            bounding_planes: bounding_planes.collect(),
            ..self
        }
    }

    /// The highest of a quadrant's smallest blocks.
    pub fn summit_of(&self, quadrant: usize) -> Summit {
        let mut highest = PyramidBlock::TILE.quarter(quadrant);
        while let Some(lifts) = self.quarters.get(highest.index).map(f32x4::as_array) {
            // On a tie, the outermost block is the most likely to be visible.
            let higher = |a: usize, b: usize| if lifts[b] > lifts[a] { b } else { a };
            highest = highest.quarter((0..LANES).fold(quadrant, higher));
        }
        let top = self.quadrants.as_array()[quadrant];
        Summit {
            place: highest.corner + highest.size / 2.0,
            lift: self
                .plane_of(highest)
                .map_or(top, |plane| plane.middle.min(top)),
        }
    }

    #[inline]
    fn plane_of(&self, smallest: PyramidBlock) -> Option<&BoundingPlane> {
        self.bounding_planes
            .get(smallest.index - self.quarters.len())
    }

    /// A tighter bound for one of the smallest blocks, from its bounding plane.
    #[inline]
    pub fn outline_of(
        &self,
        block: PyramidBlock,
        position: &TilePosition,
        frame: &SkylineFrame,
    ) -> Option<ScreenBound> {
        let plane = self.plane_of(block)?;
        let east = EASTERN * block.size + block.corner.x;
        let south = SOUTHERN * block.size + block.corner.y;
        let corners = PlaneCorners {
            across: position.across.at(east, south),
            depth: position.depth.at(east, south),
            lifts: (EASTERN - 0.5) * plane.rise.x + (SOUTHERN - 0.5) * plane.rise.y + plane.middle,
        };
        corners.outline(self.sideways, frame)
    }

    /// Fills the pyramid under `block`, and returns the block's maximum lift.
    fn fill(&mut self, block: PyramidBlock, lift_at: &impl Fn(PyramidBlock) -> f32) -> f32 {
        if !self.has_quarters(block) {
            return lift_at(block);
        }
        let lifts = [0, 1, 2, 3].map(|lane| self.fill(block.quarter(lane), lift_at));
        self.quarters[block.index] = f32x4::from_array(lifts);
        lifts.into_iter().fold(f32::MIN, f32::max)
    }

    #[inline]
    pub fn has_quarters(&self, block: PyramidBlock) -> bool {
        block.index < self.quarters.len()
    }

    #[inline]
    pub fn quarters_of(
        &self,
        block: PyramidBlock,
        position: &TilePosition,
        frame: &SkylineFrame,
    ) -> FourColumns {
        let size = block.size / 2.0;
        let east = (EASTERN + 0.5) * size + block.corner.x;
        let south = (SOUTHERN + 0.5) * size + block.corner.y;
        let plots = FourRectangles {
            across: position.across.at(east, south),
            depth: position.depth.at(east, south),
            half_width: position.across.reach * size + self.sideways,
            half_depth: position.depth.reach * size + self.sideways,
        };
        let lifts = match block.index {
            0 => self.quadrants,
            index => self.quarters[index],
        };
        FourColumns::new(frame, &plots, lifts)
    }
}
