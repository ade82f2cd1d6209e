//! The frame's side of streaming: it owns the tree, selects, takes in tiles and says what to load next.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

use crossbeam_channel::{Receiver, TryRecvError};

use super::{
    Criteria, Upload,
    amends::Amends,
    detail::{Adjustment, Detail},
    dispatcher::{Dispatch, Wake},
    job::Workshop,
    lookahead::Lookahead,
    memory,
    order::{Arrival, Job, Notes, Product, Stitched, Ticket},
    residency::Residency,
    status::Status,
    uploads::Uploads,
};
use crate::{
    cull::View,
    format::credit::Credit,
    geodesy::Patch,
    io::Patience,
    layer::{Stack, embedded::FIRST_INSET_LEVEL},
    quadtree::{Measured, Planet, Quadtree, Rules, Selection},
    terrain::Tile,
};

/// A command waits for every tile. A window soon makes do with what it has, and tries again later.
const COMMAND_PATIENCE: Patience = Patience::of(14);
const WINDOW_PATIENCE: Patience = Patience {
    attempts: 3,
    time: Duration::from_secs(2),
};
/// Taking tiles in may use this share of a frame's time, each being charged for its upload to the renderer too.
const INTAKE_SHARE: f64 = 1.0 / 50.0;
const UPLOAD_SECONDS: f64 = 60e-6;
const SHORTEST_FRAME: f64 = 1.0 / 60.0;
/// Families evicted, and tiles stitched, at a time.
const MOST_EVICTED: usize = 3;
const MOST_STITCHED: usize = 24;

pub struct Streamer {
    pub criteria: Criteria,
    /// Where the camera is flying to; its tiles load along with the present view's.
    pub destination: Option<View>,
    pub(super) stack: Arc<Stack>,
    pub(super) tree: Quadtree,
    pub(super) selection: Selection,
    pub(super) detail: Detail,
    pub(super) residency: Residency,
    /// `None` when nothing will be drawn.
    pub(super) uploads: Option<Uploads>,
    pub(super) dispatch: Dispatch,
    pub(super) received: u64,
    pub(super) notes: Notes,
    /// Set in a window, which loads ahead and retries for ever.
    pub(super) wake: Option<Wake>,
    pub(super) amends: Amends,
    pub(super) lookahead: Lookahead,
    pub(super) at_destination: Selection,
    pub(super) spare: Vec<Patch>,
    pub(super) last_orders: (Vec<Ticket>, u64),
    pub(super) exaggerating: Option<Receiver<Quadtree>>,
    stitching: Option<Receiver<Vec<Stitched>>>,
    pub(super) adjustment: Adjustment,
    is_evicting: bool,

    pub(super) status: Status,
    /// The view and the criteria of the last frame.
    pub(super) aim: Option<(View, Criteria)>,
    /// When the view began to lack tiles, while it does.
    pub(super) waiting_since: Option<Instant>,
    pub(super) last_wait: Duration,
    /// Goes up whenever the selection may have changed.
    pub(super) revision: u64,
    /// As the frame began.
    pub(super) revision_before: u64,
    /// The revision for which the remarks were made, and when.
    pub(super) remarked: Option<(u64, Instant)>,
    select_time: Duration,
}

fn start_dispatch(stack: &Arc<Stack>, wake: Option<&Wake>, is_drawn: bool) -> Dispatch {
    let patience = if wake.is_some() {
        WINDOW_PATIENCE
    } else {
        COMMAND_PATIENCE
    };
    let silent: Wake = Arc::new(|| {});
    Dispatch::start(
        Workshop::new(stack.clone(), patience, is_drawn),
        wake.is_some(),
        wake.cloned().unwrap_or(silent),
    )
}

impl Streamer {
    /// For a command, which calls [`Self::settle`].
    pub fn new(stack: Arc<Stack>, criteria: Criteria) -> Self {
        Self::waking(stack, criteria, None)
    }

    fn waking(stack: Arc<Stack>, criteria: Criteria, wake: Option<Wake>) -> Self {
        Self {
            criteria,
            destination: None,
            tree: Quadtree::new(Planet::earth(criteria.exaggeration, stack.splitting())),
            selection: Selection::default(),
            detail: Detail::default(),
            residency: Residency::default(),
            uploads: None,
            dispatch: start_dispatch(&stack, wake.as_ref(), false),
            received: 0,
            notes: Notes::default(),
            stack,
            wake,
            amends: Amends::default(),
            lookahead: Lookahead::default(),
            at_destination: Selection::default(),
            spare: Vec::new(),
            last_orders: Default::default(),
            exaggerating: None,
            stitching: None,
            adjustment: Adjustment::None,
            is_evicting: false,
            status: Status::default(),
            aim: None,
            waiting_since: None,
            last_wait: Duration::ZERO,
            revision: 0,
            revision_before: 0,
            remarked: None,
            select_time: Duration::ZERO,
        }
    }

