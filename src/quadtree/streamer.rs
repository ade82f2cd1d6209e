//! Keeps a quadtree filled for a moving view, within its budgets.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::RangeInclusive,
    sync::Arc,
    time::Instant,
};

use super::{
    Culling, Planet, Quadtree, Rules, Selection,
    budget::Budget,
    loader::{Arrival, Loader},
    residency::Residency,
};
use crate::{
    cull::View,
    geodesy::{Splitting, TileId, Tiling},
    terrain::{Built, Graphics, Layers, Texture},
};

/// The share of the memory limit that one view may need. The rest is for tiles on their way in and out.
const WORKING_SHARE: f64 = 0.9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Criteria {
    pub culling: Culling,
    pub max_screen_error: f64,
    pub exaggeration: f64,
    pub max_tiles: usize,
    /// Bytes.
    pub memory: usize,
}

impl Criteria {
    pub const SCREEN_ERRORS: RangeInclusive<f64> = 0.05..=1000.0;
    pub const EXAGGERATIONS: RangeInclusive<f64> = 0.0..=100.0;
}

impl Default for Criteria {
    fn default() -> Self {
        Self {
            culling: Culling::default(),
            max_screen_error: 2.0,
            exaggeration: 1.0,
            max_tiles: 1400,
            memory: 512 << 20,
        }
    }
}

/// What a renderer has yet to learn about a tile.
pub enum Upload {
    New(Box<Graphics>),
    Relief(Texture),
    Gone,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Status {
    pub loading: usize,
    pub bytes: usize,
    /// The screen error in force, which the budget may have raised.
    pub screen_error: f64,
    pub trouble: Option<String>,
}

pub struct Streamer {
    pub tree: Quadtree,
    pub criteria: Criteria,
    pub view: Option<View>,
    /// Where the camera is flying to; its tiles load once the present view's have.
    pub destination: Option<View>,
    /// `None` when nothing will be drawn.
    pub uploads: Option<BTreeMap<TileId, Upload>>,
    pub(super) loader: Loader,
    pub(super) budget: Budget,
    pub(super) selection: Selection,
    scratch: Selection,
    residency: Residency,
    /// Tiles that are here, but only as a makeshift.
    makeshifts: BTreeSet<TileId>,
    planned_for: Option<(View, Criteria)>,
    needs_placeholders: bool,
    loading: usize,
}

impl Streamer {
    pub fn new(layers: Arc<Layers>, criteria: Criteria) -> Self {
        Self {
            tree: Quadtree::new(Planet::earth(criteria.exaggeration, Splitting::Regular)),
            residency: Residency::default(),
            criteria,
            view: None,
            destination: None,
            uploads: None,
            needs_placeholders: !layers.is_embedded(),
            loader: Loader::new(layers),
            budget: Budget::default(),
            selection: Selection::default(),
            scratch: Selection::default(),
            makeshifts: BTreeSet::new(),
            planned_for: None,
            loading: 0,
        }
    }

    /// Keeps each tile's graphics in [`Self::uploads`] for a renderer to take.
    pub fn for_drawing(self) -> Self {
        Self {
            uploads: Some(BTreeMap::new()),
            ..self
        }
    }

    pub fn layers(&self) -> &Arc<Layers> {
        &self.loader.layers
    }

    /// Starts again from other sources.
    pub fn switch_to(&mut self, layers: Arc<Layers>) {
        (0..2).for_each(|x| self.remove(TileId::new(0, x, 0)));
        *self = Self {
            uploads: self.uploads.take(),
            view: self.view,
            ..Self::new(layers, self.criteria)
        };
    }

    pub fn screen_error(&self) -> f64 {
        self.criteria.max_screen_error * self.budget.relaxation
    }

    /// The one selection that the window draws and that `stats` reports.
    pub fn select(&mut self, view: &View, out: &mut Selection) {
        self.follow_exaggeration();
        self.tree.select(view, self.rules(), out);
        self.residency.keep(out);
    }

    pub fn rules(&self) -> Rules {
        Rules::new(self.criteria.culling, self.screen_error())
    }

    fn follow_exaggeration(&mut self) {
        if self.tree.planet().exaggeration != self.criteria.exaggeration {
            self.tree = self.tree.exaggerated(self.criteria.exaggeration);
        }
    }

    pub fn status(&self) -> Status {
        let failing = self.loader.trouble().map(|(count, fault)| {
            format!(
                "{count} {} failing, so coarser ground is shown: {fault}",
                if count == 1 { "tile is" } else { "tiles are" }
            )
        });
        let trouble = failing.or_else(|| self.layers().warning().filter(|_| self.loading == 0));
        Status {
            loading: self.loading,
            bytes: self.tree.bytes(),
            screen_error: self.screen_error(),
            trouble,
        }
    }

    /// Takes in one finished load. Returns false if there was none.
    pub fn receive(&mut self) -> bool {
        match self.loader.next_arrival() {
            None => return false,
            Some(Arrival::Tile(built)) => self.insert(*built, false),
            Some(Arrival::Placeholder(built)) if self.tree.tile(built.tile.patch).is_none() => {
                self.insert(*built, true)
            }
            Some(_) => {}
        }
        true
    }

