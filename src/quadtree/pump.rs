//! Runs a streamer on a thread of its own, so that loading does not depend on the frame rate.

use std::{
    sync::{
        Arc, Mutex, MutexGuard,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::{self, Thread},
    time::{Duration, Instant},
};

use super::Streamer;
use crate::io::lock;

/// Tiles are taken in no faster than this, which bounds what each frame has to upload: eight at 60 frames a second.
const ARRIVAL_INTERVAL: Duration = Duration::from_millis(2);

struct Shared {
    streamer: Mutex<Streamer>,
    is_over: AtomicBool,
}

pub struct Pump {
    shared: Arc<Shared>,
    thread: Thread,
}

impl Pump {
    /// `changed` is called, from the pump's thread, whenever there is something new to show.
    pub fn start(streamer: Streamer, changed: impl Fn() + Send + 'static) -> Self {
        let shared = Arc::new(Shared {
            streamer: Mutex::new(streamer),
            is_over: AtomicBool::new(false),
        });
        let theirs = shared.clone();
        let handle = thread::spawn(move || {
            let mut shown = None;
            while !theirs.is_over.load(Relaxed) {
                let has_arrived = lock(&theirs.streamer).receive();
                // The lock is let go between the two, to keep the frame's wait for it short.
                thread::yield_now();
                let (due, status) = {
                    let mut streamer = lock(&theirs.streamer);
                    (streamer.plan(), Some(streamer.status()))
                };
                if has_arrived || status != shown {
                    shown = status;
                    changed();
                }
                match due {
                    _ if has_arrived => thread::sleep(ARRIVAL_INTERVAL),
                    Some(due) => {
                        thread::park_timeout(due.saturating_duration_since(Instant::now()))
                    }
                    None => thread::park(),
                }
            }
        });
        Self {
            shared,
            thread: handle.thread().clone(),
        }
    }

    pub fn streamer(&self) -> MutexGuard<'_, Streamer> {
        lock(&self.shared.streamer)
    }

    /// Tells the pump that the view or the criteria have changed.
    pub fn wake(&self) {
        self.thread.unpark();
    }
}

impl Drop for Pump {
    fn drop(&mut self) {
        self.shared.is_over.store(true, Relaxed);
        self.wake();
    }
}
