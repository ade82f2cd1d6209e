//! Starts and cancels jobs as the frame's requests change. It is an async task, so loading never waits for a frame.

use std::{
    collections::{HashMap, HashSet, hash_map},
    panic::AssertUnwindSafe,
    sync::Arc,
    time::Instant,
};

use futures_util::FutureExt;
use tokio::{
    sync::{mpsc, watch},
    task::AbortHandle,
};
use tracing::Instrument;

use super::request::{Arrival, BaseTile, Loader, Ticket, TicketOf, TileKey, TileRequest};
use crate::io::{ErrorKind, LoadError, compute, compute_threads, runtime};

/// Enough jobs to keep a compute thread busy, and few enough that an urgent job starts soon.
const JOBS_PER_THREAD: usize = 6;
const PRELOADS_PER_THREAD: usize = 2;
/// Several tiles often wait for one source tile, so there are more jobs than a host takes requests.
const JOBS_PER_CONNECTION: usize = 2;
const CONNECTIONS_PER_PRELOAD: usize = 4;
/// No job starts while this many results are waiting for the frame.
const MAX_UNACKNOWLEDGED: usize = 128;

/// Asks for a frame. Called from a worker thread whenever a result is ready.
pub type Wake = Arc<dyn Fn() + Send + Sync>;

/// What happens to a running job that is no longer requested.
#[derive(Clone, Copy, PartialEq)]
pub enum StaleJobs {
    Cancel,
    Finish,
}

/// Everything that the frame wants now, most urgent first.
pub(super) struct RequestList<L: Loader> {
    pub requests: Vec<TileRequest<L>>,
    pub context: L::Context,
    /// How many arrivals the frame had received when it made the list.
    pub received: u64,
}

pub(super) struct Delivery<L: Loader> {
    pub arrival: Arrival<L>,
    pub changed_notes: Option<L::Notes>,
}

pub(super) enum Message<L: Loader> {
    Requests(RequestList<L>),
    Finished(Box<FinishedJob<L>>),
    RetryDue,
    Task(Box<dyn FnOnce() + Send>),
    Close,
}

pub(super) struct FinishedJob<L: Loader> {
    ticket: TicketOf<L>,
    serial: u64,
    /// `None` if the job's parent never arrived.
    result: Option<Result<L::Output, LoadError>>,
}

struct InFlightRequest<L: Loader> {
    /// Tells this job from an earlier, cancelled one with the same ticket.
    serial: u64,
    task: AbortHandle,
    /// Passes the finished tile to its children's jobs.
    tile: watch::Sender<Option<L::Tile>>,
}

/// A result that the frame had not received when it made its last list. It must not be loaded twice.
struct Unacknowledged<L: Loader> {
    number: u64,
    tile: Option<L::Tile>,
}

pub(super) struct Dispatcher<L: Loader> {
    loader: Arc<L>,
    stale_jobs: StaleJobs,
    list: Option<RequestList<L>>,
    in_flight: HashMap<TicketOf<L>, InFlightRequest<L>>,
    unacknowledged: HashMap<TicketOf<L>, Unacknowledged<L>>,
    started: u64,
    delivered: u64,
    next_retry: Option<Instant>,
    notes: L::Notes,
    messages: mpsc::UnboundedSender<Message<L>>,
    deliveries: crossbeam_channel::Sender<Delivery<L>>,
    wake: Wake,
}

impl<L: Loader> Dispatcher<L> {
    /// Starts the task. Returns the channels to and from it.
    pub fn spawn(
        loader: L,
        stale_jobs: StaleJobs,
        wake: Wake,
    ) -> (
        mpsc::UnboundedSender<Message<L>>,
        crossbeam_channel::Receiver<Delivery<L>>,
    ) {
        let (messages, inbox) = mpsc::unbounded_channel();
        let (deliveries, outbox) = crossbeam_channel::unbounded();
        let dispatcher = Self {
            loader: Arc::new(loader),
            stale_jobs,
            list: None,
            in_flight: HashMap::new(),
            unacknowledged: HashMap::new(),
            started: 0,
            delivered: 0,
            next_retry: None,
            notes: L::Notes::default(),
            messages: messages.clone(),
            deliveries,
            wake,
        };
        runtime().spawn(dispatcher.run(inbox));
        (messages, outbox)
    }

    async fn run(mut self, mut inbox: mpsc::UnboundedReceiver<Message<L>>) {
        while let Some(message) = inbox.recv().await {
            match message {
                Message::Requests(list) => self.replace_list(list),
                Message::Finished(job) => self.finish(*job),
                Message::RetryDue => self.next_retry = None,
                Message::Task(task) => {
                    let wake = self.wake.clone();
                    tokio::spawn(compute(task).map(move |_| wake()));
                }
                Message::Close => break,
            }
            if inbox.is_empty() {
                self.start_jobs();
            }
        }
        for request in self.in_flight.values() {
            request.task.abort();
        }
    }

