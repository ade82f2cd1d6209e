//! Loaded tiles that must be loaded again: placeholders, tiles that a layer failed for, and tiles with stale imagery.

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use super::tile_loader::Job;
use crate::{
    geodesy::Patch,
    io::{LoadError, backoff},
    terrain::Tile,
};

const LONGEST_WAIT: Duration = Duration::from_secs(8);

pub struct Retry {
    pub job: Job,
    pub not_before: Option<Instant>,
    pub error: Option<LoadError>,
    failures: u32,
}

/// The queued reloads. Parents sort before their children.
#[derive(Default)]
pub struct RetryQueue(BTreeMap<Patch, Retry>);

impl RetryQueue {
    pub fn iter(&self) -> impl Iterator<Item = (Patch, &Retry)> {
        self.0.iter().map(|(patch, retry)| (*patch, retry))
    }

    pub fn job_for(&self, patch: Patch) -> Option<Job> {
        self.0.get(&patch).map(|retry| retry.job)
    }

    pub fn forget(&mut self, patch: Patch) {
        self.0.remove(&patch);
    }

    /// Queues a job. It never downgrades a queued full reload.
    pub fn add(&mut self, patch: Patch, job: Job) {
        let job = self
            .0
            .get(&patch)
            .filter(|retry| retry.job == Job::Full)
            .map_or(job, |retry| retry.job);
        self.0.insert(
            patch,
            Retry {
                job,
                not_before: None,
                error: None,
                failures: 0,
            },
        );
    }

    pub fn note_failure(&mut self, patch: Patch, job: Job, error: &LoadError) {
        let failures = self.0.get(&patch).map_or(0, |retry| retry.failures) + 1;
        let not_before = Some(Instant::now() + backoff(error, failures, LONGEST_WAIT));
        self.0.insert(
            patch,
            Retry {
                job,
                not_before,
                error: Some(error.clone()),
                failures,
            },
        );
    }

    pub fn note_arrival(&mut self, tile: &Tile) {
        match (&tile.ground.error, &tile.imagery.error) {
            (Some(error), _) => self.note_failure(tile.patch, Job::Full, error),
            (None, Some(error)) => self.note_failure(tile.patch, Job::Imagery, error),
            (None, None) => self.forget(tile.patch),
        }
    }
}
