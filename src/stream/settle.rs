//! Loads everything that one view needs, for the commands that have no window.
//!
//! Tiles are first taken in as they come, just as in a window, so nothing waits for anything else. But what a tree
//! ends up holding then depends on that order, and a command's result must not. So the tree is then built again
//! from the same tiles, always adding the first one that the traversal wants. Only the tiles before it can change
//! whether it is wanted, so that result depends on the data alone, and seldom needs a tile that has not come.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
    time::{Duration, Instant},
};

use super::{
    Remark, Streamer,
    detail::{Adjustment, Detail},
    order::{Arrival, Job, Notes, Product},
    remarks::remarks,
    residency::Residency,
};
use crate::{
    cull::View,
    geodesy::Patch,
    io::Fault,
    quadtree::{Quadtree, Selection},
    terrain::Tile,
};

const TIMED_SELECTIONS: usize = 301;

pub struct Settled {
    /// Tiles that were built, whether or not the view needs them in the end.
    pub built: usize,
    /// Tiles that the view needs, and that a layer failed for.
    pub failed: usize,
    pub first_fault: Option<Fault>,
    pub time: Duration,
    pub remarks: Vec<Remark>,
    pub cache_trouble: Option<String>,
}

/// The tiles that could not be built at all.
type Crashes = BTreeMap<Patch, Fault>;

impl Streamer {
    /// `progress` is told how many tiles have loaded and how many more are known to be wanted.
    pub fn settle(&mut self, view: &View, progress: impl Fn(usize, usize)) -> Settled {
        let began = Instant::now();
        let received_before = self.received;
        let mut crashes = Crashes::new();
        if self.tree.planet().exaggeration != self.criteria.exaggeration {
            self.tree = self.tree.exaggerated(self.criteria.exaggeration);
        }
        self.load_as_they_come(view, &mut crashes, &progress);
        self.rebuild_in_order(view, &mut crashes);
        if let Some(uploads) = &mut self.uploads {
            let stitched = uploads.take_stitching(&self.tree, usize::MAX)();
            uploads.finish_stitching(&self.tree, stitched);
        }

        let tiles = self.tree.tiles();
        let crashed = self
            .selection
            .wanted
            .iter()
            .filter_map(|want| crashes.get(&want.patch));
        let faults: Vec<_> = tiles
            .iter()
            .filter_map(|tile| tile.fault())
            .chain(crashed)
            .collect();
        let notes = Notes::of(&self.stack);
        Settled {
            built: (self.received - received_before) as usize,
            failed: faults.len(),
            first_fault: faults.first().copied().cloned(),
            time: began.elapsed(),
            remarks: remarks(&self.stack, &self.tree, &self.selection, &notes),
            cache_trouble: notes.cache_trouble,
        }
    }

    /// Waits for one arrival, and also gives any others that are ready.
    fn await_arrivals(&self, crashes: &mut Crashes) -> Vec<Arrival> {
        let arrivals = &self.dispatch.arrivals;
        let arrived: Vec<_> = arrivals
            .recv()
            .into_iter()
            .chain(arrivals.try_iter())
            .collect();
        for Arrival {
            ticket, product, ..
        } in &arrived
        {
            if let Product::Failed(fault) = product {
                crashes.insert(ticket.patch, fault.clone());
            }
        }
        arrived
    }

    /// Selects until the detail has stopped changing, or has tiles to wait for. Returns the first tile wanted.
    fn next_wanted(&mut self, view: &View, crashes: &Crashes) -> Option<Patch> {
        loop {
            let adjustment = self.survey(view);
            let wanted = self
                .selection
                .wanted
                .iter()
                .filter(|want| !crashes.contains_key(&want.patch));
            let first = wanted.min_by_key(|want| want.turn).map(|want| want.patch);
            if adjustment == Adjustment::None || adjustment == Adjustment::Finer && first.is_some()
            {
                return first;
            }
        }
    }

    fn load_as_they_come(
        &mut self,
        view: &View,
        crashes: &mut Crashes,
        progress: &impl Fn(usize, usize),
    ) {
        while self.next_wanted(view, crashes).is_some() {
            self.evict(usize::MAX, self.criteria.memory);
            let list: Vec<_> = self
                .needed(view)
                .into_iter()
                .filter_map(|patch| self.order_for(patch, view))
                .collect();
            progress(self.received as usize, list.len());
            self.send(list);
            for arrival in self.await_arrivals(crashes) {
                self.take_in(arrival);
            }
        }
    }

    fn rebuild_in_order(&mut self, view: &View, crashes: &mut Crashes) {
        let planet = self.tree.planet();
        let mut stock: HashMap<Patch, Arc<Tile>> = self
            .tree
            .tiles()
            .into_iter()
            .map(|tile| (tile.patch, tile))
            .collect();
        self.tree = Quadtree::new(planet);
        self.detail = Detail::default();
        self.residency = Residency::default();
        while let Some(patch) = self.next_wanted(view, crashes) {
            match stock.remove(&patch).filter(|tile| self.fits(tile, view)) {
                Some(tile) => {
                    self.insert(planet.measure(tile));
                    self.evict(usize::MAX, self.criteria.memory);
                }
                None => self.restock(view, &mut stock, crashes),
            }
        }
        self.send(Vec::new());
        stock.retain(|patch, _| self.tree.tile(*patch).is_none());
        self.forget(stock.into_values().collect());
    }

    /// Whether a tile is the one that would be built now. Where the budget changed the detail meanwhile, it may not be.
    fn fits(&self, tile: &Tile, view: &View) -> bool {
        let order = self.order(tile.patch, self.job_for(tile.patch, view));
        tile.is_scaffold == (order.ticket.job == Job::Scaffold)
            && tile.rises_from_scaffold == order.basis.is_some_and(|parent| parent.is_scaffold)
    }

    /// Orders every wanted tile that has not come, and waits for some.
    fn restock(
        &mut self,
        view: &View,
        stock: &mut HashMap<Patch, Arc<Tile>>,
        crashes: &mut Crashes,
    ) {
        let wanted = self.selection.wanted.iter().map(|want| want.patch);

        let list = wanted
            .filter(|patch| !stock.contains_key(patch) && !crashes.contains_key(patch))
            .map(|patch| self.order(patch, self.job_for(patch, view)))
            .collect();
        self.send(list);
        for arrival in self.await_arrivals(crashes) {
            self.received += 1;
            if let Product::Tile(measured, graphics) = arrival.product
                && (self.tree.tile(arrival.ticket.patch).is_none()
                    || self.tree.has_scaffold(arrival.ticket.patch))
            {
                if let Some(uploads) = &mut self.uploads {
                    uploads.add(&measured.tile, graphics);
                }
                stock.insert(arrival.ticket.patch, measured.tile);
            }
        }
    }

    /// The median microseconds of many whole selections, each from the roots.
    pub fn time_selection(&self, view: &View) -> f64 {
        let mut selection = Selection::default();
        let mut times = Vec::new();
        for _ in 0..TIMED_SELECTIONS {
            let began = Instant::now();
            self.tree
                .select(std::hint::black_box(view), self.rules(), &mut selection);
            std::hint::black_box(&selection);
            times.push(began.elapsed());
        }
        times.sort_unstable();
        times[TIMED_SELECTIONS / 2].as_nanos() as f64 / 1000.0
    }
}
