//! Coarse tiles that a view only passes through.

use std::collections::BTreeSet;

use super::*;
use crate::geodesy::deepest_tile_at;

const LOW_ORBIT: Pose = Pose::at(11.0, 40.0, 420_000.0, 0.0, -25.0);

fn has_fill_tiles(streamer: &Streamer) -> bool {
    streamer.tree().tiles().iter().any(|tile| tile.is_fill_tile)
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
        let height = streamer.tree().tile(stop.patch).unwrap().surface.heights[0];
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
fn a_fill_tile_that_comes_to_be_drawn_gets_its_own_ground() {
    let server = stepped_server();
    let (mut streamer, _) = settled(&server.url, Culling::Terrain, LOW_ORBIT);
    assert!(has_fill_tiles(&streamer));
    let climbed = stream(&mut streamer, Pose::at(11.0, 40.0, 4e6, 0.0, -90.0));
    assert_drawn_from_own_data(&streamer, &climbed);

    let mut thrifty = self::streamer(
        &server.url,
        TilesetOptions {
            max_tiles: 6,
            ..TilesetOptions::default()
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
fn an_idle_window_replaces_its_fill_tiles() {
    let server = stepped_server();
    let mut window = live(&server.url, TilesetOptions::default());
    let began = Instant::now();
    let is_passed = |window: &Streamer, selection: Selection| {
        selection
            .descended
            .iter()
            .any(|patch| window.tree().has_fill_tile(*patch))
    };
    loop {
        let selection = stream(&mut window, LOW_ORBIT);
        if !is_passed(&window, selection) {
            break;
        }
        assert!(began.elapsed() < Duration::from_secs(120));
    }
}
