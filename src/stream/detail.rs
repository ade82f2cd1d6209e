//! Limits the level of detail to the tile and memory budgets. Polar slivers have their own budget, so they do not
//! coarsen other tiles.

use super::{
    TilesetOptions,
    budget::DetailBudget,
    scheduler::{MemoryBudget, MemoryDemand},
};
use crate::{
    cull::View,
    quadtree::{Quadtree, Selection, SelectionOptions},
};

/// The share of the tile limit that slivers may take.
const SLIVER_SHARE: f64 = 0.25;

#[derive(Default)]
pub struct Detail {
    general: DetailBudget,
    slivers: DetailBudget,
    judged_for: Option<(View, TilesetOptions)>,
    scratch: Selection,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Adjustment {
    #[default]
    None,
    /// The view was over budget, so its missing tiles should not be loaded.
    Coarser,
    Finer,
}

pub fn memory_budget(tree: &Quadtree, tileset_options: &TilesetOptions) -> MemoryBudget {
    MemoryBudget {
        limit_bytes: tileset_options.memory,
        loaded_bytes: tree.bytes(),
        loaded_tiles: tree.loaded(),
    }
}

pub fn memory_demand(selection: &Selection) -> MemoryDemand {
    MemoryDemand {
        loaded_bytes: selection.bytes,
        missing_tiles: selection.wanted.len(),
    }
}

fn general_load(selection: &Selection, tree: &Quadtree, tileset_options: &TilesetOptions) -> f64 {
    let tile_load = selection.drawn() as f64 / tileset_options.max_tiles as f64;
    let memory_load = memory_budget(tree, tileset_options).load(memory_demand(selection));
    memory_load.max(tile_load)
}

fn sliver_load(selection: &Selection, tileset_options: &TilesetOptions) -> f64 {
    selection.slivers as f64 / (tileset_options.max_tiles as f64 * SLIVER_SHARE)
}

impl Detail {
    pub fn rules(&self, tileset_options: &TilesetOptions) -> SelectionOptions {
        SelectionOptions {
            culling: tileset_options.culling,
            max_screen_error: tileset_options.max_screen_error * self.general.relaxation,
            sliver_relaxation: self.slivers.relaxation,
        }
    }

    /// Moves the level of detail one step towards the budget. `selection` must have been made with [`Self::rules`].
    pub fn adjust(
        &mut self,
        tree: &Quadtree,
        view: &View,
        tileset_options: &TilesetOptions,
        selection: &Selection,
    ) -> Adjustment {
        if self.judged_for.replace((*view, *tileset_options)) != Some((*view, *tileset_options)) {
            self.general.view_changed();
            self.slivers.view_changed();
        }
        let rules = self.rules(tileset_options);
        let scratch = &mut self.scratch;
        let direction = |load: f64| {
            if load > 1.0 {
                Adjustment::Coarser
            } else {
                Adjustment::Finer
            }
        };

        let load = sliver_load(selection, tileset_options);
        let load_at = |sliver_relaxation| {
            tree.select(
                view,
                SelectionOptions {
                    sliver_relaxation,
                    ..rules
                },
                scratch,
            );
            sliver_load(scratch, tileset_options)
        };
        if self.slivers.adjust(load, load_at) {
            return direction(load);
        }

        let load = general_load(selection, tree, tileset_options);
        let load_at = |relaxation: f64| {
            tree.select(
                view,
                SelectionOptions {
                    max_screen_error: tileset_options.max_screen_error * relaxation,
                    ..rules
                },
                scratch,
            );
            general_load(scratch, tree, tileset_options)
        };
        if self.general.adjust(load, load_at) {
            direction(load)
        } else {
            Adjustment::None
        }
    }
}
