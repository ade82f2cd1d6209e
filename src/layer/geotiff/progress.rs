//! How far the making of overviews has got, for a progress bar. With several files it follows the latest.

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

static UNDER_WAY: AtomicUsize = AtomicUsize::new(0);
static SHARE_BITS: AtomicU32 = AtomicU32::new(0);

/// Held while a coarse block is being made.
pub struct Making(());

impl Making {
    pub fn begin() -> Self {
        UNDER_WAY.fetch_add(1, Relaxed);
        Self(())
    }
}

impl Drop for Making {
    fn drop(&mut self) {
        UNDER_WAY.fetch_sub(1, Relaxed);
    }
}

pub fn report(share: f32) {
    SHARE_BITS.store(share.min(1.0).to_bits(), Relaxed);
}

/// From 0 to 1; `None` while none is being made.
pub fn overview_progress() -> Option<f32> {
    (UNDER_WAY.load(Relaxed) > 0).then(|| f32::from_bits(SHARE_BITS.load(Relaxed)))
}
