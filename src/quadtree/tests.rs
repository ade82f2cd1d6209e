//! Streaming, by scenario.

use std::{
    collections::HashSet,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use super::*;
use crate::{
    cull::View,
    geodesy::{Ellipsoid, Pose, TileId},
    terrain::{Layers, Sources},
    testing::{
        allocations::allocated_by,
        block_on,
        files::{MeshFile, flipped, layer_json},
        server::{Reply, Server},
    },
};

const AMAZON: Pose = Pose::at(-60.0, -3.0, 11_000.0, 90.0, -8.0);

fn view(pose: Pose) -> View {
    View::from_pose(&Ellipsoid::WGS84, &pose, 60.0, [640, 360])
}

fn streamer(terrain: &str, criteria: Criteria) -> Streamer {
    let sources = Sources {
        terrain: terrain.into(),
        imagery: "none".into(),
        ..Sources::default()
    };
    Streamer::new(
        Arc::new(block_on(Layers::open(Arc::default(), sources)).unwrap()),
        criteria,
    )
}

fn settled(terrain: &str, culling: Culling, pose: Pose) -> (Streamer, Selection) {
    let mut streamer = streamer(
        terrain,
        Criteria {
            culling,
            ..Criteria::default()
        },
    );
    let selection = streamer.settle(&view(pose), |_, _| {}).selection;
    (streamer, selection)
}

fn flat_tile(id: TileId) -> Reply {
    Reply::ok(MeshFile::new(flipped(id), 4, |_, _| 100.0).bytes())
}

/// The stops cover the globe once, and each one that is drawn has ground to draw it with.
#[track_caller]
fn assert_whole(tree: &Quadtree, selection: &Selection) {
    let ids: HashSet<_> = selection.stops.iter().map(|stop| stop.id).collect();
    assert_eq!(
        selection
            .stops
            .iter()
            .map(|stop| 0.25_f64.powi(stop.id.level.into()))
            .sum::<f64>(),
        2.0
    );
    for stop in &selection.stops {
        assert!((0..stop.id.level).all(|level| !ids.contains(&stop.id.ancestor(level))));
        assert!(
            stop.loaded
                || stop
                    .id
                    .parent()
                    .is_none_or(|parent| tree.tile(parent.into()).is_some())
        );
    }
}

/// Streams as the window does, checking for holes at every step.
fn stream_until(
    streamer: &mut Streamer,
    pose: Pose,
    is_done: impl Fn(&Status, &Selection) -> bool,
) -> Selection {
    let (began, mut selection) = (Instant::now(), Selection::default());
    streamer.view = Some(view(pose));
    loop {
        let has_arrived = streamer.receive();
        streamer.plan();
        streamer.select(&view(pose), &mut selection);
        assert_whole(&streamer.tree, &selection);
        if is_done(&streamer.status(), &selection) {
            return selection;
        }
        assert!(
            began.elapsed() < Duration::from_secs(300),
            "stuck at {:?}",
            streamer.status()
        );
        std::thread::park_timeout(Duration::from_millis(if has_arrived { 0 } else { 10 }));
    }
}

fn stream(streamer: &mut Streamer, pose: Pose) -> Selection {
    stream_until(streamer, pose, |status, selection| {
        status.loading == 0 && selection.wanted.is_empty()
    })
}

#[test]
fn each_mode_draws_and_loads_less_than_the_one_before() {
    let outcomes =
        Culling::ALL.map(|mode| settled("embedded", mode, Pose::at(86.7, 26.75, 900.0, 10.0, 3.0)));
    outcomes
        .iter()
        .for_each(|(streamer, selection)| assert_whole(&streamer.tree, selection));
    for pair in outcomes.windows(2) {
        assert!(
            pair[1].1.drawn() < pair[0].1.drawn()
                && pair[1].0.tree.loaded() < pair[0].0.tree.loaded()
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
        let (mut streamer, mut selection) = settled("embedded", mode, AMAZON);
        assert_eq!(
            allocated_by(|| streamer.select(&view(AMAZON), &mut selection)),
            0
        );
    }
}

#[test]
fn streaming_ends_where_settling_does_and_a_new_exaggeration_where_a_fresh_start_does() {
    let (pose, tall) = (
        Pose::at(86.9, 27.0, 30_000.0, 0.0, -10.0),
        Criteria {
            exaggeration: 4.0,
            ..Criteria::default()
        },
    );
    let drawn = |selection: Selection| {
        selection
            .stops
            .iter()
            .filter(|stop| stop.verdict == Verdict::Drawn)
            .map(|stop| stop.id)
            .collect::<HashSet<_>>()
    };
    let mut live = streamer("embedded", Criteria::default());
    assert_eq!(
        drawn(stream(&mut live, pose)),
        drawn(settled("embedded", Culling::Terrain, pose).1)
    );
    live.criteria = tall;
    assert_eq!(
        drawn(stream(&mut live, pose)),
        drawn(
            streamer("embedded", tall)
                .settle(&view(pose), |_, _| {})
                .selection
        )
    );
}

#[test]
fn the_oldest_tiles_are_evicted_to_stay_under_the_memory_limit() {
    let mut streamer = streamer(
        "ellipsoid",
        Criteria {
            memory: 6 << 20,
            ..Criteria::default()
        },
    )
    .for_drawing();
    let deepest = [-150.0, -90.0, -30.0, 30.0, 90.0, 150.0].map(|lon| {
        let selection = stream(&mut streamer, Pose::at(lon, 10.0, 3000.0, 0.0, -20.0));
        assert!(streamer.tree.bytes() <= 6 << 20);
        selection
            .stops
            .iter()
            .filter(|stop| stop.loaded)
            .map(|stop| stop.id)
            .max()
            .unwrap()
    });
    assert!(
        streamer.tree.tile(deepest[0].into()).is_none()
            && streamer.tree.tile(deepest[5].into()).is_some()
    );
    assert!(matches!(
        streamer.uploads.unwrap()[&deepest[0]],
        Upload::Gone
    ));
}

#[test]
fn the_tile_budget_relaxes_the_error_at_the_pole_and_restores_it_after() {
    let mut streamer = streamer(
        "ellipsoid",
        Criteria {
            max_tiles: 150,
            ..Criteria::default()
        },
    );
    let drawn = streamer
        .settle(&view(Pose::at(0.0, 89.9, 3000.0, 0.0, -5.0)), |_, _| {})
        .selection
        .drawn();
    assert!(
        (75..=150).contains(&drawn) && streamer.screen_error() > 2.0,
        "{drawn}"
    );
    streamer.settle(&view(AMAZON), |_, _| {});
    assert_eq!(streamer.screen_error(), 2.0);
}

#[test]
fn the_globe_stays_whole_while_the_server_fails_and_recovers_when_it_does() {
    for first_failing in [0, 3] {
        let is_down = Arc::new(AtomicBool::new(true));
        let theirs = is_down.clone();
        let server = Server::tileset(layer_json(r#", "maxzoom": 5"#), move |id, _| {
            if id.level >= first_failing && theirs.load(SeqCst) {
                Reply::status(503)
            } else {
                flat_tile(id)
            }
        });
        let mut streamer = streamer(&server.url, Criteria::default());
        let is_reported = |status: &Status| {
            status
                .trouble
                .as_ref()
                .is_some_and(|text| text.contains("503"))
        };
        stream_until(&mut streamer, AMAZON, |status, selection| {
            is_reported(status)
                && selection
                    .stops
                    .iter()
                    .all(|stop| stop.loaded || stop.id.level > 0 || stop.verdict != Verdict::Drawn)
        });
        is_down.store(false, SeqCst);
        stream(&mut streamer, AMAZON);
        assert_eq!(
            (
                streamer.status().trouble,
                streamer.tree.height_at(-60.0, -3.0)
            ),
            (None, Some(100.0))
        );
    }
}

#[test]
fn loads_that_the_camera_has_left_give_way_to_new_ones() {
    let server = Server::tileset(layer_json(r#", "maxzoom": 6"#), |id, _| {
        if id.level >= 4 && id.x >> id.level == 0 {
            std::thread::sleep(Duration::from_secs(600));
        }
        flat_tile(id)
    });
    let mut streamer = streamer(
        &server.url,
        Criteria {
            culling: Culling::Frustum,
            max_screen_error: 0.5,
            ..Criteria::default()
        },
    );
    let hanging = || {
        server
            .tiles_asked()
            .iter()
            .filter(|id| id.level >= 4)
            .count()
    };
    stream_until(
        &mut streamer,
        Pose::at(-90.0, 0.0, 2e6, 0.0, -90.0),
        |_, _| hanging() == 6,
    );
    streamer.criteria.culling = Culling::Ellipsoid;
    stream(&mut streamer, Pose::at(90.0, 0.0, 2e6, 0.0, -90.0));
    // Had they been left to time out, others in the west would have been asked for after them.
    assert_eq!(
        server
            .tiles_asked()
            .iter()
            .filter(|id| id.level >= 4 && id.x >> id.level == 0)
            .count(),
        6
    );
}

#[test]
fn a_flight_loads_its_destination_beforehand() {
    let mut streamer = streamer("ellipsoid", Criteria::default());
    streamer.destination = Some(view(AMAZON));
    let target = crate::geodesy::Tiling::Geographic.locate(7, -59.5, -3.0).0;
    let began = Instant::now();
    while streamer.tree.tile(target.into()).is_none() {
        stream(&mut streamer, crate::navigation::HOME);
        assert!(began.elapsed() < Duration::from_secs(300));
    }
}

#[test]
fn the_estimate_of_the_other_mode_is_close_to_what_it_draws() {
    let (streamer, mut scratch) = settled("embedded", Culling::Ellipsoid, AMAZON);
    let estimate = streamer
        .tree
        .estimate(
            &view(AMAZON),
            Rules::new(Culling::Sphere, 2.0),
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
            .tree
            .explain(
                *stop,
                &selection,
                &view(AMAZON),
                Rules::new(Culling::Ellipsoid, 2.0),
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

#[test]
fn the_selector_refuses_what_it_cannot_use_and_forgets_on_request() {
    let (mut selector, root) = (
        TileSelector::new(Ellipsoid::new(3e6, 2e6, 1e6), 0.0..=10.0),
        TileId::default(),
    );
    assert_eq!(
        selector.insert(root, vec![0.0; 5], None),
        Err(InsertError::NotAGrid)
    );
    assert_eq!(
        selector.insert(root, vec![f32::NAN; 4], None),
        Err(InsertError::NotFinite)
    );
    for id in [root.child(0), TileId::new(0, 2, 0), TileId::new(200, 0, 0)] {
        assert_eq!(
            selector.insert(id, vec![0.0; 4], None),
            Err(InsertError::NoParent)
        );
    }
    let wants_root = |selector: &mut TileSelector| {
        selector
            .select(&view(AMAZON), Culling::None, 2.0)
            .wanted()
            .any(|id| id == root)
    };
    selector.insert(root, vec![0.0; 81], Some(10.0)).unwrap();
    assert!(!wants_root(&mut selector));
    selector.remove(root);
    assert!(wants_root(&mut selector));
}

fn selector_with_a_spike() -> TileSelector {
    let mut selector = TileSelector::new(Ellipsoid::WGS84, 0.0..=9000.0);
    selector
        .insert(TileId::default(), vec![0.0; 81], Some(10.0))
        .unwrap();
    selector
        .insert(TileId::new(1, 1, 1), vec![5000.0; 81], Some(10.0))
        .unwrap();
    selector
}

#[test]
fn a_replaced_tile_keeps_the_padding_that_its_descendants_widened() {
    let mut selector = selector_with_a_spike();
    selector
        .insert(TileId::default(), vec![0.0; 81], Some(10.0))
        .unwrap();
    assert_eq!(selector.tree.roots.nodes[0].stray.above, 5000.0);
    assert_eq!(selector.tree.loaded(), 2);
}

#[test]
fn a_tile_inserted_again_as_final_loses_its_children() {
    let mut selector = selector_with_a_spike();
    selector
        .insert(TileId::default(), vec![0.0; 81], None)
        .unwrap();
    let stops = selector.select(&view(AMAZON), Culling::None, 2.0).stops();
    assert!(stops.iter().all(|stop| stop.id.level == 0));
    assert_eq!(
        selector.insert(TileId::new(1, 1, 1), vec![0.0; 4], None),
        Err(InsertError::NoParent)
    );
}
