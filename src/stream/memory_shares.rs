//! Divides one memory limit between terrain and models.

use super::scheduler::{MemoryBudget, MemoryDemand};

/// A share changes in this many steps, so that the detail of one kind is not adjusted for every tile of the other.
const STEPS: usize = 16;

/// What one kind of tile holds, and what the view needs of it.
#[derive(Clone, Copy)]
pub struct MemoryUse {
    pub bytes: usize,
    pub tiles: usize,
    pub demand: MemoryDemand,
}

impl MemoryUse {
    fn idle_bytes(self) -> usize {
        self.bytes.saturating_sub(self.demand.loaded_bytes)
    }
}

/// The bytes that one kind of tile may need: all that the other kind does not, and at least half.
pub fn share_beside(other: MemoryDemand, limit: usize) -> usize {
    let step = (limit / STEPS).max(1);
    // A model that is only a few tiles leaves the terrain its whole limit, within the budget's own margin.
    let taken = other.loaded_bytes / step * step;
    limit - taken.min(limit / 2)
}

/// The bytes above which terrain, then models, are evicted. The kind with more idle tiles gives way first.
pub fn eviction_thresholds(
    terrain: MemoryUse,
    models: MemoryUse,
    limit_bytes: usize,
) -> [usize; 2] {
    let budget = MemoryBudget {
        limit_bytes,
        loaded_bytes: terrain.bytes + models.bytes,
        loaded_tiles: terrain.tiles + models.tiles,
    };
    let total = budget.eviction_threshold(MemoryDemand {
        loaded_bytes: terrain.demand.loaded_bytes + models.demand.loaded_bytes,
        missing_tiles: terrain.demand.missing_tiles + models.demand.missing_tiles,
    });
    if terrain.idle_bytes() >= models.idle_bytes() {
        [total.saturating_sub(models.bytes), usize::MAX]
    } else {
        [usize::MAX, total.saturating_sub(terrain.bytes)]
    }
}
