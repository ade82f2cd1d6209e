//! Predicts the tiles that are about to come into view, by selecting a wider, finer view from where the camera will
//! be.
//!
//! That is a second selection, so a worker runs it on a snapshot of the tree.

use crossbeam_channel::{Receiver, TryRecvError};
use glam::{DQuat, DVec3};

use super::{scene_loader::SceneLoader, scheduler::Scheduler};
use crate::{
    cull::View,
    geodesy::{CameraFrame, Ecef, Patch},
    quadtree::{Quadtree, Selection, SelectionOptions},
};

/// How far ahead the camera's motion is extrapolated, then the interval between predictions.
const SECONDS_AHEAD: f64 = 0.7;
const SECONDS_BETWEEN: f64 = 0.1;
/// The factors on the predicted view's size and on its screen error.
const WIDER: f64 = 1.3;
const FINER: f64 = 0.85;
/// At rest, the predicted eye is higher, to see what climbing would uncover: by this share of its height above the
/// ground, with a minimum in metres.
const CLIMB_SHARE: f64 = 0.25;
const MIN_CLIMB: f64 = 120.0;
/// Metres that the foreseen eye keeps above the ground.
const CLEARANCE: f64 = 2.0;
const MAX_TURN: f64 = 0.6;

pub struct Prediction {
    pub selection: Selection,
    /// The predicted view's missing tiles, then the descendants that it will need.
    pub needed: Vec<Patch>,
}

#[derive(Default)]
pub struct Lookahead {
    working: Option<Receiver<Prediction>>,
    /// The camera at the last prediction, and the seconds since.
    last: Option<CameraFrame>,
    seconds: f64,
    is_stale: bool,
}

impl Prediction {
    fn new(tree: &Quadtree, view: &View, rules: SelectionOptions) -> Self {
        let finer = SelectionOptions {
            max_screen_error: rules.max_screen_error * FINER,
            ..rules
        };
        let mut selection = Selection::default();
        tree.select(view, finer, &mut selection);
        let mut needed = selection.wanted.iter().map(|want| want.patch).collect();
        tree.forecast(view, rules, &selection, &mut needed);
        Self { selection, needed }
    }
}

impl Lookahead {
    pub fn tiles_changed(&mut self) {
        self.is_stale = true;
    }

    /// Whether it needs more frames, even if nothing moves.
    pub fn is_pending(&self) -> bool {
        self.is_stale || self.working.is_some()
    }

    /// The worker's answer, once it has one.
    pub fn take_prediction(&mut self) -> Option<Prediction> {
        let outcome = self.working.as_ref()?.try_recv();
        if !matches!(outcome, Err(TryRecvError::Empty)) {
            self.working = None;
        }
        outcome.ok()
    }

    /// Starts a new prediction on a worker, if one is due.
    pub fn update(
        &mut self,
        tree: &Quadtree,
        view: &View,
        rules: SelectionOptions,
        seconds: f64,
        scheduler: &Scheduler<SceneLoader>,
    ) {
        self.seconds += seconds;
        let has_moved = self.last != Some(view.frame);
        self.is_stale |= has_moved;
        if !self.is_stale || self.working.is_some() || has_moved && self.seconds < SECONDS_BETWEEN {
            return;
        }
        let ahead = View {
            frame: self.predict(tree, view.frame),
            size: view.size * WIDER,
            ..*view
        };
        let snapshot = tree.clone();
        self.working =
            Some(scheduler.spawn_task(move || Prediction::new(&snapshot, &ahead, rules)));
        self.last = Some(view.frame);
        self.seconds = 0.0;
        // After the camera stops, predict once more from rest.
        self.is_stale = has_moved;
    }

    fn predict(&self, tree: &Quadtree, now: CameraFrame) -> CameraFrame {
        let before = self.last.unwrap_or(now);
        let times = SECONDS_AHEAD / self.seconds.max(SECONDS_BETWEEN);
        let turn = (before.forward.cross(now.forward) * times).clamp_length_max(MAX_TURN);
        let turned = now.turned_about(now.eye, DQuat::from_scaled_axis(turn));

        let ellipsoid = tree.planet().ellipsoid;
        let step: DVec3 = (now.eye - before.eye) * times;
        let mut position = ellipsoid.to_geodetic(Ecef(now.eye + step));
        let ground = tree.height_at(position.lon, position.lat).unwrap_or(0.0);
        position.height = position.height.max(ground + CLEARANCE);
        if before.eye == now.eye {
            position.height += ((position.height - ground) * CLIMB_SHARE).max(MIN_CLIMB);
        }
        CameraFrame {
            eye: ellipsoid.to_ecef(position).0,
            ..turned
        }
    }
}
