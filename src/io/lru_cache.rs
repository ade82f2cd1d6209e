//! An in-memory cache of decoded source tiles. Many globe tiles are sampled from each one.

use std::{
    collections::HashMap,
    hash::Hash,
    sync::{Arc, Mutex},
};

use tokio::sync::OnceCell;

use super::{LoadError, lock};

/// The overhead of one entry, and so the whole cost of an absent tile.
const ENTRY_BYTES: usize = 256;

/// The cache always has room for this many of its largest value. One globe tile can need four source tiles at each of
/// two levels, and would otherwise evict those that its neighbour needs next.
const MIN_ROOM: usize = 8;

struct CacheEntry<V> {
    value: Arc<OnceCell<V>>,
    used: u64,
    bytes: usize,
}

struct Entries<K, V> {
    by_key: HashMap<K, CacheEntry<V>>,
    clock: u64,
    bytes: usize,
    /// The bytes of the largest value that is here.
    largest: usize,
    limit: usize,
}

/// A least-recently-used map in which callers who want the same key share one load.
pub struct LruCache<K, V> {
    entries: Mutex<Entries<K, V>>,
    weigh: fn(&V) -> usize,
}

impl<K: Copy + Eq + Hash, V: Clone> LruCache<K, V> {
    pub fn new(limit: usize, weigh: fn(&V) -> usize) -> Self {
        Self {
            entries: Mutex::new(Entries {
                by_key: HashMap::new(),
                clock: 0,
                bytes: 0,
                largest: 0,
                limit,
            }),
            weigh,
        }
    }

    pub fn set_limit(&self, limit: usize) {
        let mut entries = lock(&self.entries);
        entries.limit = limit;
        entries.shrink();
    }

    /// Returns the cached value, or runs `load`. Errors are not cached.
    pub async fn get(
        &self,
        key: K,
        load: impl Future<Output = Result<V, LoadError>>,
    ) -> Result<V, LoadError> {
        let cell = self.touch(key, 0);
        let value = cell.get_or_try_init(|| load).await?.clone();
        self.touch(key, (self.weigh)(&value));
        Ok(value)
    }

    /// The value, if it is already here.
    pub fn peek(&self, key: K) -> Option<V> {
        lock(&self.entries).by_key.get(&key)?.value.get().cloned()
    }

    fn touch(&self, key: K, bytes: usize) -> Arc<OnceCell<V>> {
        let entries = &mut *lock(&self.entries);
        entries.clock += 1;
        let unused = || CacheEntry {
            value: Arc::default(),
            used: 0,
            bytes: 0,
        };
        let entry = entries.by_key.entry(key).or_insert_with(unused);
        let growth = (bytes + ENTRY_BYTES).saturating_sub(entry.bytes);
        entry.used = entries.clock;
        entry.bytes += growth;
        entries.bytes += growth;
        entries.largest = entries.largest.max(entry.bytes);
        let cell = entry.value.clone();
        entries.shrink();
        cell
    }
}

impl<K: Copy + Eq + Hash, V> Entries<K, V> {
    /// Evicts down to the limit. Evicting the largest value can lower the limit again, so it loops.
    fn shrink(&mut self) {
        let mut room = usize::MAX;
        while self.room() < room.min(self.bytes) {
            room = self.room();
            // Free an extra eighth, so that the sort is not repeated for every insertion.
            self.shrink_to(room - room / 8);
            let sizes = self.by_key.values().map(|entry| entry.bytes);
            self.largest = sizes.max().unwrap_or(0);
        }
    }

    fn room(&self) -> usize {
        self.limit.max(self.largest * MIN_ROOM)
    }

    /// Values still loading stay, or they would be loaded twice.
    fn shrink_to(&mut self, limit: usize) {
        let idle = self
            .by_key
            .iter()
            .filter(|(_, entry)| Arc::strong_count(&entry.value) == 1);
        let mut oldest_first: Vec<_> = idle.map(|(key, entry)| (entry.used, *key)).collect();
        oldest_first.sort_unstable_by_key(|(used, _)| *used);
        for (_, key) in oldest_first {
            if self.bytes <= limit {
                break;
            }
            self.bytes -= self.by_key.remove(&key).map_or(0, |entry| entry.bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::block_on;

    #[test]
    fn the_oldest_go_but_values_larger_than_the_limit_do_not_push_out_their_neighbours() {
        let lru_cache = LruCache::<u32, usize>::new(48 << 20, |bytes| *bytes);
        for key in 0..20 {
            block_on(lru_cache.get(key, async { Ok(64 << 20) })).unwrap();
        }
        assert!((14..20).all(|key| lru_cache.peek(key).is_some()));
        assert!((0..12).all(|key| lru_cache.peek(key).is_none()));
    }

    #[test]
    fn the_limit_comes_back_down_once_a_large_value_has_gone_or_a_lower_one_is_set() {
        const MIB: usize = 1 << 20;
        let lru_cache = LruCache::<u32, usize>::new(32 * MIB, |bytes| *bytes);
        let held = || lock(&lru_cache.entries).bytes;
        block_on(lru_cache.get(0, async { Ok(64 * MIB) })).unwrap();
        for key in 1..600 {
            block_on(lru_cache.get(key, async { Ok(MIB) })).unwrap();
        }
        assert!(held() <= 32 * MIB && held() > 16 * MIB);
        lru_cache.set_limit(16 * MIB);
        assert!(held() <= 16 * MIB);
    }
}
