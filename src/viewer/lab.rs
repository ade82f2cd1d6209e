//! The cull lab's state: the frozen camera, the picked tile, and the comparison between horizon modes.

use std::{
    collections::{BTreeSet, HashSet},
    iter::successors,
};

use bevy::prelude::*;

use super::{Globe, GlobeSystems, pacing::Pace};
use crate::{
    geodesy::{Geodetic, Patch, Pose, deepest_tile_at},
    navigation::Aid,
    quadtree::{Culling, Estimate, Explanation, Rules, Selection},
};

/// The comparison costs more than a selection, so it is redone at most this often.
const COMPARISON_SECONDS: f64 = 0.25;

#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub struct LabFindings;

#[derive(Resource, Default)]
pub struct Lab {
    /// The pose that culling is held at.
    pub frozen: Option<Pose>,
    pub aids: BTreeSet<Aid>,
    /// A place, not a tile, so that the pick follows changes of mode and detail.
    pub picked: Option<Geodetic>,
    pub explanation: Option<Explanation>,
    /// What another horizon mode would draw.
    pub rival: Option<(Culling, Estimate)>,
    /// Tiles that the sphere keeps and the ellipsoid culls; empty unless that aid is on.
    pub difference: HashSet<Patch>,
}

impl Lab {
    pub fn new(frozen: Option<Pose>, aids: BTreeSet<Aid>) -> Self {
        Self {
            frozen,
            aids,
            ..default()
        }
    }
}

pub fn plugin(app: &mut App) {
    app.add_systems(
        Update,
        (explain_pick, compare_modes)
            .in_set(LabFindings)
            .in_set(GlobeSystems::Place),
    );
}

fn explain_pick(mut lab: ResMut<Lab>, globe: Res<Globe>) {
    lab.explanation = lab.picked.zip(globe.culled_for).and_then(|(place, view)| {
        let deepest = deepest_tile_at(place.lon, place.lat);
        let stop = globe
            .selection
            .stops
            .iter()
            .find(|stop| stop.patch.contains(deepest))?;
        globe
            .pump
            .streamer()
            .tree
            .explain(*stop, &globe.selection, &view, globe.rules())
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
    let (wanted, rival) = (
        (globe.revision, lab.aids.contains(&Aid::Difference)),
        globe.criteria.culling.rival(),
    );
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
    (last.made_for, last.seconds_since) = (wanted, 0.0);
    let mut estimate = |mode| {
        globe.pump.streamer().tree.estimate(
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
