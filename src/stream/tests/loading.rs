//! What is loaded, and when, from servers that are slow or fail.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::*;
use crate::{
    layer::{Role, Stack},
    testing::stacks::try_open,
};

#[test]
fn streaming_ends_where_settling_does_and_a_new_exaggeration_where_a_fresh_start_does() {
    let pose = Pose::at(86.9, 27.0, 30_000.0, 0.0, -10.0);
    let tall = TilesetOptions {
        exaggeration: 4.0,
        ..TilesetOptions::default()
    };
    let drawn = |selection: Selection| {
        selection
            .stops
            .iter()
            .filter(|stop| stop.verdict == Verdict::Drawn)
            .map(|stop| stop.id)
            .collect::<HashSet<_>>()
    };
    let mut live = streamer("embedded", TilesetOptions::default());
    assert_eq!(
        drawn(stream(&mut live, pose)),
        drawn(settled("embedded", Culling::Terrain, pose).1)
    );
    live.tileset_options = tall;
    assert_eq!(
        drawn(stream(&mut live, pose)),
        drawn(settle(&mut streamer("embedded", tall), pose))
    );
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

#[test]
fn changing_the_imagery_keeps_the_meshes() {
    let mut streamer = streamer("embedded", TilesetOptions::default()).for_drawing();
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
    let redraped = uploads.values().filter(|upload| {
        matches!(
            upload,
            Upload::Changed {
                imagery_graphics: Some(_),
                ..
            }
        )
    });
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
    let mut window = live("embedded", TilesetOptions::default());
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
        let mut streamer = live(&server.url, TilesetOptions::default());
        let is_reported = |status: &Status| {
            status
                .problem
                .as_ref()
                .is_some_and(|text| text.contains("503"))
        };
        stream_until(&mut streamer, AMAZON, |streamer| {
            is_reported(streamer.status())
                && streamer
                    .selection()
                    .stops
                    .iter()
                    .all(|stop| stop.loaded || stop.id.level > 0 || stop.verdict != Verdict::Drawn)
        });
        is_down.store(false, SeqCst);
        stream(&mut streamer, AMAZON);
        assert_eq!(
            (
                streamer.status().problem.clone(),
                streamer.tree().height_at(-60.0, -3.0)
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
        TilesetOptions {
            culling: Culling::Frustum,
            max_screen_error: 0.5,
            ..TilesetOptions::default()
        },
    );
    let hanging = || {
        server
            .tiles_asked()
            .iter()
            .filter(|id| id.level >= 4 && id.x >> id.level == 0)
            .count()
    };
    stream_until(&mut streamer, Pose::at(-90.0, 0.0, 2e6, 0.0, -90.0), |_| {
        hanging() == 6
    });
    streamer.tileset_options.culling = Culling::Ellipsoid;
    stream(&mut streamer, Pose::at(90.0, 0.0, 2e6, 0.0, -90.0));
    // If the requests had timed out and not been cancelled, more would have followed them.
    assert_eq!(hanging(), 6);
}

#[test]
fn a_flight_loads_its_destination_beforehand() {
    let mut streamer = live("ellipsoid", TilesetOptions::default());
    streamer.destination = Some(view(AMAZON));
    let target = crate::geodesy::Tiling::Geographic.tile_at(7, -59.5, -3.0);
    let began = Instant::now();
    while streamer.tree().tile(target.into()).is_none() {
        stream(&mut streamer, crate::navigation::HOME);
        assert!(began.elapsed() < Duration::from_secs(300));
    }
}
