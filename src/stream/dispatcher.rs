//! Starts and cancels jobs as the frame's orders change. It is a task of its own, so loading never waits for a frame.

use std::{
    collections::{HashMap, HashSet},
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

use super::{
    job::{Basis, Workshop},
    order::{Arrival, Job, Notes, Order, Orders, Product, Ticket},
};
use crate::{
    io::{Fault, compute, compute_threads, runtime},
    quadtree::Planet,
    terrain::Tile,
};

/// Jobs for each compute thread: enough to keep it busy, and few enough that an urgent one is soon begun.
const JOBS_PER_THREAD: usize = 6;
const SPARE_JOBS_PER_THREAD: usize = 2;
/// Finished tiles that may wait for the frame.
const MOST_WAITING: usize = 128;

/// Called from a worker whenever there is something for the frame to take in.
pub type Wake = Arc<dyn Fn() + Send + Sync>;

enum Message {
    Orders(Orders),
    Finished {
        ticket: Ticket,
        serial: u64,
        product: Box<Option<Product>>,
    },
    Due,
    Chore(Box<dyn FnOnce() + Send>),
    Close,
}

/// The frame's end of the channels. Dropping it cancels every job.
pub struct Dispatch {
    messages: mpsc::UnboundedSender<Message>,
    pub arrivals: crossbeam_channel::Receiver<Arrival>,
}

struct Flight {
    serial: u64,
    task: AbortHandle,
    /// Hands the tile to the jobs of its children.
    built: watch::Sender<Option<Arc<Tile>>>,
}

/// A job whose product the frame had not taken in when it made its last list.
struct Delivery {
    number: u64,
    tile: Option<Arc<Tile>>,
}

struct Dispatcher {
    workshop: Arc<Workshop>,
    /// Whether jobs that are no longer ordered are cancelled, or left to finish.
    cancels: bool,
    orders: Option<Orders>,
    flights: HashMap<Ticket, Flight>,
    deliveries: HashMap<Ticket, Delivery>,

    started: u64,
    delivered: u64,
    alarm: Option<Instant>,
    notes: Notes,
    messages: mpsc::UnboundedSender<Message>,
    arrivals: crossbeam_channel::Sender<Arrival>,
    wake: Wake,
}

impl Dispatch {
    pub fn start(workshop: Workshop, cancels: bool, wake: Wake) -> Self {
        let (messages, inbox) = mpsc::unbounded_channel();
        let (sender, arrivals) = crossbeam_channel::unbounded();
        let dispatcher = Dispatcher {
            workshop: Arc::new(workshop),
            cancels,
            orders: None,
            flights: HashMap::new(),
            deliveries: HashMap::new(),

            started: 0,
            delivered: 0,
            alarm: None,
            notes: Notes::default(),
            messages: messages.clone(),
            arrivals: sender,
            wake,
        };
        runtime().spawn(dispatcher.run(inbox));
        Self { messages, arrivals }
    }

    pub fn order(&self, orders: Orders) {
        self.messages.send(Message::Orders(orders)).ok();
    }

    /// Runs work that is too slow for a frame on the compute pool, and then wakes the frame.
    pub fn chore<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> crossbeam_channel::Receiver<T> {
        let (sender, result) = crossbeam_channel::bounded(1);
        let chore = move || {
            sender.send(work()).ok();
        };
        self.messages.send(Message::Chore(Box::new(chore))).ok();
        result
    }
}

impl Drop for Dispatch {
    fn drop(&mut self) {
        self.messages.send(Message::Close).ok();
    }
}

impl Dispatcher {
    async fn run(mut self, mut inbox: mpsc::UnboundedReceiver<Message>) {
        while let Some(message) = inbox.recv().await {
            match message {
                Message::Orders(orders) => self.replace_orders(orders),
                Message::Finished {
                    ticket,
                    serial,
                    product,
                } => self.finish(ticket, serial, *product),
                Message::Due => self.alarm = None,
                Message::Chore(chore) => {
                    let wake = self.wake.clone();
                    tokio::spawn(compute(chore).map(move |_| wake()));
                }
                Message::Close => break,
            }
            if inbox.is_empty() {
                self.start_jobs();
            }
        }
        for flight in self.flights.values() {
            flight.task.abort();
        }
    }

    fn replace_orders(&mut self, orders: Orders) {
        self.deliveries
            .retain(|_, delivery| delivery.number > orders.received);

        if self.cancels {
            let ordered: HashSet<_> = orders.list.iter().map(|order| order.ticket).collect();
            for (_, flight) in self
                .flights
                .extract_if(|ticket, _| !ordered.contains(ticket))
            {
                flight.task.abort();
            }
        }
        self.orders = Some(orders);
    }

    fn finish(&mut self, ticket: Ticket, serial: u64, product: Option<Product>) {
        let is_current = self
            .flights
            .get(&ticket)
            .is_some_and(|flight| flight.serial == serial);
        let Some(flight) = is_current.then(|| self.flights.remove(&ticket)).flatten() else {
            return;
        };
        // One whose parent was cancelled is begun again if it gets another.
        let Some(product) = product else { return };
        let tile = product.tile().cloned();
        self.delivered += 1;
        self.deliveries.insert(
            ticket,
            Delivery {
                number: self.delivered,
                tile: tile.clone(),
            },
        );

        let notes = Notes::of(&self.workshop.stack);
        let changed_notes = (notes != self.notes).then(|| notes.clone());
        self.notes = notes;
        // The frame hears of a parent before any child can be finished.
        self.arrivals
            .send(Arrival {
                ticket,
                product,
                notes: changed_notes,
            })
            .ok();
        flight.built.send_replace(tile);
        (self.wake)();
    }

    /// `None` if the order cannot be begun: its parent is neither here nor on its way, or has no children.
    fn basis_of(&self, order: &Order) -> Option<Basis> {
        let parent = order
            .ticket
            .patch
            .parent()
            .filter(|_| order.basis.is_none());
        let Some(patch) = parent else {
            return Some(Basis::Here(order.basis.clone()));
        };
        let coming = |job| self.basis_from(Ticket { patch, job });
        coming(Job::Whole).or_else(|| coming(Job::Scaffold))
    }

    fn basis_from(&self, parent: Ticket) -> Option<Basis> {
        match self.deliveries.get(&parent) {
            Some(delivery) => delivery
                .tile
                .clone()
                .filter(|tile| tile.can_refine)
                .map(|tile| Basis::Here(Some(tile))),
            None => self
                .flights
                .get(&parent)
                .map(|flight| Basis::Coming(flight.built.subscribe())),
        }
    }

    fn start_jobs(&mut self) {
        let Some(orders) = self.orders.take() else {
            return;
        };
        // Several tiles of the globe often wait for one source tile, so hosts are given more jobs than they take.
        let requests = self.workshop.stack.client().capacity();
        let most = compute_threads() * JOBS_PER_THREAD + requests * 2;
        let most_spare = compute_threads() * SPARE_JOBS_PER_THREAD + requests / 4;
        let now = Instant::now();
        for order in &orders.list {
            let ticket = order.ticket;
            if self.flights.contains_key(&ticket) || self.deliveries.contains_key(&ticket) {
                continue;
            }
            if self.flights.len() >= if order.is_spare { most_spare } else { most }
                || self.deliveries.len() >= MOST_WAITING
            {
                break;
            }
            if let Some(due) = order.not_before.filter(|due| *due > now) {
                self.set_alarm(due);
            } else if let Some(basis) = self.basis_of(order) {
                self.start(ticket, basis, orders.planet);
            }
        }
        self.orders = Some(orders);
    }

    fn set_alarm(&mut self, due: Instant) {
        if self.alarm.is_none_or(|set| due < set) {
            self.alarm = Some(due);
            let messages = self.messages.clone();
            tokio::spawn(
                tokio::time::sleep_until(due.into())
                    .map(move |()| messages.send(Message::Due).ok()),
            );
        }
    }

    fn start(&mut self, ticket: Ticket, basis: Basis, planet: Planet) {
        self.started += 1;
        let serial = self.started;
        let workshop = self.workshop.clone();
        let messages = self.messages.clone();
        let job = async move {
            let outcome = AssertUnwindSafe(workshop.carry_out(ticket, basis, planet))
                .catch_unwind()
                .await;
            let crashed = || Fault::lasting(format!("tile {} could not be built", ticket.patch));
            let product = outcome.unwrap_or_else(|_| Some(Product::Failed(crashed())));
            messages
                .send(Message::Finished {
                    ticket,
                    serial,
                    product: Box::new(product),
                })
                .ok();
        };
        let span = tracing::debug_span!("load", tile = %ticket.patch, job = ?ticket.job);
        let task = tokio::spawn(job.instrument(span)).abort_handle();
        self.flights.insert(
            ticket,
            Flight {
                serial,
                task,
                built: watch::Sender::new(None),
            },
        );
    }
}
