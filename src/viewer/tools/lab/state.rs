//! The cull lab's state: the frozen camera, the picked tile, and the comparison between horizon modes.

use std::collections::{BTreeSet, HashSet};

use bevy::prelude::*;

use crate::{
    geodesy::{Geodetic, Patch, Pose},
    models::ModelKey,
    navigation::DebugDrawing,
    quadtree::{Culling, Estimate, Explanation, ModeComparison},
};

#[derive(Resource, Default)]
pub struct Lab {
    /// The pose at which culling is frozen.
    pub frozen: Option<Pose>,
    pub aids: BTreeSet<DebugDrawing>,
    /// The picked position. It is not a tile, so the pick follows changes of mode and detail.
    pub picked: Option<Geodetic>,
    pub explanation: Option<Explanation>,
    /// The model at the picked position. It is explained in place of the terrain's tile.
    pub picked_model: Option<PickedModel>,
    /// This mode against another horizon mode; `None` unless it is of the present view, fully loaded.
    pub comparison: Option<ModeComparison>,
    /// What each mode would draw; empty except at a stop of the tour.
    pub modes: Vec<(Culling, Estimate)>,
    /// Tiles that the sphere keeps and the ellipsoid culls; empty unless that aid is on.
    pub difference: HashSet<Patch>,
}

pub struct PickedModel {
    pub key: ModelKey,
    /// The names and values of the clicked feature's properties.
    pub properties: Vec<(String, String)>,
}

impl Lab {
    pub fn new(frozen: Option<Pose>, aids: BTreeSet<DebugDrawing>) -> Self {
        Self {
            frozen,
            aids,
            ..default()
        }
    }

    pub fn toggle(&mut self, aid: DebugDrawing) {
        if !self.aids.remove(&aid) {
            self.aids.insert(aid);
        }
    }
}
