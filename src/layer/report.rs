//! The options and the report of `check`. The JSON keys are public: scripts depend on them.

use serde::Serialize;

use super::model_tile::Ground;
use crate::geodesy::TileId;

pub struct Audit {
    pub max_tiles: usize,
    /// What models stand on.
    pub ground: Box<dyn Ground + Send>,
    /// Receives the number of tiles checked, and the number known.
    pub progress: Box<dyn Fn(usize, usize) + Send + Sync>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum FaultKind {
    OcclusionPoint,
    BoundingSphere,
    Edge,
    Missing,
    Undecodable,
    Unreachable,
    OutsideVolume,
    GeometricError,
}

#[derive(Serialize)]
pub struct Finding {
    level: u8,
    x: u32,
    y: u32,
    /// The tile's file or URL, whose row may count from the south.
    pub address: String,
    kind: FaultKind,
    pub detail: String,
}

#[derive(Serialize)]
pub struct Report {
    pub checked: usize,
    /// False if the tile limit stopped the walk.
    pub complete: bool,
    pub faults: Vec<Finding>,
    /// Where the metadata disagrees with the tiles.
    pub warnings: Vec<String>,
}

impl Default for Report {
    fn default() -> Self {
        Self {
            checked: 0,
            complete: true,
            faults: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

impl Report {
    pub fn add(
        &mut self,
        TileId { level, x, y }: TileId,
        address: String,
        kind: FaultKind,
        detail: String,
    ) {
        self.faults.push(Finding {
            level,
            x,
            y,
            address,
            kind,
            detail,
        });
    }
}
