//! Computes the bounds of tiles. It needs no tree, so it can run on any thread.

use std::sync::Arc;

use super::quad::Quad;
use crate::{
    geodesy::{Ellipsoid, HeightRange, Patch, PatchRect, Splitting},
    terrain::{Blocks, HeightErrorBound, Tile, TileBounds},
};

/// Everything besides a tile's own heights that its bounds depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Planet {
    pub ellipsoid: Ellipsoid,
    pub exaggeration: f64,
    /// No ground is expected outside these heights, so padding need not reach outside them either.
    pub heights: HeightRange,
    pub splitting: Splitting,
}

/// A tile with its bounds and those of its children, ready to be put in a tree.
pub struct BoundedTile {
    pub tile: Arc<Tile>,
    pub(super) planet: Planet,
    /// The range of the tile's own heights.
    pub(super) heights: HeightRange,
    pub(super) error_bound: HeightErrorBound,
    pub(super) bounds: TileBounds,
    pub(super) children: Option<Arc<Quad>>,
}

impl Planet {
    pub fn earth(exaggeration: f64, splitting: Splitting) -> Self {
        Self {
            ellipsoid: Ellipsoid::WGS84,
            exaggeration,
            heights: HeightRange::EARTH,
            splitting,
        }
    }

    pub fn measure(&self, tile: Arc<Tile>) -> BoundedTile {
        let heights = tile.spans.over(PatchRect::WHOLE);
        let error_bound = self.initial_error_bound(&tile, heights);
        let children = tile.can_refine.then(|| {
            let mut children = Quad::new(tile.patch.children(self.splitting), &self.ellipsoid);
            self.stand_in(&mut children, &tile, error_bound);
            Arc::new(children)
        });
        BoundedTile {
            planet: *self,
            heights,
            error_bound,
            bounds: self.bounds(tile.patch, &tile, error_bound),
            children,
            tile,
        }
    }

    /// A tile's initial height error bound, limited to the planet's height range.
    fn initial_error_bound(&self, tile: &Tile, own: HeightRange) -> HeightErrorBound {
        let limits = self.heights;
        let room = if limits.encloses(own) {
            HeightErrorBound {
                below: own.high - limits.low,
                above: limits.high - own.low,
            }
        } else {
            let whole = limits.high - limits.low;
            HeightErrorBound {
                below: whole,
                above: whole,
            }
        };
        HeightErrorBound {
            below: tile.error_bound.min(room.below),
            above: tile.error_bound.min(room.above),
        }
    }

    /// The bounds of a patch, from its own tile or its parent's.
    pub(super) fn bounds(
        &self,
        patch: Patch,
        source: &Tile,
        error_bound: HeightErrorBound,
    ) -> TileBounds {
        TileBounds::of_patch(
            patch,
            source,
            error_bound,
            self.exaggeration,
            &self.ellipsoid,
        )
    }

    /// Gives each missing child the bounds of its quadrant of the parent.
    pub(super) fn stand_in(
        &self,
        children: &mut Quad,
        parent: &Tile,
        error_bound: HeightErrorBound,
    ) {
        for lane in (children.present & !children.loaded).iter() {
            let patch = children.patches[lane];
            children.triangles[lane] = parent.triangles_in(patch.part_of(parent.patch));
            children.set_bounds(lane, self.bounds(patch, parent, error_bound));
        }
    }

    /// Gives each missing root bounds that enclose all possible terrain.
    pub(super) fn stand_in_for_roots(&self, roots: &mut Quad) {
        let blocks = Blocks::uniform(self.heights);
        for lane in (roots.present & !roots.loaded).iter() {
            let region = roots.patches[lane].region();
            roots.triangles[lane] = 0;
            roots.set_bounds(
                lane,
                TileBounds::new(&region, &blocks, None, self.exaggeration, &self.ellipsoid),
            );
        }
    }

    /// Recomputes the bounds of a loaded tile, and of its missing children.
    pub(super) fn remeasure(&self, quad: &mut Quad, lane: usize) {
        let node = &quad.nodes[lane];
        let Some(tile) = node.tile.clone() else {
            return;
        };
        let error_bound = node.error_bound;
        quad.set_bounds(lane, self.bounds(tile.patch, &tile, error_bound));
        if let Some(children) = quad.children_mut(lane) {
            self.stand_in(children, &tile, error_bound);
        }
    }
}