    /// Starts and cancels loads for the present view. Returns when it should run again even if nothing happens.
    pub fn plan(&mut self) -> Option<Instant> {
        let view = self.view?;
        if std::mem::take(&mut self.needs_placeholders) {
            (0..2).for_each(|x| self.loader.start_placeholder(TileId::new(0, x, 0)));
        }
        let (load, is_adjusting) = self.survey(&view);
        let mut wanted: Vec<_> = self
            .selection
            .wanted()
            .filter(|_| load <= 1.0 || !is_adjusting)
            .collect();
        wanted.extend(
            self.makeshifts
                .iter()
                .filter(|id| self.residency.is_in_use((**id).into())),
        );
        self.loading = wanted.len();
        if let Some(destination) = self
            .destination
            .filter(|_| self.layers().allows_preloading())
        {
            self.tree
                .select(&destination, self.rules(), &mut self.scratch);
            if load + self.load(&self.scratch) < 1.0 {
                self.residency.keep(&self.scratch);
                // Every other load is for the destination, or a busy flight would never get round to it.
                for (index, id) in self
                    .scratch
                    .wanted()
                    .take(super::loader::MOST_IN_FLIGHT * 2)
                    .enumerate()
                {
                    wanted.insert((index * 2 + 1).min(wanted.len()), id);
                }
            }
        }
        self.evict();
        let retry = self
            .loader
            .pursue(&wanted, |id| self.tree.tile(id.parent()?.into()).cloned());
        if is_adjusting {
            Some(Instant::now() + std::time::Duration::from_millis(16))
        } else {
            retry
        }
    }

    /// Selects for a view and adjusts the budget. Returns the share of it in use, and whether it moved.
    pub(super) fn survey(&mut self, view: &View) -> (f64, bool) {
        if self.planned_for.replace((*view, self.criteria)) != Some((*view, self.criteria)) {
            self.budget.view_changed();
        }
        let Criteria {
            culling,
            max_screen_error,
            ..
        } = self.criteria;
        self.residency.begin_round();
        self.follow_exaggeration();
        self.tree.select(view, self.rules(), &mut self.selection);
        self.residency.keep(&self.selection);
        let (load, mut budget) = (self.load(&self.selection), std::mem::take(&mut self.budget));
        let is_adjusting = budget.adjust(load, |relaxation| {
            self.tree.select(
                view,
                Rules::new(culling, max_screen_error * relaxation),
                &mut self.scratch,
            );
            self.load(&self.scratch)
        });
        self.budget = budget;
        (load, is_adjusting)
    }

    fn load(&self, selection: &Selection) -> f64 {
        let bytes = selection.bytes
            + selection.wanted.len() * (self.tree.bytes() / self.tree.loaded().max(1));
        let memory = bytes as f64 / (self.criteria.memory as f64 * WORKING_SHARE);
        memory.max(selection.drawn() as f64 / self.criteria.max_tiles as f64)
    }

    pub(super) fn evict(&mut self) {
        while self.tree.bytes() > self.criteria.memory
            && let Some(parent) = self.residency.take_oldest()
        {
            for tile in self.tree.remove_under(parent) {
                self.forget(tile.patch.id);
            }
        }
    }

    fn remove(&mut self, id: TileId) {
        for tile in self.tree.remove(id.into()) {
            self.forget(tile.patch.id);
        }
    }

    fn forget(&mut self, id: TileId) {
        self.residency.forget(id.into());
        self.makeshifts.remove(&id);
        if let Some(uploads) = &mut self.uploads {
            uploads.insert(id, Upload::Gone);
        }
    }

    pub(super) fn insert(&mut self, built: Built, is_placeholder: bool) {
        let id = built.tile.patch.id;
        let Ok(orphans) = self
            .tree
            .insert(self.tree.planet().measure(Arc::new(built.tile)))
        else {
            return;
        };
        for tile in orphans {
            self.forget(tile.patch.id);
        }
        self.residency.admit(id.into());
        self.makeshifts.remove(&id);
        self.makeshifts
            .extend((is_placeholder || built.imagery_fault.is_some()).then_some(id));
        let Some(uploads) = &mut self.uploads else {
            return;
        };
        uploads.insert(id, Upload::New(built.graphics.into()));

        let relief = |id: TileId| self.tree.tile(id.into())?.open_relief.as_deref();
        let around =
            (0..9).filter_map(|step| Tiling::Geographic.neighbour(id, step % 3 - 1, step / 3 - 1));
        for (id, own) in around
            .filter(|_| relief(id).is_some())
            .filter_map(|id| Some((id, relief(id)?)))
        {
            let texture =
                own.stitched(|east, south| relief(Tiling::Geographic.neighbour(id, east, south)?));
            match uploads.get_mut(&id) {
                Some(Upload::New(graphics)) => graphics.relief = texture,
                _ => drop(uploads.insert(id, Upload::Relief(texture))),
            }
        }
    }
}
