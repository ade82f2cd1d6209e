//! The selection for the camera's view, and the level of detail that it was made with.

use std::time::{Duration, Instant};

use super::{
    TilesetOptions,
    detail::{Adjustment, Detail},
    loaded_tiles::LoadedTiles,
};
use crate::{
    cull::View,
    quadtree::{Selection, SelectionOptions},
};

#[derive(Default)]
pub struct CurrentSelection {
    selection: Selection,
    detail: Detail,
    adjustment: Adjustment,
    select_time: Duration,
}

impl CurrentSelection {
    /// Selects the tiles for `view`, then adjusts the level of detail for the next call.
    pub fn update(
        &mut self,
        tiles: &mut LoadedTiles,
        view: &View,
        tileset_options: &TilesetOptions,
    ) {
        let rules = self.rules(tileset_options);
        let began = Instant::now();
        tiles.tree().select(view, rules, &mut self.selection);
        self.select_time = began.elapsed();
        tiles.begin_frame(&self.selection);
        self.adjustment = self
            .detail
            .adjust(tiles.tree(), view, tileset_options, &self.selection);
    }

    pub fn selection(&self) -> &Selection {
        &self.selection
    }

    pub fn rules(&self, tileset_options: &TilesetOptions) -> SelectionOptions {
        self.detail.rules(tileset_options)
    }

    /// How the last update changed the level of detail.
    pub fn adjustment(&self) -> Adjustment {
        self.adjustment
    }

    pub fn select_time(&self) -> Duration {
        self.select_time
    }
}
