//! Loads tiles before they come into view: ahead of the camera, and at the end of its flight.

use super::{
    TilesetOptions,
    current_selection::CurrentSelection,
    detail::{memory_budget, memory_demand},
    loaded_tiles::LoadedTiles,
    lookahead::Lookahead,
    planning::RequestPlanner,
    scene_loader::{SceneLoader, SceneRequest},
    scheduler::{Scheduler, TileRequest},
};
use crate::{
    cull::View,
    geodesy::Patch,
    layer::Stack,
    quadtree::{Quadtree, Selection, SelectionOptions},
};

const MAX_DESTINATION_REQUESTS: usize = 32;

#[derive(Default)]
pub struct Preloader {
    lookahead: Lookahead,
    /// The tiles that the last lookahead found missing.
    ahead: Vec<Patch>,
    at_destination: Selection,
    is_loading_destination: bool,
}

/// The camera's own view, which preloading must leave room for.
pub struct PreloadContext<'a> {
    stack: &'a Stack,
    tileset_options: &'a TilesetOptions,
    selection: &'a Selection,
    rules: SelectionOptions,
}

impl<'a> PreloadContext<'a> {
    pub fn new(
        stack: &'a Stack,
        tileset_options: &'a TilesetOptions,
        current: &'a CurrentSelection,
    ) -> Self {
        Self {
            stack,
            tileset_options,
            selection: current.selection(),
            rules: current.rules(tileset_options),
        }
    }

    fn has_room_for(&self, other: &Selection, tree: &Quadtree) -> bool {
        let budget = memory_budget(tree, self.tileset_options);
        budget.holds_both(memory_demand(self.selection), memory_demand(other))
    }
}

impl Preloader {
    /// Call when the view or the tiles have changed.
    pub fn invalidate(&mut self) {
        self.lookahead.tiles_changed();
    }

    /// Whether the lookahead needs more frames, even if nothing moves.
    pub fn is_pending(&self) -> bool {
        self.lookahead.is_pending()
    }

    /// Collects the last lookahead, and starts the next if it is due. `seconds` is the last frame's duration.
    pub fn look_ahead(
        &mut self,
        context: &PreloadContext,
        tiles: &mut LoadedTiles,
        scheduler: &Scheduler<SceneLoader>,
        view: &View,
        seconds: f64,
    ) {
        if let Some(prediction) = self.lookahead.take_prediction() {
            self.ahead.clear();
            if context.stack.allows_preloading()
                && context.has_room_for(&prediction.selection, tiles.tree())
            {
                tiles.mark_used(&prediction.selection);
                self.ahead = prediction.needed;
                // Replace fill tiles with real ones, because a climbing camera will draw them.
                let refined = context.selection.descended.iter();
                self.ahead
                    .extend(refined.filter(|patch| tiles.tree().has_fill_tile(**patch)));
            }
        }
        self.lookahead
            .update(tiles.tree(), view, context.rules, seconds, scheduler);
    }

    /// Selects the tiles for the end of the camera's flight, if it is flying.
    pub fn select_destination(
        &mut self,
        context: &PreloadContext,
        tiles: &mut LoadedTiles,
        destination: Option<View>,
    ) {
        self.is_loading_destination = false;
        let Some(view) = destination.filter(|_| context.stack.allows_preloading()) else {
            return;
        };
        let tree = tiles.tree();
        tree.select(&view, context.rules, &mut self.at_destination);
        if context.has_room_for(&self.at_destination, tree) {
            self.is_loading_destination = true;
            tiles.mark_used(&self.at_destination);
        }
    }

    pub fn add_requests(&self, planner: &RequestPlanner, requests: &mut Vec<SceneRequest>) {
        if self.is_loading_destination {
            self.interleave_destination(planner, requests);
        }
        let ahead = self.ahead.iter();
        let missing = ahead.filter_map(|patch| planner.request_if_missing(*patch));
        requests.extend(missing.map(|request| TileRequest {
            is_preload: true,
            ..request
        }));
    }

    /// Gives the destination every second place in the list, or a busy flight would never load it.
    fn interleave_destination(&self, planner: &RequestPlanner, requests: &mut Vec<SceneRequest>) {
        let wanted = self.at_destination.wanted.iter();
        let missing = wanted.filter_map(|want| planner.request_if_missing(want.patch));
        for (index, request) in missing.take(MAX_DESTINATION_REQUESTS).enumerate() {
            requests.insert((2 * index + 1).min(requests.len()), request);
        }
    }
}
