//! Streaming, by scenario.

use std::{
    collections::{BTreeSet, HashSet},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use super::{Criteria, Streamer, Upload, status::Status};
use crate::{
    cull::View,
    geodesy::{Ellipsoid, Patch, Pose, TileId, deepest_tile_at},
    layer::{Role, Stack},
    quadtree::{Culling, Quadtree, Rules, Selection, TestedPoint, Verdict},
    testing::{
        allocations::allocated_by,
        files::{MeshFile, flipped, layer_json},
        server::{Reply, Server},
        stacks::{terrains, try_open},
    },
};

const AMAZON: Pose = Pose::at(-60.0, -3.0, 11_000.0, 90.0, -8.0);

fn view(pose: Pose) -> View {
    View::from_pose(&Ellipsoid::WGS84, &pose, 60.0, [640, 360])
}

fn streamer(terrain: &str, criteria: Criteria) -> Streamer {
    Streamer::new(Arc::new(terrains(&[terrain])), criteria)
}

fn live(terrain: &str, criteria: Criteria) -> Streamer {
    let mut streamer = streamer(terrain, criteria).for_drawing();
    streamer.go_live(|| {});
    streamer
}

fn settle(streamer: &mut Streamer, pose: Pose) -> Selection {
    streamer.settle(&view(pose), |_, _| {});
    select(streamer, pose)
}

fn select(streamer: &Streamer, pose: Pose) -> Selection {
    let mut selection = Selection::default();
    streamer
        .tree
        .select(&view(pose), streamer.rules(), &mut selection);
    selection
}

fn settled(terrain: &str, culling: Culling, pose: Pose) -> (Streamer, Selection) {
    let mut streamer = streamer(
        terrain,
        Criteria {
            culling,
            ..Criteria::default()
        },
    );
    let selection = settle(&mut streamer, pose);
    (streamer, selection)
}

fn flat_tile(id: TileId) -> Reply {
    Reply::ok(MeshFile::new(flipped(id), 4, |_, _| 100.0).bytes())
}

#[track_caller]
fn assert_whole(tree: &Quadtree, selection: &Selection) {
    let patches: HashSet<_> = selection.stops.iter().map(|stop| stop.patch).collect();
    let hemispheres =
        |patch: &Patch| f64::from(patch.columns()) * 0.25_f64.powi(patch.level().into());
    assert_eq!(
        selection
            .stops
            .iter()
            .map(|stop| hemispheres(&stop.patch))
            .sum::<f64>(),
        2.0
    );
    for stop in &selection.stops {
        let mut ancestors = std::iter::successors(stop.patch.parent(), |patch| patch.parent());
        assert!(ancestors.all(|ancestor| !patches.contains(&ancestor)));
        assert!(
            stop.loaded
                || stop
                    .patch
                    .parent()
                    .is_none_or(|parent| tree.tile(parent).is_some())
        );
    }
}

/// Streams as the window does, checking for holes at every step.
fn stream_until(
    streamer: &mut Streamer,
    pose: Pose,
    is_done: impl Fn(&Status, &Selection) -> bool,
) -> Selection {
    let began = Instant::now();
    loop {
        streamer.update(&view(pose), 0.1);
        assert_whole(&streamer.tree, streamer.selection());
        if is_done(streamer.status(), streamer.selection()) && !streamer.is_busy() {
            return select(streamer, pose);
        }
        assert!(
            began.elapsed() < Duration::from_secs(120),
            "stuck at {:?}",
            streamer.status()
        );
        std::thread::park_timeout(Duration::from_millis(2));
    }
}

fn stream(streamer: &mut Streamer, pose: Pose) -> Selection {
    stream_until(streamer, pose, |status, _| status.settle_time.is_some())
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
        let (streamer, mut selection) = settled("embedded", mode, AMAZON);
        assert_eq!(
            allocated_by(|| streamer
                .tree
                .select(&view(AMAZON), streamer.rules(), &mut selection)),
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
        drawn(settle(&mut streamer("embedded", tall), pose))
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
        streamer.take_uploads()[&deepest[0].into()],
        Upload::Gone
    ));
}

