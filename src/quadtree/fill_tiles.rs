//! Which tiles a view only passes through on its way down, so that their own ground need not be downloaded.
//!
//! A *scaffold* stands in the tree for such a tile. It has the root's heights, and is padded to all earthly ones.

use std::ops::RangeInclusive;

use super::{Quadtree, Rules, estimated_bounds::Guess};
use crate::{
    cull::View,
    geodesy::{Patch, Span},
};

/// Their errors are 4.8 km or more, so their own ground would be padded nearly as far as a scaffold is.
const LEVELS: RangeInclusive<u8> = 1..=4;
/// With less screen error than this, over the largest allowed, a tile's children still take some of its shape.
pub(super) const LEAST_EXCESS: f32 = 1.2;

impl Quadtree {
    /// Whether a tile is sure to be refined with room to spare, whatever its ground.
    pub fn passes_through(&self, patch: Patch, view: &View, rules: Rules) -> bool {
        if !LEVELS.contains(&patch.level()) {
            return false;
        }
        let planet = &self.planet;
        let at_sea_level = Guess::new(patch, Span::at(0.0), planet).bounds;
        let relief = f64::from(planet.heights.high.max(-planet.heights.low)) * planet.exaggeration;
        let furthest = at_sea_level.distance(view.frame.eye) + relief;
        let error = patch.id.geometric_error(&planet.ellipsoid) as f32;
        furthest as f32 * LEAST_EXCESS < rules.reaches(view).of(error, patch.narrowness())
    }

    /// Whether a scaffold holds a tile's place.
    pub fn has_scaffold(&self, patch: Patch) -> bool {
        LEVELS.contains(&patch.level()) && self.tile(patch).is_some_and(|tile| tile.awaits_ground())
    }
}
