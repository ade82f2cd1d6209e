//! Predicts which descendants of the missing tiles a view will need, so that several levels are fetched at once.
//!
//! A wrong prediction costs a request or a round trip, and never changes what is drawn.

use std::collections::VecDeque;

use super::{
    Culling, Quadtree, Selection, SelectionOptions,
    estimated_bounds::EstimatedBounds,
    rules::{RefineDistances, SLIVER},
    tree::Slot,
};
use crate::{
    cull::{Frustum, Horizon, Occluder, View},
    geodesy::{Ecef, HeightRange, MAX_LEVEL, Patch, TileId, deepest_tile_at},
    terrain::SMOOTH_LEVEL,
};

const MAX_TILES: usize = 192;
/// The deepest prediction below the finest loaded tile. Beyond that the heights are too uncertain, and the source may
/// have ended.
const MAX_LEVELS_AHEAD: u8 = 8;
/// A tile counts as refined if it is within this share of its refinement distance.
const SURELY_NEAR: f32 = 0.97;
/// Terrain seldom hides what is seen from above at more than this slope.
const OVERLOOKED: f64 = 0.12;

struct Forecaster<'a> {
    tree: &'a Quadtree,
    view: &'a View,
    culling: Culling,
    reaches: RefineDistances,
    frustum: Frustum,
    horizon: Horizon,
    under_eye: TileId,
}

/// A predicted tile.
struct PredictedTile {
    patch: Patch,
    is_refined: bool,
}

impl Quadtree {
    /// Appends the predicted tiles to `out`, parents first.
    pub fn forecast(
        &self,
        view: &View,
        rules: SelectionOptions,
        selection: &Selection,
        out: &mut Vec<Patch>,
    ) {
        let _span = tracing::debug_span!("forecast").entered();
        let eye = self.planet.ellipsoid.to_geodetic(view.eye());
        let forecaster = Forecaster {
            tree: self,
            view,
            culling: rules.culling,
            reaches: rules.reaches(view),
            frustum: Frustum::new(view),
            horizon: Occluder::ellipsoid(&self.planet.ellipsoid).horizon(view.eye()),
            under_eye: deepest_tile_at(eye.lon, eye.lat),
        };
        let wanted = selection
            .wanted
            .iter()
            .filter_map(|want| forecaster.consider(want.patch));
        let mut open: VecDeque<_> = wanted.take(MAX_TILES).collect();
        while out.len() < MAX_TILES
            && let Some(PredictedTile { patch, is_refined }) = open.pop_front()
        {
            let children = patch.children(self.planet.splitting).into_iter().flatten();
            for child in children
                .filter(|_| is_refined)
                .filter_map(|child| forecaster.consider(child))
            {
                out.push(child.patch);
                open.push_back(child);
            }
        }
    }
}

impl Forecaster<'_> {
    /// `None` if the tile may well not be needed.
    fn consider(&self, patch: Patch) -> Option<PredictedTile> {
        let planet = &self.tree.planet;
        let loaded = self.tree.path(patch).map_while(Slot::tile);
        let known = loaded.filter(|tile| !tile.is_fill_tile).last();
        let middle = patch.region().centre();
        let height = known.map_or(0.0, |tile| tile.height_at(middle.lon, middle.lat) as f32);
        let guess = EstimatedBounds::new(patch, HeightRange::at(height), planet);

        let eye = self.view.frame.eye;
        let distance = guess.bounds.distance(eye);
        let reach = self.reaches.of(
            patch.id.geometric_error(&planet.ellipsoid) as f32,
            patch.narrowness(),
        );
        let levels_ahead = patch.level() - known.map_or(0, |tile| tile.patch.level());
        let has_children = patch.level() < SMOOTH_LEVEL
            || known.is_some_and(|tile| tile.ground.goes_deeper || tile.imagery.goes_deeper);
        let can_foresee = levels_ahead < MAX_LEVELS_AHEAD
            && patch.level() < MAX_LEVEL
            && patch.narrowness() < SLIVER;
        let is_near = distance as f32 <= reach * SURELY_NEAR;
        let prospect = PredictedTile {
            patch,
            is_refined: is_near && has_children && can_foresee,
        };
        if self.culling == Culling::None || patch.contains(self.under_eye) {
            return Some(prospect);
        }

        let is_alongside = distance < guess.bounds.half.max_element();
        let is_over_horizon =
            |point: &Ecef| !self.horizon.hides(self.horizon.occluder().scale(*point));
        let is_in_sight = self.culling == Culling::Frustum
            || is_alongside && patch.level() > 1
            || guess.tops.iter().any(is_over_horizon);
        // A refined tile is large and padded, so terrain seldom hides it. A leaf tile is often hidden.
        let may_be_hidden = self.culling == Culling::Terrain
            && !is_near
            && guess.bounds.local(eye).z < distance * OVERLOOKED;
        (is_in_sight && !may_be_hidden && !self.frustum.excludes_box(&guess.bounds))
            .then_some(prospect)
    }
}