    /// Keeps each tile's graphics for a renderer to take.
    pub fn for_drawing(mut self) -> Self {
        self.uploads = Some(Uploads::default());
        self.restart_dispatch();
        self
    }

    /// For a window, which calls [`Self::update`] every frame. `wake` is called when there is a reason for one.
    pub fn go_live(&mut self, wake: impl Fn() + Send + Sync + 'static) {
        self.wake = Some(Arc::new(wake));
        self.restart_dispatch();
    }

    /// Whether it serves a window's frames, and not a command.
    pub fn is_live(&self) -> bool {
        self.wake.is_some()
    }

    fn restart_dispatch(&mut self) {
        self.dispatch = start_dispatch(&self.stack, self.wake.as_ref(), self.uploads.is_some());
        self.received = 0;
        self.notes = Notes::default();
        self.last_orders = Default::default();
        self.lookahead = Lookahead::default();
    }

    pub fn stack(&self) -> &Arc<Stack> {
        &self.stack
    }

    /// A line for each body of data that may be on screen.
    pub fn credits(&self) -> Vec<Vec<Credit>> {
        let descended = self.selection.descended.iter();
        let near: Vec<_> = descended
            .filter(|patch| patch.level() + 1 == FIRST_INSET_LEVEL)
            .map(|patch| patch.region())
            .collect();
        self.stack
            .credits(|inset| near.iter().any(|region| region.overlaps(inset)))
    }

    pub fn tree(&self) -> &Quadtree {
        &self.tree
    }

    pub fn selection(&self) -> &Selection {
        &self.selection
    }

    pub fn rules(&self) -> Rules {
        self.detail.rules(&self.criteria)
    }

