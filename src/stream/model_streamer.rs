//! Keeps the models' tree loaded for a view: it selects, lists the missing tiles, and evicts.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, HashSet},
    time::{Duration, Instant},
};

use foldhash::fast::FixedState;

use super::{
    LayerWarning,
    budget::DetailBudget,
    detail::Adjustment,
    scene_loader::{SceneKey, SceneRequest, SceneTile},
    scheduler::{MemoryBudget, MemoryDemand, Residency, Ticket},
    tile_loader::Job,
};
use crate::{
    format::text::printable,
    io::{LoadError, backoff},
    layer::Stack,
    models::{
        MAX_VISITED, ModelGraphics, ModelKey, ModelSelection, ModelTree, ModelView, PreparedTile,
        TileState,
    },
};

const LONGEST_WAIT: Duration = Duration::from_secs(8);
/// The detail is relaxed once a traversal visits this share of the most that it may.
const VISITED_SHARE: f64 = 0.5;

/// A tile that failed, and is to be tried again.
struct Retry {
    failures: u32,
    not_before: Instant,
}

#[derive(Default)]
pub struct ModelStreamer {
    tree: ModelTree,
    selection: ModelSelection,
    drawn: HashSet<ModelKey, FixedState>,
    budget: DetailBudget,
    adjustment: Adjustment,
    /// Whether the view's tiles fill the memory, so that no more may load.
    is_full: bool,
    residency: Residency<ModelKey>,
    retries: HashMap<ModelKey, Retry>,
    /// The renderer's changes: new graphics, or `None` for a tile that has gone.
    uploads: BTreeMap<ModelKey, Option<ModelGraphics>>,
    is_drawn: bool,
    requested: usize,
}

fn load_of(selection: &ModelSelection, budget: MemoryBudget) -> f64 {
    let visited = selection.visited as f64 / (MAX_VISITED as f64 * VISITED_SHARE);
    budget.load(demand_of(selection)).max(visited)
}

fn demand_of(selection: &ModelSelection) -> MemoryDemand {
    MemoryDemand {
        loaded_bytes: selection.bytes,
        missing_tiles: selection.wanted.len(),
    }
}

impl ModelStreamer {
    pub fn tree(&self) -> &ModelTree {
        &self.tree
    }

    pub fn selection(&self) -> &ModelSelection {
        &self.selection
    }

    /// How many tiles have been asked for and answered.
    pub fn requested(&self) -> usize {
        self.requested
    }

    /// The factor by which the budget has raised the screen error.
    pub fn relaxation(&self) -> f64 {
        self.budget.relaxation
    }

    /// Whether the view lacks tiles that no relaxing of the screen error could make room for.
    pub fn is_cut_short(&self) -> bool {
        self.is_full && !self.selection.wanted.is_empty() || self.selection.visited >= MAX_VISITED
    }

    pub(super) fn enable_uploads(&mut self) {
        self.is_drawn = true;
    }

    pub(super) fn take_uploads(&mut self) -> BTreeMap<ModelKey, Option<ModelGraphics>> {
        std::mem::take(&mut self.uploads)
    }

    pub(super) fn adjustment(&self) -> Adjustment {
        self.adjustment
    }

    pub(super) fn demand(&self) -> MemoryDemand {
        demand_of(&self.selection)
    }

    /// Models may stand on the ground, so all are loaded again unless it is the same.
    pub(super) fn set_stack(&mut self, stack: &Stack, has_same_ground: bool) {
        let mut removed = if has_same_ground {
            Vec::new()
        } else {
            self.tree.set_layers(Vec::new())
        };
        removed.extend(self.tree.set_layers(stack.model_roots()));
        self.forget(removed);
        self.selection = ModelSelection::default();
        self.adjustment = Adjustment::None;
    }

    pub(super) fn view_changed(&mut self) {
        self.budget.view_changed();
    }

    pub(super) fn accept(&mut self, key: ModelKey, result: Result<PreparedTile, LoadError>) {
        self.requested += 1;
        match result {
            Ok(mut prepared) => {
                let graphics = prepared.graphics.take();
                self.retries.remove(&key);
                if self.tree.insert(key, prepared) && graphics.is_some() {
                    self.uploads.insert(key, graphics);
                }
            }
            Err(error) if self.tree.node(key).is_some() => {
                let failures = self.retries.get(&key).map_or(0, |retry| retry.failures) + 1;
                let not_before = Instant::now() + backoff(&error, failures, LONGEST_WAIT);
                self.retries.insert(
                    key,
                    Retry {
                        failures,
                        not_before,
                    },
                );
                self.tree.fail(key, error);
            }
            Err(_) => {}
        }
    }

