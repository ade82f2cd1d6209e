//! Finds the tiles that a view only passes through on the way to finer ones, so that they need not be downloaded.
//!
//! A *fill tile* takes such a tile's place in the tree. It has the root's heights, and its bounds are padded to every
//! height on Earth.

use std::ops::RangeInclusive;

use super::{Quadtree, SelectionOptions, estimated_bounds::EstimatedBounds};
use crate::{
    cull::View,
    geodesy::{HeightRange, Patch},
};

/// The levels that may be fill tiles. Their geometric errors are 4.8 km or more, so real tiles would be padded almost
/// as much.
const LEVELS: RangeInclusive<u8> = 1..=4;
/// Below this multiple of the maximum screen error, a tile's children still morph from its shape.
pub(super) const MIN_EXCESS: f32 = 1.2;

impl Quadtree {
    /// Whether a tile will certainly be refined, whatever its heights.
    pub fn passes_through(&self, patch: Patch, view: &View, rules: SelectionOptions) -> bool {
        if !LEVELS.contains(&patch.level()) {
            return false;
        }
        let planet = &self.planet;
        let at_sea_level = EstimatedBounds::new(patch, HeightRange::at(0.0), planet).bounds;
        let relief = f64::from(planet.heights.high.max(-planet.heights.low)) * planet.exaggeration;
        let furthest = at_sea_level.distance(view.frame.eye) + relief;
        let error = patch.id.geometric_error(&planet.ellipsoid) as f32;
        furthest as f32 * MIN_EXCESS < rules.reaches(view).of(error, patch.narrowness())
    }

    /// Whether a fill tile holds a tile's place.
    pub fn has_fill_tile(&self, patch: Patch) -> bool {
        LEVELS.contains(&patch.level()) && self.tile(patch).is_some_and(|tile| tile.awaits_ground())
    }
}
