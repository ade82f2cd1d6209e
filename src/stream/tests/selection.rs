//! What is chosen in a settled view, and what is said of it.

use super::*;
use crate::{
    quadtree::{SelectionOptions, TestedPoint},
    testing::allocations::allocated_by,
};

#[test]
fn each_mode_draws_and_loads_less_than_the_one_before() {
    let outcomes =
        Culling::ALL.map(|mode| settled("embedded", mode, Pose::at(86.7, 26.75, 900.0, 10.0, 3.0)));
    outcomes
        .iter()
        .for_each(|(streamer, selection)| assert_whole(streamer.tree(), selection));
    for pair in outcomes.windows(2) {
        assert!(
            pair[1].1.drawn() < pair[0].1.drawn()
                && pair[1].0.tree().loaded() < pair[0].0.tree().loaded()
        );
    }
}

#[test]
fn from_underground_only_the_frustum_culls() {
    let buried = Pose::at(88.0, 33.0, 1000.0, 0.0, 0.0);
    let [frustum, terrain] =
        [Culling::Frustum, Culling::Terrain].map(|mode| settled("embedded", mode, buried).1);
    assert!(terrain.is_underground && terrain.counts == frustum.counts);
}

#[test]
fn selecting_allocates_nothing() {
    for mode in Culling::ALL {
        let (streamer, mut selection) = settled("embedded", mode, AMAZON);
        assert_eq!(
            allocated_by(|| streamer.tree().select(
                &view(AMAZON),
                streamer.rules(),
                &mut selection
            )),
            0
        );
    }
}

#[test]
fn the_estimate_of_the_other_mode_is_close_to_what_it_draws() {
    let (streamer, mut scratch) = settled("embedded", Culling::Ellipsoid, AMAZON);
    let estimate = streamer
        .tree()
        .estimate(
            &view(AMAZON),
            SelectionOptions::new(Culling::Sphere, 2.0),
            &mut scratch,
        )
        .drawn
        .len();
    let actual = settled("embedded", Culling::Sphere, AMAZON).1.drawn();
    assert!(
        estimate.abs_diff(actual) * 10 <= actual,
        "{estimate} for {actual}"
    );
}

#[test]
fn every_explanation_agrees_with_its_verdict() {
    let (streamer, selection) = settled("embedded-seabed", Culling::Ellipsoid, AMAZON);
    for stop in &selection.stops {
        let tile = streamer
            .tree()
            .explain(
                *stop,
                &selection,
                &view(AMAZON),
                SelectionOptions::new(Culling::Ellipsoid, 2.0),
            )
            .unwrap();
        let is_hidden = tile
            .occludee
            .is_some_and(|TestedPoint { terms, .. }| terms.behind_plane() && terms.inside_cone());
        assert_eq!(
            tile.margin < 0.0,
            stop.verdict == Verdict::Frustum,
            "{stop:?}"
        );
        assert!(
            stop.verdict == Verdict::Frustum || is_hidden == (stop.verdict == Verdict::Horizon),
            "{stop:?}"
        );
    }
}
