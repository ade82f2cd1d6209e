//! The result of one traversal of the models.

use super::tree::ModelKey;
use crate::{cull::Verdict, quadtree::Counts};

/// A tile that is drawn, or at which the traversal was culled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ModelStop {
    pub key: ModelKey,
    pub verdict: Verdict,
    /// Whether its children add to it in this view. Its points are then closer than its own spacing says.
    pub has_additions: bool,
}

/// A tile to load.
#[derive(Clone, Copy, Debug)]
pub struct MissingModelTile {
    pub key: ModelKey,
    /// The screen error that is on view without it, divided by the maximum.
    pub excess: f64,
}

#[derive(Clone, Default)]
pub struct ModelSelection {
    pub stops: Vec<ModelStop>,
    /// Most urgent first.
    pub wanted: Vec<MissingModelTile>,
    /// The tiles that this selection depends on.
    pub used: Vec<ModelKey>,
    /// Those of them that failed to load.
    pub failed: Vec<ModelKey>,
    pub visited: usize,
    /// The memory of the tiles that are used.
    pub bytes: usize,
    pub counts: Counts,
    /// In the drawn tiles, with those of every instance.
    pub triangles: usize,
    pub points: usize,
}

impl ModelSelection {
    pub(super) fn clear(&mut self) {
        self.stops.clear();
        self.wanted.clear();
        self.used.clear();
        self.failed.clear();
        self.visited = 0;
        self.bytes = 0;
        self.counts = Counts::default();
        self.triangles = 0;
        self.points = 0;
    }

    pub fn drawn(&self) -> impl Iterator<Item = ModelKey> {
        let drawn = self
            .stops
            .iter()
            .filter(|stop| stop.verdict == Verdict::Drawn);
        drawn.map(|stop| stop.key)
    }
}
