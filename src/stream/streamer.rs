//! Runs the steps of streaming in order, once a frame.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

use super::{
    TilesetOptions, Upload,
    current_selection::CurrentSelection,
    detail::{Adjustment, memory_budget, memory_demand},
    loaded_tiles::LoadedTiles,
    planning::{RequestPlanner, TerrainRequest},
    preloader::{PreloadContext, Preloader},
    revision::Revision,
    scheduler::{Scheduler, StaleJobs, Wake},
    settle::{Settled, Settler},
    status::{Status, StatusTracker},
    tile_loader::TileLoader,
};
use crate::{
    cull::View,
    format::credit::Credit,
    geodesy::Patch,
    io::RetryPolicy,
    layer::{Stack, sources::embedded::FIRST_INSET_LEVEL},
    quadtree::{Planet, Quadtree, Selection, SelectionOptions},
};

/// A command waits for every tile. A window soon shows what it has, and retries later.
const COMMAND_RETRIES: RetryPolicy = RetryPolicy::of(14);
const WINDOW_RETRIES: RetryPolicy = RetryPolicy {
    attempts: 3,
    time: Duration::from_secs(2),
};
/// The share of a frame's time that may be spent on receiving tiles.
const RECEIVE_SHARE: f64 = 1.0 / 50.0;
/// The estimated cost of uploading one tile, which counts towards that share.
const UPLOAD_SECONDS: f64 = 60e-6;
const MIN_FRAME_SECONDS: f64 = 1.0 / 60.0;
/// Groups of siblings evicted in one frame.
const MAX_EVICTIONS_PER_FRAME: usize = 3;
const TIMED_SELECTIONS: usize = 301;

/// Keeps the terrain quadtree loaded for a view.
pub struct Streamer {
    pub tileset_options: TilesetOptions,
    /// Where the camera is flying to. Its tiles load along with the current view's.
    pub destination: Option<View>,
    stack: Arc<Stack>,
    /// Set in a window, which preloads and retries for ever.
    wake: Option<Wake>,
    tiles: LoadedTiles,
    current: CurrentSelection,
    scheduler: Scheduler<TileLoader>,
    preloader: Preloader,
    status: StatusTracker,
    revision: Revision,
    is_evicting: bool,
}

fn start_scheduler(
    stack: &Arc<Stack>,
    wake: Option<&Wake>,
    is_drawn: bool,
) -> Scheduler<TileLoader> {
    let loader = |retry_policy| TileLoader::new(stack.clone(), retry_policy, is_drawn);
    match wake {
        Some(wake) => Scheduler::start(loader(WINDOW_RETRIES), StaleJobs::Cancel, wake.clone()),
        None => Scheduler::start(loader(COMMAND_RETRIES), StaleJobs::Finish, Arc::new(|| {})),
    }
}

impl Streamer {
    /// A streamer for a command, which calls [`Self::settle`].
    pub fn new(stack: Arc<Stack>, tileset_options: TilesetOptions) -> Self {
        Self {
            tileset_options,
            destination: None,
            wake: None,
            tiles: LoadedTiles::new(Planet::earth(
                tileset_options.exaggeration,
                stack.splitting(),
            )),
            current: CurrentSelection::default(),
            scheduler: start_scheduler(&stack, None, false),
            preloader: Preloader::default(),
            status: StatusTracker::default(),
            revision: Revision::default(),
            is_evicting: false,
            stack,
        }
    }

    /// Keeps each tile's mesh and textures for [`Self::take_uploads`].
    pub fn for_drawing(mut self) -> Self {
        self.tiles.enable_uploads();
        self.restart_scheduler();
        self
    }

    /// Switches to a window's behaviour: call [`Self::update`] every frame. `wake` is called to ask for a frame.
    pub fn start_streaming(&mut self, wake: impl Fn() + Send + Sync + 'static) {
        self.wake = Some(Arc::new(wake));
        self.restart_scheduler();
    }

    fn is_live(&self) -> bool {
        self.wake.is_some()
    }

    fn restart_scheduler(&mut self) {
        let is_drawn = self.tiles.has_uploads_enabled();
        self.scheduler = start_scheduler(&self.stack, self.wake.as_ref(), is_drawn);
        self.preloader = Preloader::default();
    }

    pub fn stack(&self) -> &Arc<Stack> {
        &self.stack
    }

    /// One line of credits for each data set that may be on screen.
    pub fn credits(&self) -> Vec<Vec<Credit>> {
        let refined = self.selection().descended.iter();
        let near: Vec<_> = refined
            .filter(|patch| patch.level() + 1 == FIRST_INSET_LEVEL)
            .map(|patch| patch.region())
            .collect();
        self.stack
            .credits(|inset| near.iter().any(|region| region.overlaps(inset)))
    }

    pub fn tree(&self) -> &Quadtree {
        self.tiles.tree()
    }

    pub fn selection(&self) -> &Selection {
        self.current.selection()
    }

    pub fn rules(&self) -> SelectionOptions {
        self.current.rules(&self.tileset_options)
    }

    pub fn status(&self) -> &Status {
        self.status.status()
    }

    /// A number that rises whenever the selection may have changed.
    pub fn revision(&self) -> u64 {
        self.revision.number()
    }

    pub fn select_time(&self) -> Duration {
        self.current.select_time()
    }

    /// Whether another frame is needed, even if nothing moves and nothing more arrives.
    pub fn is_busy(&self) -> bool {
        self.current.adjustment() != Adjustment::None
            || self.revision.has_changed_this_frame()
            || self.is_evicting
            || self.scheduler.has_arrivals()
            || self.is_live() && self.preloader.is_pending()
    }

