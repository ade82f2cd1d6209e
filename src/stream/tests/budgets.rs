//! The limits on memory and on tiles.

use super::*;

#[test]
fn the_oldest_tiles_are_evicted_to_stay_under_the_memory_limit() {
    let mut streamer = streamer(
        "ellipsoid",
        TilesetOptions {
            memory: 6 << 20,
            ..TilesetOptions::default()
        },
    )
    .for_drawing();
    let deepest = [-150.0, -90.0, -30.0, 30.0, 90.0, 150.0].map(|lon| {
        let selection = stream(&mut streamer, Pose::at(lon, 10.0, 3000.0, 0.0, -20.0));
        assert!(streamer.tree().bytes() <= 6 << 20);
        selection
            .stops
            .iter()
            .filter(|stop| stop.loaded)
            .map(|stop| stop.id)
            .max()
            .unwrap()
    });
    assert!(
        streamer.tree().tile(deepest[0].into()).is_none()
            && streamer.tree().tile(deepest[5].into()).is_some()
    );
    assert!(matches!(
        streamer.take_uploads()[&deepest[0].into()],
        Upload::Gone
    ));
}

#[test]
fn idle_tiles_leave_a_fifth_of_a_windows_memory_free() {
    const MEMORY: usize = 20 << 20;
    let tileset_options = TilesetOptions {
        memory: MEMORY,
        ..TilesetOptions::default()
    };
    let mut streamer = streamer("ellipsoid", tileset_options).for_drawing();
    for lon in (-150..=150).step_by(60) {
        stream(
            &mut streamer,
            Pose::at(lon.into(), 10.0, 3000.0, 0.0, -20.0),
        );
    }
    let share = streamer.tree().bytes() as f64 / MEMORY as f64;
    assert!((0.7..=0.8).contains(&share), "{share}");
}

#[test]
fn the_tile_budget_relaxes_the_error_and_restores_it_after() {
    let mut streamer = streamer(
        "ellipsoid",
        TilesetOptions {
            max_tiles: 40,
            ..TilesetOptions::default()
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
    assert_whole(pole.0.tree(), &pole.1);
    assert_eq!(pole.0.rules(), elsewhere.0.rules());
    assert!(pole.1.drawn() < 2 * elsewhere.1.drawn());
}

#[test]
fn where_meshes_force_slivers_only_the_slivers_lose_detail() {
    let server = Server::tileset(layer_json(r#", "maxzoom": 14"#), |id, _| flat_tile(id));
    let mut streamer = streamer(
        &server.url,
        TilesetOptions {
            max_tiles: 400,
            ..TilesetOptions::default()
        },
    );
    let drawn = settle(&mut streamer, Pose::at(0.0, 89.9, 3000.0, 0.0, -5.0)).drawn();
    let rules = streamer.rules();
    assert!(drawn <= 400 && rules.max_screen_error == 2.0 && rules.sliver_relaxation > 1.0);
}