    fn replace_list(&mut self, list: RequestList<L>) {
        self.unacknowledged
            .retain(|_, result| result.number > list.received);
        if self.stale_jobs == StaleJobs::Cancel {
            let wanted: HashSet<_> = list.requests.iter().map(|request| request.ticket).collect();
            let stale = self
                .in_flight
                .extract_if(|ticket, _| !wanted.contains(ticket));
            for (_, request) in stale {
                request.task.abort();
            }
        }
        self.list = Some(list);
    }

    fn finish(&mut self, job: FinishedJob<L>) {
        let ticket = job.ticket;
        let request = match self.in_flight.entry(ticket) {
            hash_map::Entry::Occupied(entry) if entry.get().serial == job.serial => entry.remove(),
            _ => return,
        };
        // A job that lost its parent starts again once there is another.
        let Some(result) = job.result else { return };
        let tile = result.as_ref().ok().and_then(L::tile_of);
        self.delivered += 1;
        let unacknowledged = Unacknowledged {
            number: self.delivered,
            tile: tile.clone(),
        };
        self.unacknowledged.insert(ticket, unacknowledged);

        let notes = self.loader.notes();
        let changed_notes = (notes != self.notes).then(|| notes.clone());
        self.notes = notes;
        let delivery = Delivery {
            arrival: Arrival { ticket, result },
            changed_notes,
        };
        // Deliver before releasing the children, so that the frame receives a parent first.
        self.deliveries.send(delivery).ok();
        request.tile.send_replace(tile);
        (self.wake)();
    }

    /// `None` if the request cannot start: its parent is neither loaded nor loading, or has no children.
    fn base_of(&self, request: &TileRequest<L>) -> Option<BaseTile<L>> {
        match (&request.base, request.ticket.key.parent()) {
            (None, Some(key)) => L::PARENT_JOBS
                .iter()
                .find_map(|&job| self.base_from_job(Ticket { key, job })),
            (base, _) => Some(BaseTile::Loaded(base.clone())),
        }
    }

    fn base_from_job(&self, parent: TicketOf<L>) -> Option<BaseTile<L>> {
        if let Some(result) = self.unacknowledged.get(&parent) {
            let tile = result.tile.clone().filter(|tile| L::has_children(tile))?;
            return Some(BaseTile::Loaded(Some(tile)));
        }
        let request = self.in_flight.get(&parent)?;
        Some(BaseTile::Loading(request.tile.subscribe()))
    }

    fn start_jobs(&mut self) {
        let Some(list) = self.list.take() else {
            return;
        };
        let connections = self.loader.max_concurrent_requests();
        let max_jobs = compute_threads() * JOBS_PER_THREAD + connections * JOBS_PER_CONNECTION;
        let max_preloads =
            compute_threads() * PRELOADS_PER_THREAD + connections / CONNECTIONS_PER_PRELOAD;
        let now = Instant::now();
        for request in &list.requests {
            let ticket = request.ticket;
            if self.in_flight.contains_key(&ticket) || self.unacknowledged.contains_key(&ticket) {
                continue;
            }
            let limit = if request.is_preload {
                max_preloads
            } else {
                max_jobs
            };
            if self.in_flight.len() >= limit || self.unacknowledged.len() >= MAX_UNACKNOWLEDGED {
                break;
            }
            if let Some(due) = request.not_before.filter(|due| *due > now) {
                self.schedule_retry(due);
            } else if let Some(base) = self.base_of(request) {
                self.start(ticket, base, list.context);
            }
        }
        self.list = Some(list);
    }

    fn schedule_retry(&mut self, due: Instant) {
        if self.next_retry.is_some_and(|scheduled| scheduled <= due) {
            return;
        }
        self.next_retry = Some(due);
        let messages = self.messages.clone();
        tokio::spawn(async move {
            tokio::time::sleep_until(due.into()).await;
            messages.send(Message::RetryDue).ok();
        });
    }

    fn start(&mut self, ticket: TicketOf<L>, base: BaseTile<L>, context: L::Context) {
        self.started += 1;
        let serial = self.started;
        let loader = self.loader.clone();
        let messages = self.messages.clone();
        let job = async move {
            let load = AssertUnwindSafe(loader.load(ticket, base, context));
            let panicked = || {
                LoadError::new(
                    ErrorKind::Other,
                    format!("tile {} could not be built", ticket.key),
                )
            };
            let result = load
                .catch_unwind()
                .await
                .unwrap_or_else(|_| Err(panicked()));
            let finished = FinishedJob {
                ticket,
                serial,
                result: result.transpose(),
            };
            messages.send(Message::Finished(Box::new(finished))).ok();
        };
        let span = tracing::debug_span!("load", tile = %ticket.key, job = ?ticket.job);
        let request = InFlightRequest {
            serial,
            task: tokio::spawn(job.instrument(span)).abort_handle(),
            tile: watch::Sender::new(None),
        };
        self.in_flight.insert(ticket, request);
    }
}
