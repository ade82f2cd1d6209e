//! Runs the steps of streaming in order, once a frame.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

use super::{
    TilesetOptions, Upload,
    current_selection::CurrentSelection,
    detail::{Adjustment, memory_demand},
    loaded_tiles::LoadedTiles,
    memory_shares::{MemoryUse, eviction_thresholds, share_beside},
    model_streamer::ModelStreamer,
    planning::RequestPlanner,
    preloader::{PreloadContext, Preloader},
    revision::Revision,
    scene_loader::{SceneArrival, SceneLoader, SceneRequest},
    scheduler::{Scheduler, StaleJobs, Wake},
    settle::{Settled, Settler},
    status::{Status, StatusTracker},
};
use crate::{
    cull::{View, Visibility},
    format::credit::Credit,
    geodesy::Patch,
    io::RetryPolicy,
    layer::{Stack, sources::embedded::FIRST_INSET_LEVEL},
    models::{ModelGraphics, ModelKey, ModelView},
    quadtree::{Culling, Planet, Quadtree, Selection, SelectionOptions},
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
/// Models wait while a missing terrain tile is this many times too coarse: it may be a ridge that hides them.
const COARSE_TERRAIN_EXCESS: f64 = 4.0;

/// Keeps the terrain quadtree and the models loaded for a view.
pub struct Streamer {
    pub tileset_options: TilesetOptions,
    /// Where the camera is flying to. Its tiles load along with the current view's.
    pub destination: Option<View>,
    stack: Arc<Stack>,
    /// Set in a window, which preloads and retries for ever.
    wake: Option<Wake>,
    tiles: LoadedTiles,
    current: CurrentSelection,
    models: ModelStreamer,
    scheduler: Scheduler<SceneLoader>,
    preloader: Preloader,
    status: StatusTracker,
    revision: Revision,
    is_evicting: bool,
}

fn start_scheduler(
    stack: &Arc<Stack>,
    wake: Option<&Wake>,
    is_drawn: bool,
) -> Scheduler<SceneLoader> {
    let loader = |retry_policy| SceneLoader::new(stack.clone(), retry_policy, is_drawn);
    match wake {
        Some(wake) => Scheduler::start(loader(WINDOW_RETRIES), StaleJobs::Cancel, wake.clone()),
        None => Scheduler::start(loader(COMMAND_RETRIES), StaleJobs::Finish, Arc::new(|| {})),
    }
}

impl Streamer {
    /// A streamer for a command, which calls [`Self::settle`].
    pub fn new(stack: Arc<Stack>, tileset_options: TilesetOptions) -> Self {
        let mut models = ModelStreamer::default();
        models.set_stack(&stack, true);
        Self {
            models,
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
        self.models.enable_uploads();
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
        let mut lines = self
            .stack
            .credits(|inset| near.iter().any(|region| region.overlaps(inset)));
        let holders = Vec::from_iter(self.models.copyrights());
        if !holders.is_empty() {
            lines.insert(
                0,
                vec![Credit {
                    text: holders.join("; "),
                    link: None,
                }],
            );
        }
        lines
    }

    pub fn models(&self) -> &ModelStreamer {
        &self.models
    }

    /// The terrain's finished culling tests for this frame.
    pub fn visibility(&self) -> &Visibility {
        self.current.visibility()
    }

    /// The memory of all loaded tiles, GPU included.
    pub fn bytes(&self) -> usize {
        self.tree().bytes() + self.models.tree().bytes()
    }

    /// As [`Self::take_uploads`], for models. `None` marks a tile that has gone.
    pub fn take_model_uploads(&mut self) -> BTreeMap<ModelKey, Option<ModelGraphics>> {
        self.models.take_uploads()
    }

    /// The options, with only the memory that the models leave.
    fn terrain_options(&self) -> TilesetOptions {
        let memory = share_beside(self.models.demand(), self.tileset_options.memory);
        TilesetOptions {
            memory,
            ..self.tileset_options
        }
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
            || self.models.adjustment() != Adjustment::None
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
        let has_same_ground = old.has_same_ground(&self.stack);
        self.models.set_stack(&self.stack, has_same_ground);
        if !has_same_ground {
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
            self.models.view_changed();
        }
        self.receive_tiles(seconds.max(MIN_FRAME_SECONDS) * RECEIVE_SHARE);
        self.select(view);
        self.select_models(view);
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
            match arrival.into() {
                SceneArrival::Terrain(arrival) => self.tiles.accept(arrival),
                SceneArrival::Model(key, result) => self.models.accept(key, result),
            }
            self.tiles_changed();
            upload_seconds += UPLOAD_SECONDS;
        }
    }

    fn select(&mut self, view: &View) {
        let options = self.terrain_options();
        self.current.update(&mut self.tiles, view, &options);
        if self.current.adjustment() != Adjustment::None {
            self.revision.increment();
        }
    }

    fn select_models(&mut self, view: &View) {
        if self.models.tree().is_empty() {
            return;
        }
        let limit = share_beside(memory_demand(self.selection()), self.tileset_options.memory);
        let view = ModelView {
            view,
            visibility: self.current.visibility(),
            max_screen_error: self.tileset_options.max_model_error,
            exaggeration: self.tiles.tree().planet().exaggeration,
        };
        self.models.select(view, limit);
        if self.models.adjustment() != Adjustment::None {
            self.revision.increment();
        }
    }

    fn look_ahead(&mut self, view: &View, seconds: f64) {
        if self.is_live() {
            let options = self.terrain_options();
            let context = PreloadContext::new(&self.stack, &options, &self.current);
            self.preloader
                .look_ahead(&context, &mut self.tiles, &self.scheduler, view, seconds);
        }
    }

    /// The bytes above which terrain, then models, are evicted.
    fn eviction_thresholds(&self) -> [usize; 2] {
        let tree = self.tree();
        let terrain = MemoryUse {
            bytes: tree.bytes(),
            tiles: tree.loaded(),
            demand: memory_demand(self.selection()),
        };
        let tree = self.models.tree();
        let models = MemoryUse {
            bytes: tree.bytes(),
            tiles: tree.loaded(),
            demand: self.models.demand(),
        };
        eviction_thresholds(terrain, models, self.tileset_options.memory)
    }

    fn evict(&mut self) {
        let [of_terrain, of_models] = self.eviction_thresholds();
        self.is_evicting = self.tiles.evict(MAX_EVICTIONS_PER_FRAME, of_terrain)
            | self.models.evict(MAX_EVICTIONS_PER_FRAME, of_models);
    }

    fn update_status(&mut self) {
        let notes = self.scheduler.notes();
        self.status.update(
            &self.stack,
            &self.tiles,
            &self.current,
            &self.models,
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

    fn requests_in_view(&self, view: &View) -> Vec<SceneRequest> {
        let planner = self.planner(view);
        let mut requests = planner.placeholders();
        if self.current.adjustment() != Adjustment::Coarser {
            requests.extend(planner.missing_tiles());
        }
        self.add_model_requests(view, &mut requests);
        requests.extend(planner.retries());
        requests.extend(self.models.retries());
        requests
    }

    /// Puts each missing model tile after the terrain tiles whose screen error is further over its maximum.
    fn add_model_requests(&self, view: &View, requests: &mut Vec<SceneRequest>) {
        // A missing tile's urgency is of its own error. Its parent is on view, with twice that.
        let excess_per_urgency = 2.0 * view.focal / self.rules().max_screen_error;
        let wanted = &self.selection().wanted;
        let more_urgent = |excess: f64| {
            wanted.partition_point(|want| f64::from(want.urgency) * excess_per_urgency > excess)
        };
        if self.tileset_options.culling == Culling::Terrain
            && more_urgent(COARSE_TERRAIN_EXCESS) > 0
        {
            return;
        }
        for (number, (excess, request)) in self.models.missing_tiles().into_iter().enumerate() {
            requests.insert((more_urgent(excess) + number).min(requests.len()), request);
        }
    }

    fn send_requests(&mut self, view: &View) {
        let mut requests = self.requests_in_view(view);
        let options = self.terrain_options();
        let context = PreloadContext::new(&self.stack, &options, &self.current);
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
        let began = Instant::now();
        let options = self.terrain_options();
        let mut settled = self.settle_terrain(view, &progress);
        self.settle_models(view, &progress);
        if self.terrain_options() != options && self.bytes() > options.memory {
            settled = self.settle_terrain(view, &progress);
            self.settle_models(view, &progress);
        }
        let mut errors = self.models.failures().map(|(_, error)| error);
        settled.failed += self.models.selection().failed.len();
        settled.first_error = settled.first_error.or(errors.next().cloned());
        settled.layer_warnings.extend(self.models.warnings());
        settled.time = began.elapsed();
        settled
    }

    fn settle_terrain(&mut self, view: &View, progress: impl Fn(usize, usize)) -> Settled {
        let settler = Settler {
            stack: &self.stack,
            tileset_options: &self.terrain_options(),
            view,
            tiles: &mut self.tiles,
            current: &mut self.current,
            scheduler: &mut self.scheduler,
            unbuilt: BTreeMap::new(),
        };
        settler.run(progress)
    }

    /// The terrain must have settled, so that no tile that it hides is requested.
    fn settle_models(&mut self, view: &View, progress: impl Fn(usize, usize)) {
        self.models.view_changed();
        loop {
            self.select_models(view);
            let room = self
                .tileset_options
                .memory
                .saturating_sub(self.tree().bytes());
            self.models.evict(usize::MAX, room);
            let requests: Vec<_> = self
                .models
                .missing_tiles()
                .into_iter()
                .map(|(_, request)| request)
                .collect();
            if requests.is_empty() && self.models.adjustment() == Adjustment::None {
                return;
            } else if requests.is_empty() {
                continue;
            }
            progress(self.scheduler.received() as usize, requests.len());
            self.scheduler.request(requests, self.tiles.tree().planet());
            // A terrain tile that arrives now is one that the view turned out not to need.
            for arrival in self.scheduler.wait_for_arrivals() {
                if let SceneArrival::Model(key, result) = arrival.into() {
                    self.models.accept(key, result);
                }
            }
        }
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
