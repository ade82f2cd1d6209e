//! Chooses the tiles to evict: the least recently used.

use std::collections::HashMap;

use foldhash::fast::FixedState;

use super::request::TileKey;

/// How many eviction candidates one search finds, so that the search is seldom repeated.
const CANDIDATE_BATCH: usize = 64;

/// When each group of siblings was last used. Siblings are needed together, so they are tracked under their
/// parent's key and evicted together. Roots are never evicted.
pub struct Residency<Key> {
    /// Written for every refined tile in every frame, hence the fast hash.
    last_used: HashMap<Key, u64, FixedState>,
    frame: u64,
    /// The frame of last use and the parent's key. The next to be evicted is last.
    candidates: Vec<(u64, Key)>,
}

impl<Key> Default for Residency<Key> {
    fn default() -> Self {
        Self {
            last_used: HashMap::default(),
            frame: 0,
            candidates: Vec::new(),
        }
    }
}

impl<Key: TileKey> Residency<Key> {
    /// Makes every tile evictable until it is marked as used again.
    pub fn begin_frame(&mut self) {
        self.frame += 1;
    }

    /// Marks the children of these tiles as used in this frame.
    pub fn mark_used(&mut self, parents: &[Key]) {
        for parent in parents {
            self.last_used.insert(*parent, self.frame);
        }
    }

    /// Starts to track a tile that has just loaded.
    pub fn insert(&mut self, key: Key) {
        if let Some(parent) = key.parent() {
            self.last_used.entry(parent).or_insert(self.frame);
        }
    }

    /// Stops tracking the children of a tile that has been removed.
    pub fn remove(&mut self, key: Key) {
        self.last_used.remove(&key);
    }

    pub fn is_in_use(&self, key: Key) -> bool {
        key.parent()
            .is_none_or(|parent| self.last_used.get(&parent) == Some(&self.frame))
    }

    /// The tile whose children should be evicted next; `None` if all are in use.
    pub fn take_oldest(&mut self) -> Option<Key> {
        loop {
            if self.candidates.is_empty() {
                self.find_candidates();
            }
            let (frame, parent) = self.candidates.pop()?;
            if self.last_used.get(&parent) == Some(&frame) {
                self.last_used.remove(&parent);
                return Some(parent);
            }
        }
    }

    fn find_candidates(&mut self) {
        let idle = self
            .last_used
            .iter()
            .filter(|(_, frame)| **frame < self.frame);
        self.candidates
            .extend(idle.map(|(parent, frame)| (*frame, *parent)));
        // On a tie the deepest goes first, so that one eviction removes few tiles.
        let oldest_first = |a: &(u64, Key), b: &(u64, Key)| a.0.cmp(&b.0).then(b.1.cmp(&a.1));
        if self.candidates.len() > CANDIDATE_BATCH {
            self.candidates
                .select_nth_unstable_by(CANDIDATE_BATCH, oldest_first);
            self.candidates.truncate(CANDIDATE_BATCH);
        }
        self.candidates.sort_unstable_by(|a, b| oldest_first(b, a));
    }
}
