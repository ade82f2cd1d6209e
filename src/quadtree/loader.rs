//! Builds tiles in the background: a bounded number at once, cancelled when unwanted, retried when they fail.

use std::{
    collections::HashMap,
    panic::AssertUnwindSafe,
    sync::{Arc, mpsc},
    thread::Thread,
    time::{Duration, Instant},
};

use futures_util::FutureExt;
use tokio::task::AbortHandle;

use crate::{
    geodesy::TileId,
    io::{Fault, backoff, runtime},
    terrain::{Built, Layers, Tile},
};

pub const MOST_IN_FLIGHT: usize = 16;
const LONGEST_WAIT: Duration = Duration::from_secs(8);

/// The threads on which all fetching, decoding and meshing run.
#[expect(
    clippy::expect_used,
    reason = "a process that cannot start threads can do nothing"
)]

/// A panic in a decoder becomes a failed tile, not a load that never ends.
pub async fn build(layers: &Layers, id: TileId, parent: Option<&Tile>) -> Result<Built, Fault> {
    let outcome = AssertUnwindSafe(layers.build(id, parent))
        .catch_unwind()
        .await;
    outcome.unwrap_or_else(|_| Err(Fault::lasting(format!("tile {id} could not be built"))))
}

pub enum Arrival {
    Tile(Box<Built>),
    /// To be used only if the real root has not come yet.
    Placeholder(Box<Built>),
    Failed,
}

struct Setback {
    failures: u32,
    retry_at: Instant,
    fault: Fault,
}

type Outcome = (TileId, bool, Result<Built, Fault>);

pub struct Loader {
    pub layers: Arc<Layers>,
    flights: HashMap<TileId, AbortHandle>,
    setbacks: HashMap<TileId, Setback>,
    outcomes: (mpsc::Sender<Outcome>, mpsc::Receiver<Outcome>),
}

impl Loader {
    pub fn new(layers: Arc<Layers>) -> Self {
        Self {
            layers,
            flights: HashMap::new(),
            setbacks: HashMap::new(),
            outcomes: mpsc::channel(),
        }
    }

    /// The calling thread is unparked when the work is done.
    fn spawn(&self, work: impl Future<Output = Outcome> + Send + 'static) -> AbortHandle {
        let (sender, waiting): (_, Thread) = (self.outcomes.0.clone(), std::thread::current());
        let task = runtime().spawn(async move {
            sender.send(work.await).ok();
            waiting.unpark();
        });
        task.abort_handle()
    }

    pub fn start_placeholder(&self, id: TileId) {
        let layers = self.layers.clone();
        self.spawn(async move { (id, true, Ok(layers.placeholder(id))) });
    }

    /// Makes the loads in flight those of `wanted`, in its order. Returns when the next retry is due, if one waits.
    pub fn pursue(
        &mut self,
        wanted: &[TileId],
        parent_of: impl Fn(TileId) -> Option<Arc<Tile>>,
    ) -> Option<Instant> {
        let (now, still_wanted) = (
            Instant::now(),
            wanted.iter().collect::<std::collections::HashSet<_>>(),
        );
        self.flights
            .extract_if(|id, _| !still_wanted.contains(id))
            .for_each(|(_, flight)| flight.abort());
        self.setbacks.retain(|id, _| still_wanted.contains(id));
        for &id in wanted {
            if self.flights.len() >= MOST_IN_FLIGHT {
                break;
            }
            if !self.flights.contains_key(&id)
                && self
                    .setbacks
                    .get(&id)
                    .is_none_or(|setback| setback.retry_at <= now)
            {
                let (layers, parent) = (self.layers.clone(), parent_of(id));
                let flight = self
                    .spawn(async move { (id, false, build(&layers, id, parent.as_deref()).await) });
                self.flights.insert(id, flight);
            }
        }
        self.setbacks
            .values()
            .map(|setback| setback.retry_at)
            .filter(|due| *due > now)
            .min()
    }

    pub fn next_arrival(&mut self) -> Option<Arrival> {
        let (id, is_placeholder, outcome) = self.outcomes.1.try_recv().ok()?;
        if is_placeholder {
            return Some(
                outcome.map_or(Arrival::Failed, |built| Arrival::Placeholder(built.into())),
            );
        }
        self.flights.remove(&id);
        let failures = self
            .setbacks
            .remove(&id)
            .map_or(0, |setback| setback.failures)
            + 1;
        if let Some(fault) = outcome
            .as_ref()
            .map_or_else(Some, |built| built.imagery_fault.as_ref())
            .cloned()
        {
            self.setbacks.insert(
                id,
                Setback {
                    failures,
                    retry_at: Instant::now() + backoff(&fault, failures, LONGEST_WAIT),
                    fault,
                },
            );
        }
        Some(outcome.map_or(Arrival::Failed, |built| Arrival::Tile(built.into())))
    }

    /// How many tiles are failing, and the cause for the one that has failed most. One slip is not worth a message.
    pub fn trouble(&self) -> Option<(usize, &Fault)> {
        let failing = || {
            self.setbacks
                .iter()
                .filter(|(_, setback)| setback.failures > 2 || !setback.fault.is_passing())
        };
        let (_, worst) = failing().max_by_key(|(id, setback)| (setback.failures, **id))?;
        Some((failing().count(), &worst.fault))
    }
}

impl Drop for Loader {
    fn drop(&mut self) {
        self.flights.values().for_each(AbortHandle::abort);
    }
}
