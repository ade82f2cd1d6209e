//! The selection for the camera's view, and the level of detail that it was made with.

use std::{
    sync::OnceLock,
    time::{Duration, Instant},
};

use super::{
    TilesetOptions,
    detail::{Adjustment, Detail},
    loaded_tiles::LoadedTiles,
};
use crate::{
    cull::{View, Visibility},
    quadtree::{Selection, SelectionOptions},
};

#[derive(Default)]
pub struct CurrentSelection {
    selection: Selection,
    detail: Detail,
    adjustment: Adjustment,
    select_time: Duration,
    /// Built on first use after each update.
    visibility: OnceLock<Visibility>,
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
        self.visibility.take();
        tiles.begin_frame(&self.selection);
        self.adjustment = self
            .detail
            .adjust(tiles.tree(), view, tileset_options, &self.selection);
    }

    pub fn selection(&self) -> &Selection {
        &self.selection
    }

    pub fn visibility(&self) -> &Visibility {
        self.visibility.get_or_init(|| self.selection.visibility())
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