    /// The renderer's changes since the last call. With them it has every tile that the selection draws.
    pub fn take_uploads(&mut self) -> BTreeMap<Patch, Upload> {
        self.tiles.take_uploads()
    }

    /// Changes the layers. If only the imagery differs, the meshes are kept.
    pub fn set_stack(&mut self, stack: Arc<Stack>) {
        let old = std::mem::replace(&mut self.stack, stack);
        self.revision.invalidate();
        self.restart_scheduler();
        if !old.has_same_ground(&self.stack) {
            self.discard_tiles();
        } else if !old.has_same_colours(&self.stack) {
            self.tiles.reload_imagery();
        }
    }

    fn discard_tiles(&mut self) {
        let planet = Planet::earth(self.tileset_options.exaggeration, self.stack.splitting());
        let old_tree = self.tiles.reset(planet);
        self.scheduler.spawn_task(move || drop(old_tree));
        self.destination = None;
        self.current = CurrentSelection::default();
        self.status = StatusTracker::default();
    }

    /// Does one frame's work. `seconds` is the last frame's duration.
    pub fn update(&mut self, view: &View, seconds: f64) {
        let _span = tracing::debug_span!("stream").entered();
        if self.revision.begin_frame(view, &self.tileset_options) {
            self.preloader.invalidate();
        }
        self.receive_tiles(seconds.max(MIN_FRAME_SECONDS) * RECEIVE_SHARE);
        self.select(view);
        self.look_ahead(view, seconds);
        self.evict();
        self.tiles
            .begin_exaggerating(self.tileset_options.exaggeration, &self.scheduler);
        self.tiles.stitch(&self.scheduler);
        self.update_status();
        self.send_requests(view);
    }

    fn tiles_changed(&mut self) {
        self.revision.increment();
        self.preloader.invalidate();
    }

    fn receive_tiles(&mut self, max_seconds: f64) {
        let _span = tracing::debug_span!("receive").entered();
        if self.tiles.finish_exaggerating(&self.scheduler) {
            self.tiles_changed();
        }
        let began = Instant::now();
        let mut upload_seconds = 0.0;
        while !self.tiles.is_exaggerating()
            && began.elapsed().as_secs_f64() + upload_seconds < max_seconds
            && let Some(arrival) = self.scheduler.try_receive()
        {
            self.tiles.accept(arrival);
            self.tiles_changed();
            upload_seconds += UPLOAD_SECONDS;
        }
    }

    fn select(&mut self, view: &View) {
        self.current
            .update(&mut self.tiles, view, &self.tileset_options);
        if self.current.adjustment() != Adjustment::None {
            self.revision.increment();
        }
    }

    fn look_ahead(&mut self, view: &View, seconds: f64) {
        if self.is_live() {
            let context = PreloadContext::new(&self.stack, &self.tileset_options, &self.current);
            self.preloader
                .look_ahead(&context, &mut self.tiles, &self.scheduler, view, seconds);
        }
    }

    fn evict(&mut self) {
        let budget = memory_budget(self.tree(), &self.tileset_options);
        let threshold = budget.eviction_threshold(memory_demand(self.selection()));
        self.is_evicting = self.tiles.evict(MAX_EVICTIONS_PER_FRAME, threshold);
    }

    fn update_status(&mut self) {
        let notes = self.scheduler.notes();
        self.status.update(
            &self.stack,
            &self.tiles,
            &self.current,
            notes,
            &self.revision,
        );
    }

    fn planner<'a>(&'a self, view: &'a View) -> RequestPlanner<'a> {
        RequestPlanner {
            stack: &self.stack,
            tiles: &self.tiles,
            selection: self.selection(),
            view,
            rules: self.rules(),
        }
    }

    fn requests_in_view(&self, view: &View) -> Vec<TerrainRequest> {
        let planner = self.planner(view);
        let mut requests = planner.placeholders();
        if self.current.adjustment() != Adjustment::Coarser {
            requests.extend(planner.missing_tiles());
        }
        requests.extend(planner.retries());
        requests
    }

    fn send_requests(&mut self, view: &View) {
        let mut requests = self.requests_in_view(view);
        let context = PreloadContext::new(&self.stack, &self.tileset_options, &self.current);
        self.preloader
            .select_destination(&context, &mut self.tiles, self.destination);
        self.preloader
            .add_requests(&self.planner(view), &mut requests);
        self.scheduler.request(requests, self.tiles.tree().planet());
    }

    /// Blocks until every tile that `view` needs has loaded or failed.
    /// `progress` is told how many tiles have loaded, and how many more are known to be needed.
    pub fn settle(&mut self, view: &View, progress: impl Fn(usize, usize)) -> Settled {
        self.revision.increment();
        let settler = Settler {
            stack: &self.stack,
            tileset_options: &self.tileset_options,
            view,
            tiles: &mut self.tiles,
            current: &mut self.current,
            scheduler: &mut self.scheduler,
            unbuilt: BTreeMap::new(),
        };
        settler.run(progress)
    }

    /// The median time of many selections from the roots, in microseconds.
    pub fn time_selection(&self, view: &View) -> f64 {
        let mut selection = Selection::default();
        let mut times = Vec::new();
        for _ in 0..TIMED_SELECTIONS {
            let began = Instant::now();
            self.tree()
                .select(std::hint::black_box(view), self.rules(), &mut selection);
            std::hint::black_box(&selection);
            times.push(began.elapsed());
        }
        times.sort_unstable();
        times[TIMED_SELECTIONS / 2].as_nanos() as f64 / 1000.0
    }
}
