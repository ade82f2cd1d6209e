//! The window's comparison of two modes, against what `compare` finds by loading each.

use super::*;
use crate::{navigation::TOUR, quadtree::ModeComparison};

#[test]
fn at_each_stop_of_the_tour_the_estimate_names_the_mode_that_really_draws_fewer() {
    /// The share of its tiles by which an estimate may be off.
    const TOLERANCE: f64 = 0.1;
    for stop in &TOUR {
        let modes = [Culling::Sphere, Culling::Ellipsoid, Culling::Terrain];
        let loaded = modes.map(|mode| (mode, settled("embedded", mode, stop.pose)));
        let really_drawn = |wanted: Culling| {
            loaded
                .iter()
                .find(|(mode, _)| *mode == wanted)
                .unwrap()
                .1
                .1
                .drawn()
        };
        for (mode, (streamer, _)) in &loaded {
            let comparison = ModeComparison::new(
                streamer.tree(),
                &view(stop.pose),
                streamer.rules(),
                &mut Selection::default(),
            );
            let truth = really_drawn(mode.rival());
            let estimate = comparison.rival.drawn.len();
            let context = format!("{} in {mode:?}: {estimate} for {truth}", stop.name);
            assert_eq!(comparison.own.drawn.len(), really_drawn(*mode), "{context}");
            assert!(
                estimate.abs_diff(truth) as f64 <= TOLERANCE * truth as f64,
                "{context}"
            );
            if let Some((thrifty, _)) = comparison.saving() {
                assert!(
                    really_drawn(thrifty) <= really_drawn(*mode).min(truth),
                    "{context}"
                );
            }
            assert!(
                !comparison.holds_for(&view(Pose::at(0.0, 0.0, 9e3, 0.0, 0.0)), streamer.rules())
            );
        }
    }
}

#[test]
fn the_time_to_settle_is_that_of_the_last_wait() {
    let mut streamer = live("embedded", TilesetOptions::default());
    stream(&mut streamer, AMAZON);
    let waited = streamer.status().settle_time.unwrap();
    streamer.update(
        &view(Pose {
            heading: AMAZON.heading + 1e-9,
            ..AMAZON
        }),
        0.1,
    );
    assert!(!waited.is_zero() && streamer.status().settle_time == Some(waited));
}