    pub fn status(&self) -> &Status {
        &self.status
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn select_time(&self) -> Duration {
        self.select_time
    }

    /// Whether it needs another frame, even if nothing moves and nothing more arrives.
    pub fn is_busy(&self) -> bool {
        self.adjustment != Adjustment::None
            || self.revision != self.revision_before
            || self.is_evicting
            || !self.dispatch.arrivals.is_empty()
            || self.is_live() && self.lookahead.is_pending()
    }

    /// Everything that the selection draws is among these, or among those taken before.
    pub fn take_uploads(&mut self) -> BTreeMap<Patch, Upload> {
        self.uploads
            .as_mut()
            .map(|uploads| std::mem::take(&mut uploads.pending))
            .unwrap_or_default()
    }

    /// Changes the layers. If only the colours differ, the meshes stay and are draped again.
    pub fn set_stack(&mut self, stack: Arc<Stack>) {
        let old = std::mem::replace(&mut self.stack, stack);
        self.revision += 1;
        self.aim = None;
        if old.has_same_ground(&self.stack) {
            let recoloured = if old.has_same_colours(&self.stack) {
                Vec::new()
            } else {
                self.tree.tiles()
            };
            for tile in recoloured {
                self.amends.add(tile.patch, Job::Drape);
            }
            return self.restart_dispatch();
        }
        self.forget(self.tree.tiles());
        let fresh = Self::waking(self.stack.clone(), self.criteria, self.wake.clone());
        let old = std::mem::replace(self, fresh);
        self.uploads = old.uploads;
        self.revision = old.revision;
        self.restart_dispatch();
        let old_tree = old.tree;
        self.dispatch.chore(move || drop(old_tree));
    }

    /// One frame's work. `seconds` is how long the last frame took.
    pub fn update(&mut self, view: &View, seconds: f64) {
        let _span = tracing::debug_span!("stream").entered();
        self.revision_before = self.revision;
        self.note_aim(view);
        self.finish_exaggerating();
        self.take_in_for(seconds.max(SHORTEST_FRAME) * INTAKE_SHARE);
        self.adjustment = self.survey(view);
        self.look_ahead(view, seconds);
        let loaded = self.tree.loaded();
        let worth_keeping = memory::worth_keeping(&self.selection, &self.tree, &self.criteria);
        self.evict(MOST_EVICTED, worth_keeping);
        self.is_evicting = self.tree.loaded() < loaded;
        self.begin_exaggerating();
        self.stitch();

        let mut list = self.orders_in_sight(view);
        self.status.loading = self.selection.wanted.len();
        self.add_amends(&mut list);
        self.add_destination(view, &mut list);
        self.add_spares(view, &mut list);
        self.send(list);
        self.report();
    }

    fn note_aim(&mut self, view: &View) {
        if self.aim != Some((*view, self.criteria)) {
            self.aim = Some((*view, self.criteria));
            self.revision += 1;
            self.lookahead.tiles_changed();
        }
    }

    /// Selects for a view, and adjusts the detail for the next time.
    pub(super) fn survey(&mut self, view: &View) -> Adjustment {
        let began = Instant::now();
        self.tree.select(view, self.rules(), &mut self.selection);
        self.select_time = began.elapsed();
        self.residency.begin_round();
        self.residency.keep(&self.selection);
        let adjustment = self
            .detail
            .adjust(&self.tree, view, &self.criteria, &self.selection);
        self.revision += u64::from(adjustment != Adjustment::None);
        adjustment
    }

    fn take_in_for(&mut self, seconds: f64) {
        let _span = tracing::debug_span!("take in").entered();
        let began = Instant::now();
        let mut charged = 0.0;
        while self.exaggerating.is_none()
            && began.elapsed().as_secs_f64() + charged < seconds
            && let Ok(arrival) = self.dispatch.arrivals.try_recv()
        {
            self.take_in(arrival);
            charged += UPLOAD_SECONDS;
        }
    }

    pub(super) fn take_in(
        &mut self,
        Arrival {
            ticket,
            product,
            notes,
        }: Arrival,
    ) {
        let Ticket { patch, job } = ticket;
        self.received += 1;
        self.revision += 1;
        self.lookahead.tiles_changed();
        if let Some(notes) = notes {
            self.notes = notes;
        }
        let present = self.tree.tile(patch).cloned();
        match product {
            Product::Tile(..)
                if matches!(job, Job::Placeholder | Job::Scaffold) && present.is_some() => {}
            Product::Tile(measured, graphics) => {
                let Some(tile) = self.insert(measured) else {
                    return;
                };
                match job {
                    Job::Placeholder => self.amends.add(patch, Job::Whole),
                    _ => self.amends.note_arrival(&tile),
                }
                if let Some(uploads) = &mut self.uploads {
                    uploads.add(&tile, graphics);
                }
            }
            Product::Draped(measured, cover) => {
                let is_same_ground = present
                    .is_some_and(|present| Arc::ptr_eq(&present.surface, &measured.tile.surface));
                let Some(tile) = is_same_ground.then(|| self.insert(measured)).flatten() else {
                    return;
                };
                self.amends.note_arrival(&tile);
                if let Some(uploads) = &mut self.uploads {
                    uploads.redrape(patch, cover);
                }
            }
            Product::Failed(fault) => self.amends.note_failure(patch, job, &fault),
        }
    }

    /// `None` if its parent has gone meanwhile.
    pub(super) fn insert(&mut self, measured: Measured) -> Option<Arc<Tile>> {
        let tile = measured.tile.clone();

        let orphans = self.tree.insert(measured).ok()?;
        self.forget(orphans);
        self.residency.admit(tile.patch);
        Some(tile)
    }

    pub(super) fn forget(&mut self, tiles: Vec<Arc<Tile>>) {
        for tile in tiles {
            self.residency.forget(tile.patch);
            self.amends.forget(tile.patch);
            if let Some(uploads) = &mut self.uploads {
                uploads.remove(tile.patch);
            }
        }
    }

    /// Removes up to `most` families that no view needs, while the tree has more than `bytes`.
    pub(super) fn evict(&mut self, most: usize, bytes: usize) {
        for _ in 0..most {
            if self.tree.bytes() <= bytes || self.exaggerating.is_some() {
                return;
            }
            let Some(parent) = self.residency.take_oldest() else {
                return;
            };
            let removed = self.tree.remove_under(parent);
            self.forget(removed);
        }
    }

    /// Every bound changes with the exaggeration. The old tree is drawn, at its own, until a worker has made the new.
    /// It is left alone meanwhile, or the new one would lack its changes.
    fn begin_exaggerating(&mut self) {
        let exaggeration = self.criteria.exaggeration;
        if self.exaggerating.is_none() && self.tree.planet().exaggeration != exaggeration {
            let tree = self.tree.clone();
            self.exaggerating = Some(self.dispatch.chore(move || tree.exaggerated(exaggeration)));
        }
    }

    fn finish_exaggerating(&mut self) {
        match self.exaggerating.as_ref().map(Receiver::try_recv) {
            None | Some(Err(TryRecvError::Empty)) => return,
            Some(Err(TryRecvError::Disconnected)) => {}
            Some(Ok(tree)) => {
                let old = std::mem::replace(&mut self.tree, tree);
                self.dispatch.chore(move || drop(old));
            }
        }
        self.exaggerating = None;
        self.revision += 1;
        self.lookahead.tiles_changed();
    }

    fn stitch(&mut self) {
        let Some(uploads) = &mut self.uploads else {
            return;
        };
        match self.stitching.as_ref().map(Receiver::try_recv) {
            Some(Err(TryRecvError::Empty)) => return,
            Some(Ok(stitched)) => uploads.finish_stitching(&self.tree, stitched),
            Some(Err(TryRecvError::Disconnected)) | None => {}
        }
        let work = uploads
            .has_unstitched()
            .then(|| uploads.take_stitching(&self.tree, MOST_STITCHED));
        self.stitching = work.map(|work| self.dispatch.chore(work));
    }
}
