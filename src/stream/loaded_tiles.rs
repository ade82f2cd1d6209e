//! The loaded terrain tiles: the quadtree, and the records that must change whenever it does.

use std::{collections::BTreeMap, sync::Arc};

use crossbeam_channel::{Receiver, TryRecvError};

use super::{
    Upload,
    retry_queue::{Retry, RetryQueue},
    scene_loader::{SceneLoader, TerrainArrival},
    scheduler::{Residency, Scheduler},
    tile_loader::{Job, LoadResult},
    uploads::{Stitched, Uploads},
};
use crate::{
    geodesy::Patch,
    quadtree::{BoundedTile, Planet, Quadtree, Selection},
    terrain::{Graphics, ImageryGraphics, Tile},
};

const MAX_STITCHED_PER_TASK: usize = 24;

pub struct LoadedTiles {
    tree: Quadtree,
    residency: Residency<Patch>,
    retries: RetryQueue,
    /// `None` when nothing will be drawn.
    uploads: Option<Uploads>,
    /// A worker's copy of the tree with a new exaggeration. The tree must not change until it arrives.
    exaggerating: Option<Receiver<Quadtree>>,
    stitching: Option<Receiver<Vec<Stitched>>>,
}

impl LoadedTiles {
    pub fn new(planet: Planet) -> Self {
        Self {
            tree: Quadtree::new(planet),
            residency: Residency::default(),
            retries: RetryQueue::default(),
            uploads: None,
            exaggerating: None,
            stitching: None,
        }
    }

    pub fn tree(&self) -> &Quadtree {
        &self.tree
    }

    pub fn retries(&self) -> &RetryQueue {
        &self.retries
    }

    /// The queued retries of the tiles that are used in this frame.
    pub fn retries_in_use(&self) -> impl Iterator<Item = (Patch, &Retry)> {
        let retries = self.retries.iter();
        retries.filter(|(patch, _)| self.residency.is_in_use(*patch))
    }

    /// Starts a new frame, in which the tiles of `selection` are safe from eviction.
    pub fn begin_frame(&mut self, selection: &Selection) {
        self.residency.begin_frame();
        self.mark_used(selection);
    }

    /// Keeps the tiles of `selection` from eviction for the rest of this frame.
    pub fn mark_used(&mut self, selection: &Selection) {
        self.residency.mark_used(&selection.descended);
    }

    pub fn enable_uploads(&mut self) {
        self.uploads = Some(Uploads::default());
    }

    pub fn has_uploads_enabled(&self) -> bool {
        self.uploads.is_some()
    }

    pub fn take_uploads(&mut self) -> BTreeMap<Patch, Upload> {
        match &mut self.uploads {
            Some(uploads) => std::mem::take(&mut uploads.pending),
            None => BTreeMap::new(),
        }
    }

    pub fn queue_upload(&mut self, tile: &Tile, graphics: Graphics) {
        if let Some(uploads) = &mut self.uploads {
            uploads.add(tile, graphics);
        }
    }

    /// Applies the result of a finished job.
    pub fn accept(&mut self, arrival: TerrainArrival) {
        let TerrainArrival { patch, job, result } = arrival;
        match result {
            Ok(LoadResult::Tile(measured, graphics)) => self.accept_tile(job, measured, graphics),
            Ok(LoadResult::Imagery(measured, imagery_graphics)) => {
                self.accept_imagery(measured, imagery_graphics)
            }
            Err(error) => self.retries.note_failure(patch, job, &error),
        }
    }

    fn accept_tile(&mut self, job: Job, measured: BoundedTile, graphics: Graphics) {
        let patch = measured.tile.patch;
        let is_temporary = matches!(job, Job::Placeholder | Job::FillTile);
        if is_temporary && self.tree.tile(patch).is_some() {
            return;
        }
        let Some(tile) = self.insert(measured) else {
            return;
        };
        match job {
            Job::Placeholder => self.retries.add(patch, Job::Full),
            _ => self.retries.note_arrival(&tile),
        }
        self.queue_upload(&tile, graphics);
    }

    fn accept_imagery(&mut self, measured: BoundedTile, imagery_graphics: ImageryGraphics) {
        let has_same_mesh = self
            .tree
            .tile(measured.tile.patch)
            .is_some_and(|current| Arc::ptr_eq(&current.surface, &measured.tile.surface));
        if !has_same_mesh {
            return;
        }
        let Some(tile) = self.insert(measured) else {
            return;
        };
        self.retries.note_arrival(&tile);
        if let Some(uploads) = &mut self.uploads {
            uploads.replace_imagery(tile.patch, imagery_graphics);
        }
    }

