//! Shares the memory limit between the tiles that views need and idle tiles that are only cached.

/// The share of the limit that is reserved for tiles being loaded or evicted.
const TURNOVER_SHARE: f64 = 0.1;
/// Idle tiles fill only this share of the limit. The rest allows for heap fragmentation.
const CACHE_SHARE: f64 = 0.8;

/// The memory limit, and what loaded tiles of every kind use of it.
#[derive(Clone, Copy)]
pub struct MemoryBudget {
    pub limit_bytes: usize,
    pub loaded_bytes: usize,
    pub loaded_tiles: usize,
}

/// The tiles that one view needs.
#[derive(Clone, Copy)]
pub struct MemoryDemand {
    pub loaded_bytes: usize,
    pub missing_tiles: usize,
}

impl MemoryBudget {
    /// The share of the limit that a view will need once its missing tiles have loaded.
    fn share_needed(self, demand: MemoryDemand) -> f64 {
        let mean_tile_bytes = self.loaded_bytes / self.loaded_tiles.max(1);
        let bytes = demand.loaded_bytes + demand.missing_tiles * mean_tile_bytes;
        bytes as f64 / self.limit_bytes as f64
    }

    /// Over 1 when a view needs more memory than it may have.
    pub fn load(self, demand: MemoryDemand) -> f64 {
        self.share_needed(demand) / (1.0 - TURNOVER_SHARE)
    }

    /// Whether the tiles of two views fit without one evicting the other's.
    pub fn holds_both(self, first: MemoryDemand, second: MemoryDemand) -> bool {
        self.share_needed(first) + self.share_needed(second) + TURNOVER_SHARE < CACHE_SHARE
    }

    /// The bytes above which idle tiles are evicted. It reaches the limit only for a view that needs it all.
    pub fn eviction_threshold(self, demand: MemoryDemand) -> usize {
        let share = self.share_needed(demand) + TURNOVER_SHARE;
        (share.clamp(CACHE_SHARE, 1.0) * self.limit_bytes as f64) as usize
    }
}
