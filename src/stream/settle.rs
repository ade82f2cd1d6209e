//! Loads all the terrain that one view needs, for commands that have no window.
//!
//! The first pass accepts tiles as they arrive, as a window does, so that no load waits for another. The tree then
//! depends on the order of arrival, and a command's result must not. So a second pass rebuilds the tree from the same
//! tiles, always adding the first tile that the traversal needs. Only earlier tiles can change whether a tile is
//! needed, so the result depends on the data alone. The second pass seldom has to load a tile.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
    time::{Duration, Instant},
};

use super::{
    LayerWarning, TilesetOptions,
    current_selection::CurrentSelection,
    detail::Adjustment,
    layer_warnings::layer_warnings,
    loaded_tiles::LoadedTiles,
    planning::RequestPlanner,
    scene_loader::{SceneArrival, SceneLoader, SceneRequest, TerrainArrival},
    scheduler::Scheduler,
    tile_loader::{Job, LoadResult, Notes},
};
use crate::{cull::View, geodesy::Patch, io::LoadError, layer::Stack, terrain::Tile};

/// The outcome of loading a view.
pub struct Settled {
    /// Tiles that were built, whether or not the view needs them in the end.
    pub built: usize,
    /// Tiles that the view needs, and that a layer failed for.
    pub failed: usize,
    pub first_error: Option<LoadError>,
    pub time: Duration,
    pub layer_warnings: Vec<LayerWarning>,
    pub cache_error: Option<String>,
}

/// Tiles that are built, but are not yet in the rebuilt tree.
type TilePool = HashMap<Patch, Arc<Tile>>;

pub struct Settler<'a> {
    pub stack: &'a Stack,
    pub tileset_options: &'a TilesetOptions,
    pub view: &'a View,
    pub tiles: &'a mut LoadedTiles,
    pub current: &'a mut CurrentSelection,
    pub scheduler: &'a mut Scheduler<SceneLoader>,
    /// The tiles that could not be built at all.
    pub unbuilt: BTreeMap<Patch, LoadError>,
}

impl Settler<'_> {
    pub fn run(mut self, progress: impl Fn(usize, usize)) -> Settled {
        let began = Instant::now();
        let received_before = self.scheduler.received();
        self.tiles.exaggerate_now(self.tileset_options.exaggeration);
        self.load_in_any_order(progress);
        self.rebuild_in_traversal_order();
        self.tiles.stitch_now();

        let errors = self.errors();
        let notes = Notes::of(self.stack);
        let selection = self.current.selection();
        Settled {
            built: (self.scheduler.received() - received_before) as usize,
            failed: errors.len(),
            first_error: errors.into_iter().next(),
            time: began.elapsed(),
            layer_warnings: layer_warnings(self.stack, self.tiles.tree(), selection, &notes),
            cache_error: notes.cache_error,
        }
    }

    /// One error for each tile that lacks a layer's data, or is needed and could not be built.
    fn errors(&self) -> Vec<LoadError> {
        let tiles = self.tiles.tree().tiles();
        let incomplete = tiles.iter().filter_map(|tile| tile.error());
        let wanted = self.current.selection().wanted.iter();
        let unbuilt = wanted.filter_map(|want| self.unbuilt.get(&want.patch));
        incomplete.chain(unbuilt).cloned().collect()
    }

    fn planner(&self) -> RequestPlanner<'_> {
        RequestPlanner {
            stack: self.stack,
            tiles: self.tiles,
            selection: self.current.selection(),
            view: self.view,
            rules: self.current.rules(self.tileset_options),
        }
    }

    fn send(&mut self, requests: Vec<SceneRequest>) {
        self.scheduler.request(requests, self.tiles.tree().planet());
    }

    fn wait_for_arrivals(&mut self) -> Vec<TerrainArrival> {
        // A model's tile that arrives now is left over from another view.
        let of_terrain = |arrival| match SceneArrival::from(arrival) {
            SceneArrival::Terrain(arrival) => Some(arrival),
            SceneArrival::Model(..) => None,
        };
        let arrivals: Vec<_> = self
            .scheduler
            .wait_for_arrivals()
            .into_iter()
            .filter_map(of_terrain)
            .collect();
        for arrival in &arrivals {
            if let Err(error) = &arrival.result {
                self.unbuilt.insert(arrival.patch, error.clone());
            }
        }
        arrivals
    }

    /// Selects until the level of detail is steady or tiles are missing. Returns the first missing tile.
    fn next_missing(&mut self) -> Option<Patch> {
        loop {
            self.current
                .update(self.tiles, self.view, self.tileset_options);
            let wanted = self.current.selection().wanted.iter();
            let first = wanted
                .filter(|want| !self.unbuilt.contains_key(&want.patch))
                .min_by_key(|want| want.turn)
                .map(|want| want.patch);
            match self.current.adjustment() {
                Adjustment::None => return first,
                Adjustment::Finer if first.is_some() => return first,
                Adjustment::Finer | Adjustment::Coarser => {}
            }
        }
    }

    fn load_in_any_order(&mut self, progress: impl Fn(usize, usize)) {
        while self.next_missing().is_some() {
            self.tiles.evict(usize::MAX, self.tileset_options.memory);
            let requests = self.planner().missing_tiles();
            progress(self.scheduler.received() as usize, requests.len());
            self.send(requests);
            for arrival in self.wait_for_arrivals() {
                self.tiles.accept(arrival);
            }
        }
    }

    fn rebuild_in_traversal_order(&mut self) {
        let planet = self.tiles.tree().planet();
        let tiles = self.tiles.take_tiles().into_iter();
        let mut pool: TilePool = tiles.map(|tile| (tile.patch, tile)).collect();
        *self.current = CurrentSelection::default();
        while let Some(patch) = self.next_missing() {
            match pool.remove(&patch).filter(|tile| self.is_up_to_date(tile)) {
                Some(tile) => {
                    self.tiles.insert(planet.measure(tile));
                    self.tiles.evict(usize::MAX, self.tileset_options.memory);
                }
                None => self.load_into(&mut pool),
            }
        }
        self.send(Vec::new());
        pool.retain(|patch, _| self.tiles.tree().tile(*patch).is_none());
        self.tiles.forget(pool.into_values().collect());
    }

    /// Whether `tile` is what would be built now. It may not be, if the level of detail has changed since.
    fn is_up_to_date(&self, tile: &Tile) -> bool {
        let planner = self.planner();
        let job = planner.job_for(tile.patch);
        let parent = tile
            .patch
            .parent()
            .and_then(|parent| self.tiles.tree().tile(parent));
        tile.is_fill_tile == (job == Job::FillTile)
            && tile.has_fill_parent == parent.is_some_and(|parent| parent.is_fill_tile)
    }

    /// Requests every missing tile that is not in `pool`, and waits for at least one.
    fn load_into(&mut self, pool: &mut TilePool) {
        let planner = self.planner();
        let wanted = planner.selection.wanted.iter().map(|want| want.patch);
        let requests = wanted
            .filter(|patch| !pool.contains_key(patch) && !self.unbuilt.contains_key(patch))
            .map(|patch| planner.request(patch, planner.job_for(patch)))
            .collect();
        self.send(requests);
        for arrival in self.wait_for_arrivals() {
            let patch = arrival.patch;
            let tree = self.tiles.tree();
            let is_missing = tree.tile(patch).is_none() || tree.has_fill_tile(patch);
            if is_missing && let Ok(LoadResult::Tile(measured, graphics)) = arrival.result {
                self.tiles.queue_upload(&measured.tile, graphics);
                pool.insert(patch, measured.tile);
            }
        }
    }
}
