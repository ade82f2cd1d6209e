//! Keeps the cull lab's findings up to date: the picked tile, and the comparison between horizon modes.

use std::{collections::HashSet, iter::successors};

use bevy::prelude::*;

use super::Lab;
use crate::{
    cull::View,
    geodesy::{Patch, deepest_tile_at},
    io::{LoadError, compute},
    navigation::DebugDrawing,
    quadtree::{Culling, Estimate, ModeComparison, Quadtree, Selection, SelectionOptions},
    viewer::{
        Globe, GlobeSystems,
        app::{
            pacing::{FramePacing, RedrawWaker},
            task::Task,
        },
        input::{actions::CameraMotion, hotkeys::MODES},
    },
};

/// The comparison costs more than a selection, so a worker makes it, and at most this often.
const COMPARISON_SECONDS: f64 = 0.25;

#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub struct LabFindings;

pub fn plugin(app: &mut App) {
    app.add_systems(
        Update,
        (explain_pick, compare_modes, survey_tour_stop)
            .in_set(LabFindings)
            .in_set(GlobeSystems::Place),
    );
}

fn explain_pick(mut lab: ResMut<Lab>, globe: Res<Globe>) {
    let has_pick = lab.picked.is_some();
    lab.picked_model
        .take_if(|model| !has_pick || model.explain(&globe).is_none());
    let on_terrain = lab.picked.filter(|_| lab.picked_model.is_none());
    lab.explanation = on_terrain.zip(globe.culled_for).and_then(|(place, view)| {
        let deepest = deepest_tile_at(place.lon, place.lat);
        let stop = globe
            .selection()
            .stops
            .iter()
            .find(|stop| stop.patch.contains(deepest))?;
        globe
            .tree()
            .explain(*stop, globe.selection(), &view, globe.rules())
    });
}

/// A worker's estimate for the other horizon mode.
struct Comparison {
    /// `None` if tiles were still loading, which would skew it.
    modes: Option<ModeComparison>,
    /// Empty unless it was asked for.
    difference: HashSet<Patch>,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct ComparisonKey {
    revision: u64,
    wants_difference: bool,
    is_settled: bool,
}

#[derive(Default)]
struct Comparer {
    last: ComparisonKey,
    seconds_since: f64,
    working: Option<Task<Result<Comparison, LoadError>>>,
}

/// The tiles that the sphere keeps, where the ellipsoid draws nothing at any level.
fn difference(by_sphere: Estimate, by_ellipsoid: Estimate) -> HashSet<Patch> {
    let lineage = |patch: Patch| successors(Some(patch), |patch| patch.parent());
    let kept: HashSet<_> = by_ellipsoid.drawn.into_iter().collect();
    let above_kept: HashSet<_> = kept.iter().copied().flat_map(lineage).collect();
    let is_culled = |patch: &Patch| {
        !above_kept.contains(patch) && !lineage(*patch).any(|patch| kept.contains(&patch))
    };
    by_sphere.drawn.into_iter().filter(is_culled).collect()
}

impl Comparison {
    fn new(tree: &Quadtree, view: &View, rules: SelectionOptions, key: ComparisonKey) -> Self {
        let mut scratch = Selection::default();
        let modes = key
            .is_settled
            .then(|| ModeComparison::new(tree, view, rules, &mut scratch));
        let mut estimate =
            |culling| tree.estimate(view, SelectionOptions { culling, ..rules }, &mut scratch);
        Self {
            modes,
            difference: if key.wants_difference {
                difference(estimate(Culling::Sphere), estimate(Culling::Ellipsoid))
            } else {
                HashSet::new()
            },
        }
    }
}

fn compare_modes(
    mut lab: ResMut<Lab>,
    globe: Res<Globe>,
    waker: Res<RedrawWaker>,
    mut pacing: ResMut<FramePacing>,
    mut comparer: Local<Comparer>,
) {
    if let Some(Ok(Ok(comparison))) = Task::take_result(&mut comparer.working) {
        lab.comparison = comparison.modes;
        lab.difference = comparison.difference;
    }
    let key = ComparisonKey {
        revision: globe.streamer.revision(),
        wants_difference: lab.aids.contains(&DebugDrawing::Difference),
        is_settled: globe.is_settled(),
    };
    comparer.seconds_since += pacing.seconds;
    let Some(view) = globe.culled_for else { return };
    let rules = globe.rules();
    lab.comparison
        .take_if(|old| !old.holds_for(&view, rules) || !key.is_settled);
    if comparer.working.is_some() {
        return pacing.keep_going();
    } else if key == comparer.last {
        return;
    }
    pacing.keep_going();
    if comparer.seconds_since < COMPARISON_SECONDS {
        return;
    }
    let snapshot = globe.tree().clone();
    let compare = move || Comparison::new(&snapshot, &view, rules, key);
    *comparer = Comparer {
        last: key,
        seconds_since: 0.0,
        working: Some(Task::start(&waker, compute(compare))),
    };
}

/// Estimates every mode once a stop of the tour has loaded. It is too slow for a moving camera.
fn survey_tour_stop(mut lab: ResMut<Lab>, globe: Res<Globe>, motion: Res<CameraMotion>) {
    // The comparison is dropped whenever the view or the rules change.
    if motion.tour.is_none() || motion.controller.is_moving() || lab.comparison.is_none() {
        lab.modes.clear();
    } else if let Some(view) = globe.culled_for
        && lab.modes.is_empty()
    {
        let mut scratch = Selection::default();
        for culling in MODES {
            let rules = SelectionOptions {
                culling,
                ..globe.rules()
            };
            lab.modes
                .push((culling, globe.tree().estimate(&view, rules, &mut scratch)));
        }
    }
}
