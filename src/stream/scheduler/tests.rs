//! The scheduler with a kind of tile that is not terrain: a binary tree of strings.

use std::sync::{Arc, Mutex};

use super::*;
use crate::io::LoadError;

/// Numbered as a binary heap: the root is 1, and the children of `n` are `2n` and `2n + 1`.
impl TileKey for u32 {
    fn parent(self) -> Option<Self> {
        (self > 1).then_some(self / 2)
    }
}

const LEAF: u32 = 3;
const PANICS: u32 = 5;

/// Each tile is the path to it from the root, so it can only be built on its parent.
#[derive(Default)]
struct PathLoader {
    started: Mutex<Vec<u32>>,
}

impl Loader for PathLoader {
    type Key = u32;
    type Job = ();
    type Tile = Arc<String>;
    type Output = Arc<String>;
    type Context = char;
    type Notes = Vec<u32>;

    const PARENT_JOBS: &'static [()] = &[()];

    async fn load(
        &self,
        ticket: Ticket<u32, ()>,
        base: BaseTile<Self>,
        separator: char,
    ) -> Result<Option<Arc<String>>, LoadError> {
        self.started.lock().unwrap().push(ticket.key);
        let Ok(parent) = base.wait().await else {
            return Ok(None);
        };
        assert_ne!(ticket.key, PANICS);
        let parent = parent.unwrap_or_default();
        Ok(Some(Arc::new(format!("{parent}{separator}{}", ticket.key))))
    }

    fn tile_of(output: &Arc<String>) -> Option<Arc<String>> {
        Some(output.clone())
    }

    fn has_children(tile: &Arc<String>) -> bool {
        !tile.ends_with(&LEAF.to_string())
    }

    fn max_concurrent_requests(&self) -> usize {
        8
    }

    fn notes(&self) -> Vec<u32> {
        self.started.lock().unwrap().clone()
    }
}

fn requests(keys: &[u32]) -> Vec<TileRequest<PathLoader>> {
    let request = |&key| TileRequest {
        ticket: Ticket { key, job: () },
        base: None,
        is_preload: false,
        not_before: None,
    };
    keys.iter().map(request).collect()
}

/// Requests `keys` in one list, and returns the first `count` results.
fn load(keys: &[u32], count: usize) -> (Vec<String>, Scheduler<PathLoader>) {
    let mut scheduler = Scheduler::start(PathLoader::default(), StaleJobs::Cancel, Arc::new(|| {}));
    scheduler.request(requests(keys), '/');
    let mut results = Vec::new();
    while results.len() < count {
        for arrival in scheduler.wait_for_arrivals() {
            results.push(match arrival.result {
                Ok(path) => path.to_string(),
                Err(error) => error.to_string(),
            });
        }
    }
    (results, scheduler)
}

#[test]
fn children_requested_with_their_parents_are_built_on_them_and_arrive_after_them() {
    let (results, scheduler) = load(&[1, 2, 4, 8], 4);
    assert_eq!(results, ["/1", "/1/2", "/1/2/4", "/1/2/4/8"]);
    let mut started = scheduler.notes().clone();
    started.sort_unstable();
    assert_eq!(started, [1, 2, 4, 8]);
}

#[test]
fn no_tile_is_built_under_a_leaf_or_without_a_parent() {
    let (mut results, _) = load(&[1, LEAF, 2 * LEAF, 22, 2, 4, 8], 5);
    results.sort_unstable();
    assert_eq!(results, ["/1", "/1/2", "/1/2/4", "/1/2/4/8", "/1/3"]);
}

#[test]
fn a_job_that_panics_arrives_as_an_error() {
    let (results, _) = load(&[1, 2, PANICS], 3);
    assert_eq!(results[2], "tile 5 could not be built");
}

#[test]
fn the_least_recently_used_siblings_are_evicted_first_and_those_in_use_never() {
    let mut residency = Residency::<u32>::default();
    residency.mark_used(&[1, 2, 4]);
    residency.begin_frame();
    residency.mark_used(&[1, 3]);
    residency.begin_frame();
    residency.mark_used(&[1]);
    assert!(residency.is_in_use(3) && !residency.is_in_use(6));
    let evicted: Vec<_> = std::iter::from_fn(|| residency.take_oldest()).collect();
    assert_eq!(evicted, [4, 2, 3]);
}
