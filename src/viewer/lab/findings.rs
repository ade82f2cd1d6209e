//! Keeps the lab's findings up to date: the picked tile, and the comparison between horizon modes.

use std::{collections::HashSet, iter::successors};

use bevy::prelude::*;

use super::Lab;
use crate::{
    geodesy::{Patch, deepest_tile_at},
    navigation::Aid,
    quadtree::{Culling, Rules, Selection},
    viewer::{
        Globe, GlobeSystems,
        input::{actions::Journey, hotkeys::MODES},
        pacing::Pace,
    },
};

/// The comparison costs more than a selection, so it is redone at most this often.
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
    lab.explanation = lab.picked.zip(globe.culled_for).and_then(|(place, view)| {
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

#[derive(Default)]
struct Comparison {
    /// The globe's revision, and whether the difference was wanted.
    made_for: (u64, bool),
    seconds_since: f64,
    scratch: Selection,
}

fn compare_modes(
    mut lab: ResMut<Lab>,
    globe: Res<Globe>,
    mut pace: ResMut<Pace>,
    mut last: Local<Comparison>,
) {
    let wanted = (
        globe.streamer.revision(),
        lab.aids.contains(&Aid::Difference),
    );
    let rival = globe.streamer.criteria.culling.rival();
    last.seconds_since += pace.seconds;
    let Some(view) = globe.culled_for.filter(|_| wanted != last.made_for) else {
        return;
    };
    pace.keep_going();
    if last.seconds_since < COMPARISON_SECONDS
        && lab.rival.as_ref().is_some_and(|(mode, _)| *mode == rival)
    {
        return;
    }
    last.made_for = wanted;
    last.seconds_since = 0.0;
    let mut estimate = |mode| {
        globe.tree().estimate(
            &view,
            Rules {
                culling: mode,
                ..globe.rules()
            },
            &mut last.scratch,
        )
    };
    lab.rival = Some((rival, estimate(rival)));
    lab.difference.clear();
    if wanted.1 {
        let lineage = |id: Patch| successors(Some(id), |id| id.parent());
        let kept: HashSet<_> = estimate(Culling::Ellipsoid).drawn.into_iter().collect();
        let above_kept: HashSet<_> = kept.iter().copied().flat_map(lineage).collect();
        let is_culled =
            |id: &Patch| !above_kept.contains(id) && !lineage(*id).any(|id| kept.contains(&id));
        lab.difference.extend(
            estimate(Culling::Sphere)
                .drawn
                .into_iter()
                .filter(is_culled),
        );
    }
}

/// Estimating every mode is too slow for a moving camera, so it waits until a stop of the tour has loaded.
fn survey_tour_stop(mut lab: ResMut<Lab>, globe: Res<Globe>, journey: Res<Journey>) {
    if journey.tour.is_none() || journey.pilot.is_moving() {
        lab.modes.clear();
    } else if let Some(view) = globe.culled_for
        && lab.modes.is_empty()
        && globe.is_settled()
    {
        let mut scratch = Selection::default();
        for culling in MODES {
            let rules = Rules {
                culling,
                ..globe.rules()
            };
            lab.modes
                .push((culling, globe.tree().estimate(&view, rules, &mut scratch)));
        }
    }
}