#[test]
fn the_tile_budget_relaxes_the_error_and_restores_it_after() {
    let mut streamer = streamer(
        "ellipsoid",
        Criteria {
            max_tiles: 40,
            ..Criteria::default()
        },
    );
    let drawn = settle(&mut streamer, Pose::at(0.0, 45.0, 3000.0, 0.0, -5.0)).drawn();
    assert!(
        (20..=40).contains(&drawn) && streamer.rules().max_screen_error > 2.0,
        "{drawn}"
    );
    settle(&mut streamer, crate::navigation::HOME);
    assert_eq!(streamer.rules().max_screen_error, 2.0);
}

#[test]
fn a_pole_takes_about_as_many_tiles_as_anywhere_else() {
    let [pole, elsewhere] = [89.9, 20.0].map(|lat| {
        settled(
            "ellipsoid",
            Culling::Terrain,
            Pose::at(0.0, lat, 3000.0, 0.0, -5.0),
        )
    });
    assert_whole(&pole.0.tree, &pole.1);
    assert_eq!(pole.0.rules(), elsewhere.0.rules());
    assert!(pole.1.drawn() < 2 * elsewhere.1.drawn());
}

#[test]
fn where_meshes_force_slivers_only_the_slivers_lose_detail() {
    let server = Server::tileset(layer_json(r#", "maxzoom": 14"#), |id, _| flat_tile(id));
    let mut streamer = streamer(
        &server.url,
        Criteria {
            max_tiles: 400,
            ..Criteria::default()
        },
    );
    let drawn = settle(&mut streamer, Pose::at(0.0, 89.9, 3000.0, 0.0, -5.0)).drawn();
    let rules = streamer.rules();
    assert!(drawn <= 400 && rules.max_screen_error == 2.0 && rules.sliver_relaxation > 1.0);
}

#[test]
fn what_is_settled_on_does_not_depend_on_the_order_of_arrival() {
    let [first, second] = [1, 2].map(|seed| {
        let server = Server::tileset(layer_json(r#", "maxzoom": 9"#), move |id, _| {
            let mut random = fastrand::Rng::with_seed(u64::from(id.x * 1000 + id.y) * seed);
            std::thread::sleep(Duration::from_millis(random.u64(..20)));
            Reply::ok(
                MeshFile::new(flipped(id), 8, |lon, lat| {
                    2000.0 * (lon * 9.0).sin() * (lat * 7.0).cos()
                })
                .bytes(),
            )
        });
        let stops = settled(
            &server.url,
            Culling::Terrain,
            Pose::at(10.0, 45.0, 2300.0, 70.0, -2.0),
        )
        .1
        .stops;
        stops
            .iter()
            .map(|stop| (stop.patch, stop.verdict))
            .collect::<Vec<_>>()
    });
    assert_eq!(first, second);
}

const LOW_ORBIT: Pose = Pose::at(11.0, 40.0, 420_000.0, 0.0, -25.0);

fn has_scaffolds(streamer: &Streamer) -> bool {
    streamer.tree.tiles().iter().any(|tile| tile.is_scaffold)
}

/// Each level is higher than the last, so a tile's height tells whose data it has.
fn stepped_server() -> Server {
    Server::tileset(layer_json(r#", "maxzoom": 9"#), |id, _| {
        Reply::ok(MeshFile::new(flipped(id), 4, |_, _| f64::from(id.level) * 100.0).bytes())
    })
}

#[track_caller]
fn assert_drawn_from_own_data(streamer: &Streamer, selection: &Selection) {
    let drawn = selection
        .stops
        .iter()
        .filter(|stop| stop.verdict == Verdict::Drawn);
    for stop in drawn {
        let height = streamer.tree.tile(stop.patch).unwrap().surface.heights[0];
        assert_eq!(height.round(), f32::from(stop.id.level) * 100.0, "{stop:?}");
    }
}

#[test]
fn coarse_tiles_that_a_view_passes_through_are_not_downloaded() {
    let server = stepped_server();
    let (streamer, selection) = settled(&server.url, Culling::Terrain, LOW_ORBIT);
    assert_drawn_from_own_data(&streamer, &selection);
    let under_eye = |id: &&TileId| Patch::from(flipped(**id)).contains(deepest_tile_at(11.0, 40.0));
    let levels: BTreeSet<_> = server
        .tiles_asked()
        .iter()
        .filter(under_eye)
        .map(|id| id.level)
        .collect();
    assert!(levels.iter().copied().take(2).eq([0, 5]), "{levels:?}");
}

#[test]
fn a_scaffold_that_comes_to_be_drawn_gets_its_own_ground() {
    let server = stepped_server();
    let (mut streamer, _) = settled(&server.url, Culling::Terrain, LOW_ORBIT);
    assert!(has_scaffolds(&streamer));
    let climbed = stream(&mut streamer, Pose::at(11.0, 40.0, 4e6, 0.0, -90.0));
    assert_drawn_from_own_data(&streamer, &climbed);

    let mut thrifty = self::streamer(
        &server.url,
        Criteria {
            max_tiles: 6,
            ..Criteria::default()
        },
    );
    let relaxed = settle(&mut thrifty, LOW_ORBIT);
    assert!(
        relaxed
            .stops
            .iter()
            .any(|stop| stop.verdict == Verdict::Drawn && stop.id.level <= 4)
    );
    assert_drawn_from_own_data(&thrifty, &relaxed);
}

#[test]
fn an_idle_window_fills_in_its_scaffolds() {
    let server = stepped_server();
    let mut window = live(&server.url, Criteria::default());
    let began = Instant::now();
    let is_passed = |window: &Streamer, selection: Selection| {
        selection
            .descended
            .iter()
            .any(|patch| window.tree.has_scaffold(*patch))
    };
    loop {
        let selection = stream(&mut window, LOW_ORBIT);
        if !is_passed(&window, selection) {
            break;
        }
        assert!(began.elapsed() < Duration::from_secs(120));
    }
}

#[test]
fn changing_the_imagery_keeps_the_meshes() {
    let mut streamer = streamer("embedded", Criteria::default()).for_drawing();
    let drawn = stream(&mut streamer, AMAZON).drawn();
    streamer.take_uploads();
    let mut entries = streamer.stack().entries.clone();
    entries.extend(
        try_open(&[("embedded", Some(Role::Imagery))])
            .unwrap()
            .entries,
    );
    streamer.set_stack(Arc::new(Stack::of(Arc::default(), entries)));
    stream(&mut streamer, AMAZON);
    let uploads = streamer.take_uploads();
    let redraped = uploads
        .values()
        .filter(|upload| matches!(upload, Upload::Changed { cover: Some(_), .. }));
    assert!(redraped.count() >= drawn);
    assert!(
        uploads
            .values()
            .all(|upload| matches!(upload, Upload::Changed { .. }))
    );
}

#[test]
fn a_window_loads_what_a_turn_would_uncover() {
    let turned = Pose {
        heading: AMAZON.heading + 5.0,
        ..AMAZON
    };
    let (command, _) = settled("embedded", Culling::Terrain, AMAZON);
    assert!(!select(&command, turned).wanted.is_empty());
    let mut window = live("embedded", Criteria::default());
    let began = Instant::now();
    while !select(&window, turned).wanted.is_empty() {
        stream(&mut window, AMAZON);
        assert!(began.elapsed() < Duration::from_secs(120));
    }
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
        let mut streamer = live(&server.url, Criteria::default());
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
                streamer.status().trouble.clone(),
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
    let mut streamer = live(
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
            .filter(|id| id.level >= 4 && id.x >> id.level == 0)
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
    assert_eq!(hanging(), 6);
}

#[test]
fn a_flight_loads_its_destination_beforehand() {
    let mut streamer = live("ellipsoid", Criteria::default());
    streamer.destination = Some(view(AMAZON));
    let target = crate::geodesy::Tiling::Geographic.tile_at(7, -59.5, -3.0);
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