    /// Adds or replaces a tile. Returns `None` if its parent has been evicted meanwhile.
    pub fn insert(&mut self, measured: BoundedTile) -> Option<Arc<Tile>> {
        let tile = measured.tile.clone();
        let orphans = self.tree.insert(measured).ok()?;
        self.forget(orphans);
        self.residency.insert(tile.patch);
        Some(tile)
    }

    /// Drops the records of tiles that have left the tree.
    pub fn forget(&mut self, tiles: Vec<Arc<Tile>>) {
        for tile in tiles {
            self.residency.remove(tile.patch);
            self.retries.forget(tile.patch);
            if let Some(uploads) = &mut self.uploads {
                uploads.remove(tile.patch);
            }
        }
    }

    /// Evicts up to `max_groups` groups of unused siblings, while the tree holds more than `max_bytes`.
    /// Returns whether any tile was evicted.
    pub fn evict(&mut self, max_groups: usize, max_bytes: usize) -> bool {
        let loaded_before = self.tree.loaded();
        for _ in 0..max_groups {
            if self.tree.bytes() <= max_bytes || self.is_exaggerating() {
                break;
            }
            let Some(parent) = self.residency.take_oldest() else {
                break;
            };
            let removed = self.tree.remove_under(parent);
            self.forget(removed);
        }
        self.tree.loaded() < loaded_before
    }

    /// Queues new imagery for every tile.
    pub fn reload_imagery(&mut self) {
        for tile in self.tree.tiles() {
            self.retries.add(tile.patch, Job::Imagery);
        }
    }

    /// Starts afresh on `planet`. Returns the old tree, which is too slow to drop in a frame.
    pub fn reset(&mut self, planet: Planet) -> Quadtree {
        self.forget(self.tree.tiles());
        let old = std::mem::replace(self, Self::new(planet));
        self.uploads = old.uploads;
        old.tree
    }

    /// Empties the tree, but keeps the uploads and retries of its tiles. The caller must insert or forget each one.
    pub fn take_tiles(&mut self) -> Vec<Arc<Tile>> {
        let tiles = self.tree.tiles();
        self.tree = Quadtree::new(self.tree.planet());
        self.residency = Residency::default();
        tiles
    }

    pub fn is_exaggerating(&self) -> bool {
        self.exaggerating.is_some()
    }

    /// Changes the exaggeration on this thread.
    pub fn exaggerate_now(&mut self, exaggeration: f64) {
        if self.tree.planet().exaggeration != exaggeration {
            self.tree = self.tree.exaggerated(exaggeration);
        }
    }

    /// Has a worker recompute every bound for a new exaggeration. The old tree is drawn meanwhile.
    pub fn begin_exaggerating(&mut self, exaggeration: f64, scheduler: &Scheduler<SceneLoader>) {
        if !self.is_exaggerating() && self.tree.planet().exaggeration != exaggeration {
            let tree = self.tree.clone();
            self.exaggerating = Some(scheduler.spawn_task(move || tree.exaggerated(exaggeration)));
        }
    }

    /// Adopts the worker's tree if it is ready. Returns whether the work has ended.
    pub fn finish_exaggerating(&mut self, scheduler: &Scheduler<SceneLoader>) -> bool {
        match self.exaggerating.as_ref().map(Receiver::try_recv) {
            None | Some(Err(TryRecvError::Empty)) => return false,
            Some(Err(TryRecvError::Disconnected)) => {}
            Some(Ok(tree)) => {
                let old = std::mem::replace(&mut self.tree, tree);
                scheduler.spawn_task(move || drop(old));
            }
        }
        self.exaggerating = None;
        true
    }

    /// Collects the last batch of stitched textures, and gives a worker the next batch.
    pub fn stitch(&mut self, scheduler: &Scheduler<SceneLoader>) {
        let Some(uploads) = &mut self.uploads else {
            return;
        };
        match self.stitching.as_ref().map(Receiver::try_recv) {
            Some(Err(TryRecvError::Empty)) => return,
            Some(Ok(stitched)) => uploads.finish_stitching(&self.tree, stitched),
            Some(Err(TryRecvError::Disconnected)) | None => {}
        }
        self.stitching = uploads.has_unstitched().then(|| {
            let work = uploads.take_stitching(&self.tree, MAX_STITCHED_PER_TASK);
            scheduler.spawn_task(work)
        });
    }

    /// Stitches every tile on this thread.
    pub fn stitch_now(&mut self) {
        if let Some(uploads) = &mut self.uploads {
            let work = uploads.take_stitching(&self.tree, usize::MAX);
            uploads.finish_stitching(&self.tree, work());
        }
    }
}
