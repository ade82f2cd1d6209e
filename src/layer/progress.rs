//! The progress of slow work on a layer, for a progress bar. With several files, it follows the latest.

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

pub static OVERVIEWS: Work = Work::named("Making overviews");
pub static FEATURES: Work = Work::named("Reading features");

pub struct Work {
    name: &'static str,
    under_way: AtomicUsize,
    share_bits: AtomicU32,
}

/// A guard that is held while the work runs.
pub struct WorkGuard(&'static Work);

impl Work {
    const fn named(name: &'static str) -> Self {
        Self {
            name,
            under_way: AtomicUsize::new(0),
            share_bits: AtomicU32::new(0),
        }
    }

    pub fn begin(&'static self) -> WorkGuard {
        self.under_way.fetch_add(1, Relaxed);
        WorkGuard(self)
    }

    pub fn report(&self, share: f32) {
        self.share_bits.store(share.min(1.0).to_bits(), Relaxed);
    }
}

impl Drop for WorkGuard {
    fn drop(&mut self) {
        self.0.under_way.fetch_sub(1, Relaxed);
    }
}

/// What is being done, and how much of it from 0 to 1.
pub fn current() -> Option<(&'static str, f32)> {
    let work = [&FEATURES, &OVERVIEWS]
        .into_iter()
        .find(|work| work.under_way.load(Relaxed) > 0)?;
    Some((work.name, f32::from_bits(work.share_bits.load(Relaxed))))
}
