//! The frame's end of the channels to the dispatcher.

use crossbeam_channel::Receiver;
use tokio::sync::mpsc;

use super::{
    dispatcher::{Delivery, Dispatcher, Message, RequestList, StaleJobs, Wake},
    request::{Arrival, Loader, TicketOf, TileRequest},
};

/// Sends tile requests to a background dispatcher, and receives the results. Dropping it cancels every job.
pub struct Scheduler<L: Loader> {
    messages: mpsc::UnboundedSender<Message<L>>,
    deliveries: Receiver<Delivery<L>>,
    received: u64,
    notes: L::Notes,
    /// The tickets of the last list sent, and the value of `received` at that time.
    last_sent: (Vec<TicketOf<L>>, u64),
}

impl<L: Loader> Scheduler<L> {
    pub fn start(loader: L, stale_jobs: StaleJobs, wake: Wake) -> Self {
        let (messages, deliveries) = Dispatcher::spawn(loader, stale_jobs, wake);
        Self {
            messages,
            deliveries,
            received: 0,
            notes: L::Notes::default(),
            last_sent: (Vec::new(), 0),
        }
    }

    /// Replaces the previous list with `requests`, most urgent first.
    pub fn request(&mut self, requests: Vec<TileRequest<L>>, context: L::Context) {
        let tickets = requests.iter().map(|request| request.ticket).collect();
        let summary = (tickets, self.received);
        if summary == self.last_sent {
            return;
        }
        self.last_sent = summary;
        let list = RequestList {
            requests,
            context,
            received: self.received,
        };
        self.messages.send(Message::Requests(list)).ok();
    }

    /// The next finished job, if there is one. A parent always arrives before its children.
    pub fn try_receive(&mut self) -> Option<Arrival<L>> {
        let delivery = self.deliveries.try_recv().ok()?;
        Some(self.unpack(delivery))
    }

    /// Blocks until a job finishes, then returns all that have finished.
    pub fn wait_for_arrivals(&mut self) -> Vec<Arrival<L>> {
        let first = self.deliveries.recv().ok();
        let mut arrivals = Vec::from_iter(first.map(|delivery| self.unpack(delivery)));
        arrivals.extend(std::iter::from_fn(|| self.try_receive()));
        arrivals
    }

    fn unpack(&mut self, delivery: Delivery<L>) -> Arrival<L> {
        self.received += 1;
        if let Some(notes) = delivery.changed_notes {
            self.notes = notes;
        }
        delivery.arrival
    }

    pub fn has_arrivals(&self) -> bool {
        !self.deliveries.is_empty()
    }

    /// How many arrivals have been received so far.
    pub fn received(&self) -> u64 {
        self.received
    }

    /// The loader's notes, as of the last arrival.
    pub fn notes(&self) -> &L::Notes {
        &self.notes
    }

    /// Runs work that is too slow for a frame on the compute pool, then wakes the frame.
    pub fn spawn_task<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Receiver<T> {
        let (sender, result) = crossbeam_channel::bounded(1);
        let task = move || {
            sender.send(work()).ok();
        };
        self.messages.send(Message::Task(Box::new(task))).ok();
        result
    }
}

impl<L: Loader> Drop for Scheduler<L> {
    fn drop(&mut self) {
        self.messages.send(Message::Close).ok();
    }
}
