//! Turns a selection's missing tiles into requests for the scheduler.

use super::{
    loaded_tiles::LoadedTiles,
    scene_loader::{SceneKey, SceneRequest, SceneTile},
    scheduler::{Ticket, TileRequest},
    tile_loader::Job,
};
use crate::{
    cull::View,
    geodesy::Patch,
    layer::{Stack, source::Origin},
    quadtree::{Selection, SelectionOptions},
};

/// Everything that decides which requests a view makes.
pub struct RequestPlanner<'a> {
    pub stack: &'a Stack,
    pub tiles: &'a LoadedTiles,
    pub selection: &'a Selection,
    pub view: &'a View,
    pub rules: SelectionOptions,
}

impl RequestPlanner<'_> {
    /// The job for a missing tile. A fill tile saves a download when the view only needs the tile's descendants.
    pub fn job_for(&self, patch: Patch) -> Job {
        let tree = self.tiles.tree();
        let can_skip_download = tree.passes_through(patch, self.view, self.rules)
            && tree.tile(patch).is_none()
            && !self.stack.has_local_heights();
        if can_skip_download {
            Job::FillTile
        } else {
            Job::Full
        }
    }

    pub fn request(&self, patch: Patch, job: Job) -> SceneRequest {
        let base = match job {
            Job::Imagery => Some(patch),
            _ => patch.parent(),
        };
        TileRequest {
            ticket: Ticket {
                key: SceneKey::Terrain(patch),
                job,
            },
            base: base
                .and_then(|base| self.tiles.tree().tile(base))
                .cloned()
                .map(SceneTile::Terrain),
            is_preload: false,
            not_before: None,
        }
    }

    /// `None` if the tile is loaded, or is in the retry queue.
    pub fn request_if_missing(&self, patch: Patch) -> Option<SceneRequest> {
        let tree = self.tiles.tree();
        let is_missing = tree.tile(patch).is_none() || tree.has_fill_tile(patch);
        let queued_job = self.tiles.retries().job_for(patch);
        let is_queued = queued_job.is_some_and(|job| job != Job::Imagery);
        (is_missing && !is_queued).then(|| self.request(patch, self.job_for(patch)))
    }

    /// Requests for the selection's missing tiles, then for the descendants that it is sure to need next.
    pub fn missing_tiles(&self) -> Vec<SceneRequest> {
        let wanted = self.selection.wanted.iter();
        let mut patches: Vec<_> = wanted.map(|want| want.patch).collect();
        // The forecast saves round trips, so it is of no use for local or cached data.
        let uses_network = self.stack.client().has_asked_for_tiles();
        if uses_network && !patches.is_empty() && self.stack.allows_preloading() {
            let mut descendants = Vec::new();
            let tree = self.tiles.tree();
            tree.forecast(self.view, self.rules, self.selection, &mut descendants);
            patches.extend(descendants);
        }
        patches
            .into_iter()
            .filter_map(|patch| self.request_if_missing(patch))
            .collect()
    }

    /// Requests for root tiles of built-in data, which are shown until the user's layers have loaded.
    pub fn placeholders(&self) -> Vec<SceneRequest> {
        let has_user_layers =
            self.stack.has_origin(Origin::Remote) || self.stack.has_origin(Origin::Local);
        Patch::ROOTS
            .into_iter()
            .filter(|root| has_user_layers && self.tiles.tree().tile(*root).is_none())
            .map(|root| self.request(root, Job::Placeholder))
            .collect()
    }

    pub fn retries(&self) -> impl Iterator<Item = SceneRequest> {
        self.tiles
            .retries_in_use()
            .map(|(patch, retry)| TileRequest {
                not_before: retry.not_before,
                ..self.request(patch, retry.job)
            })
    }
}
