//! Loads everything that one view needs, for the commands that have no window.

use std::{
    collections::HashSet,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::Instant,
};

use futures_util::future::join_all;

use super::{
    Selection, Streamer,
    loader::{self, MOST_IN_FLIGHT},
    runtime,
};
use crate::{
    cull::View,
    geodesy::TileId,
    io::{Fault, with_retries},
    terrain::{Built, Layers, Tile},
};

const ATTEMPTS: u32 = 14;
/// Once a whole batch has failed, the server is taken to be down until some tile arrives.
const ATTEMPTS_WHILE_DOWN: u32 = 2;
const TIMED_SELECTIONS: usize = 301;

#[derive(Default)]
pub struct Settled {
    pub selection: Selection,
    pub failed: usize,
    pub first_fault: Option<Fault>,
}

async fn load(
    layers: Arc<Layers>,
    id: TileId,
    parent: Option<Arc<Tile>>,
    attempts: u32,
) -> Result<Built, Fault> {
    let tries = AtomicU32::new(1);
    let attempt = || async {
        let built = loader::build(&layers, id, parent.as_deref()).await?;
        // A tile that lacks only its imagery is better than none, once there is no hope of more.
        let is_hopeless =
            |fault: &Fault| !fault.is_passing() || tries.fetch_add(1, Relaxed) >= attempts / 4 * 3;
        built
            .imagery_fault
            .clone()
            .filter(|fault| !is_hopeless(fault))
            .map_or(Ok(built), Err)
    };
    with_retries(attempts, attempt).await
}

impl Streamer {
    /// Loads in batches, waiting for all of each, so that the result does not depend on the order of arrival.
    /// `progress` is told how many tiles have loaded and how many more are known to be wanted.
    pub fn settle(&mut self, view: &View, mut progress: impl FnMut(usize, usize)) -> Settled {
        let (mut settled, mut given_up) = (Settled::default(), HashSet::new());
        let (mut loaded, mut attempts) = (0, ATTEMPTS);
        loop {
            let (load_share, is_adjusting) = self.survey(view);
            self.evict();
            let wanted: Vec<_> = self
                .selection
                .wanted()
                .filter(|id| !given_up.contains(id))
                .collect();
            progress(loaded, wanted.len());
            if is_adjusting && (load_share > 1.0 || wanted.is_empty()) {
                continue;
            } else if wanted.is_empty() {
                self.select(view, &mut settled.selection);
                return settled;
            }
            let start = |&id: &TileId| {
                let parent = id
                    .parent()
                    .and_then(|parent| self.tree.tile(parent.into()))
                    .cloned();
                runtime().spawn(load(self.layers().clone(), id, parent, attempts))
            };
            let outcomes =
                runtime().block_on(join_all(wanted.iter().take(MOST_IN_FLIGHT).map(start)));
            let mut is_down = true;
            for (&id, outcome) in wanted.iter().zip(outcomes) {
                let outcome = outcome.unwrap_or_else(|_| {
                    Err(Fault::lasting(format!("tile {id} could not be built")))
                });
                let fault = outcome
                    .as_ref()
                    .map_or_else(Some, |built| built.imagery_fault.as_ref())
                    .cloned();
                is_down &= fault.as_ref().is_some_and(Fault::is_passing);
                settled.failed += usize::from(fault.is_some());
                settled.first_fault = settled.first_fault.or(fault);
                match outcome {
                    Ok(built) => self.insert(built, false),
                    Err(_) if id.level == 0 => self.insert(self.layers().placeholder(id), true),
                    Err(_) => drop(given_up.insert(id)),
                }
                loaded += 1;
            }
            attempts = if is_down {
                ATTEMPTS_WHILE_DOWN
            } else {
                ATTEMPTS
            };
        }
    }

    /// The median microseconds of many whole selections, each from the roots.
    pub fn time_selection(&mut self, view: &View) -> f64 {
        let mut selection = Selection::default();
        let mut times = [(); TIMED_SELECTIONS].map(|()| {
            let began = Instant::now();
            self.tree
                .select(std::hint::black_box(view), self.rules(), &mut selection);
            std::hint::black_box(&selection);
            began.elapsed()
        });
        times.sort_unstable();
        times[TIMED_SELECTIONS / 2].as_nanos() as f64 / 1000.0
    }
}