    /// Selects the tiles for a view, then adjusts the level of detail for the next call.
    pub(super) fn select(&mut self, view: ModelView, limit_bytes: usize) {
        let relaxed = |relaxation: f64| ModelView {
            max_screen_error: view.max_screen_error * relaxation,
            ..view
        };
        self.tree.select(
            relaxed(self.budget.relaxation),
            &self.drawn,
            &mut self.selection,
        );
        self.drawn.clear();
        self.drawn.extend(self.selection.drawn());
        self.residency.begin_frame();
        self.residency.mark_used(&self.selection.used);

        let budget = MemoryBudget {
            limit_bytes,
            loaded_bytes: self.tree.bytes(),
            loaded_tiles: self.tree.loaded(),
        };
        self.is_full = self.selection.bytes > limit_bytes;
        let load = load_of(&self.selection, budget);
        let load_at = |relaxation| {
            let mut trial = ModelSelection::default();
            self.tree
                .select(relaxed(relaxation), &self.drawn, &mut trial);
            load_of(&trial, budget)
        };
        self.adjustment = match self.budget.adjust(load, load_at) {
            false => Adjustment::None,
            true if load > 1.0 => Adjustment::Coarser,
            true => Adjustment::Finer,
        };
    }

    fn request(&self, key: ModelKey) -> Option<SceneRequest> {
        Some(SceneRequest {
            ticket: Ticket {
                key: SceneKey::Model(key),
                job: Job::Full,
            },
            base: Some(SceneTile::Model(self.tree.node(key)?.tile.clone())),
            is_preload: false,
            not_before: self.retries.get(&key).map(|retry| retry.not_before),
        })
    }

    /// How many tiles the view is waiting for.
    pub(super) fn awaited(&self) -> usize {
        if self.is_full {
            0
        } else {
            self.selection.wanted.len()
        }
    }

    /// Requests for the missing tiles, most urgent first. Each comes with its screen error's excess.
    pub(super) fn missing_tiles(&self) -> Vec<(f64, SceneRequest)> {
        let count = if self.adjustment == Adjustment::Coarser {
            0
        } else {
            self.awaited()
        };
        let wanted = self.selection.wanted[..count].iter();
        wanted
            .filter_map(|want| Some((want.excess, self.request(want.key)?)))
            .collect()
    }

    /// Requests for the failed tiles in view that may load later.
    pub(super) fn retries(&self) -> impl Iterator<Item = SceneRequest> {
        let transient = self.failures().filter(|(_, error)| error.is_transient());
        transient.filter_map(|(key, _)| self.request(key))
    }

    /// The tiles that the view needs, and that failed.
    pub fn failures(&self) -> impl Iterator<Item = (ModelKey, &LoadError)> {
        self.selection
            .failed
            .iter()
            .filter_map(|key| match &self.tree.node(*key)?.state {
                TileState::Failed(error) => Some((*key, error)),
                _ => None,
            })
    }

    /// Evicts up to `max_tiles` unused tiles, while the tree holds more than `max_bytes`. Returns whether any went.
    pub(super) fn evict(&mut self, max_tiles: usize, max_bytes: usize) -> bool {
        let mut evicted = 0;
        while evicted < max_tiles
            && self.tree.bytes() > max_bytes
            && let Some(key) = self.residency.take_oldest()
        {
            let unloaded = self.tree.unload(key);
            self.forget(unloaded);
            evicted += 1;
        }
        evicted > 0
    }

    fn forget(&mut self, keys: Vec<ModelKey>) {
        for key in keys {
            self.residency.remove(key);
            self.retries.remove(&key);
            if self.is_drawn {
                self.uploads.insert(key, None);
            }
        }
    }

    /// The copyright holders of the drawn tiles.
    pub(super) fn copyrights(&self) -> BTreeSet<String> {
        let contents = self
            .selection
            .drawn()
            .filter_map(|key| self.tree.node(key)?.content());
        let holders: BTreeSet<_> = contents.flat_map(|content| &content.copyrights).collect();
        holders
            .into_iter()
            .map(|holder| printable(holder))
            .collect()
    }

    /// For each layer, the first part of a drawn tile that could not be read.
    pub(super) fn warnings(&self) -> Vec<LayerWarning> {
        let mut warnings: Vec<LayerWarning> = Vec::new();
        for node in self.selection.drawn().filter_map(|key| self.tree.node(key)) {
            if let Some(warning) = node.content().and_then(|content| content.warnings.first())
                && warnings.iter().all(|known| known.layer != node.layer)
            {
                let text = format!("in {}, {warning}", node.tile.header().name());
                warnings.push(LayerWarning {
                    layer: node.layer,
                    text,
                    is_about_view: false,
                });
            }
        }
        warnings
    }
}
