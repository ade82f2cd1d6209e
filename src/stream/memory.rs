//! How the memory limit is shared between the tiles that views need and those that are only kept.

use super::Criteria;
use crate::quadtree::{Quadtree, Selection};

/// The share of the limit that is left for tiles on their way in and out.
const TURNOVER_SHARE: f64 = 0.1;
/// Idle tiles fill a window's memory only to this share. Tiles that come and go leave holes in the heap, which
/// are resident too.
const KEEPING_SHARE: f64 = 0.8;

/// The share of the limit that a selection will need once what it wants has loaded.
fn share_needed(selection: &Selection, tree: &Quadtree, criteria: &Criteria) -> f64 {
    let typical_tile = tree.bytes() / tree.loaded().max(1);
    let bytes = selection.bytes + selection.wanted.len() * typical_tile;
    bytes as f64 / criteria.memory as f64
}

/// Over 1 when a view needs more than it may have.
pub fn load(selection: &Selection, tree: &Quadtree, criteria: &Criteria) -> f64 {
    share_needed(selection, tree, criteria) / (1.0 - TURNOVER_SHARE)
}

/// Whether a window can hold both, without evicting the one that is not in sight.
pub fn holds_both(selections: [&Selection; 2], tree: &Quadtree, criteria: &Criteria) -> bool {
    let [one, other] = selections.map(|selection| share_needed(selection, tree, criteria));
    one + other + TURNOVER_SHARE < KEEPING_SHARE
}

/// The bytes over which a window evicts idle tiles. It is the whole limit only for a view that needs that.
pub fn worth_keeping(selection: &Selection, tree: &Quadtree, criteria: &Criteria) -> usize {
    let share = share_needed(selection, tree, criteria) + TURNOVER_SHARE;
    (share.clamp(KEEPING_SHARE, 1.0) * criteria.memory as f64) as usize
}
