//! Which tiles to forget when memory runs short: those that no view has needed for longest.

use std::collections::HashMap;

use foldhash::fast::FixedState;

use crate::{geodesy::Patch, quadtree::Selection};

/// How many of the oldest families are lined up at a time, so that finding them is seldom repeated.
const LINED_UP: usize = 64;

/// Siblings are needed together, so they are aged together, under their parent's name. The roots are never evicted.
#[derive(Default)]
pub struct Residency {
    /// Written for every family in every frame, hence the quick hash.
    last_needed: HashMap<Patch, u64, FixedState>,
    round: u64,
    /// The next to go is last.
    line: Vec<(u64, Patch)>,
}

impl Residency {
    /// Tiles that no selection reaches from now on may be evicted.
    pub fn begin_round(&mut self) {
        self.round += 1;
    }

    pub fn keep(&mut self, selection: &Selection) {
        for parent in &selection.descended {
            self.last_needed.insert(*parent, self.round);
        }
    }

    pub fn admit(&mut self, patch: Patch) {
        if let Some(parent) = patch.parent() {
            self.last_needed.entry(parent).or_insert(self.round);
        }
    }

    /// Call when a tile has gone, and its children with it.
    pub fn forget(&mut self, patch: Patch) {
        self.last_needed.remove(&patch);
    }

    pub fn is_in_use(&self, patch: Patch) -> bool {
        patch
            .parent()
            .is_none_or(|parent| self.last_needed.get(&parent) == Some(&self.round))
    }

    /// The tile whose children should go next; `None` if all are in use.
    pub fn take_oldest(&mut self) -> Option<Patch> {
        loop {
            if self.line.is_empty() {
                self.line_up();
            }
            let (round, parent) = self.line.pop()?;
            if self.last_needed.get(&parent) == Some(&round) {
                self.last_needed.remove(&parent);
                return Some(parent);
            }
        }
    }

    fn line_up(&mut self) {
        let idle = self
            .last_needed
            .iter()
            .filter(|(_, round)| **round < self.round);
        self.line
            .extend(idle.map(|(parent, round)| (*round, *parent)));
        // Among equals the deepest goes first, so that little goes at a time.
        let oldest_first = |a: &(u64, Patch), b: &(u64, Patch)| a.0.cmp(&b.0).then(b.1.cmp(&a.1));
        if self.line.len() > LINED_UP {
            self.line.select_nth_unstable_by(LINED_UP, oldest_first);
            self.line.truncate(LINED_UP);
        }
        self.line.sort_unstable_by(|a, b| oldest_first(b, a));
    }
}
