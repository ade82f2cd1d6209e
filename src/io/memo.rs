//! Decoded source tiles kept in memory, since many globe tiles are cut from each.

use std::{
    collections::HashMap,
    hash::Hash,
    sync::{Arc, Mutex},
};

use tokio::sync::OnceCell;

use super::{Fault, lock};

/// What an entry costs besides its value, which is all that an absent tile costs.
const ENTRY_BYTES: usize = 256;

struct Entry<V> {
    value: Arc<OnceCell<V>>,
    used: u64,
    bytes: usize,
}

struct Entries<K, V> {
    by_key: HashMap<K, Entry<V>>,
    clock: u64,
    bytes: usize,
}

/// A least-recently-used map in which callers who want the same key share one load.
pub struct Memo<K, V> {
    entries: Mutex<Entries<K, V>>,
    limit: usize,
    weigh: fn(&V) -> usize,
}

impl<K: Copy + Eq + Hash, V: Clone> Memo<K, V> {
    pub fn new(limit: usize, weigh: fn(&V) -> usize) -> Self {
        Self {
            entries: Mutex::new(Entries {
                by_key: HashMap::new(),
                clock: 0,
                bytes: 0,
            }),
            limit,
            weigh,
        }
    }

    /// Failures are not remembered.
    pub async fn get(
        &self,
        key: K,
        load: impl Future<Output = Result<V, Fault>>,
    ) -> Result<V, Fault> {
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
        let entry = entries.by_key.entry(key).or_insert_with(|| Entry {
            value: Arc::default(),
            used: 0,
            bytes: 0,
        });
        let growth = (bytes + ENTRY_BYTES).saturating_sub(entry.bytes);
        (entry.used, entry.bytes, entries.bytes) =
            (entries.clock, entry.bytes + growth, entries.bytes + growth);
        let cell = entry.value.clone();
        if entries.bytes > self.limit {
            let mut oldest_first: Vec<_> = entries
                .by_key
                .iter()
                .map(|(key, entry)| (entry.used, *key))
                .collect();
            oldest_first.sort_unstable_by_key(|(used, _)| *used);
            for (_, old) in oldest_first.into_iter().filter(|(_, old)| *old != key) {
                entries.bytes -= entries.by_key.remove(&old).map_or(0, |entry| entry.bytes);
                if entries.bytes <= self.limit / 8 * 7 {
                    break;
                }
            }
        }
        cell
    }
}
