//! Streaming, by scenario.

mod budgets;
mod comparison;
mod fill_tiles;
mod loading;
mod models;
mod selection;

use std::{
    collections::HashSet,
    sync::Arc,
    time::{Duration, Instant},
};

use super::{Streamer, TilesetOptions, Upload, status::Status};
use crate::{
    cull::View,
    geodesy::{Ellipsoid, Patch, Pose, TileId},
    quadtree::{Culling, Quadtree, Selection, Verdict},
    testing::{
        files::{MeshFile, flipped, layer_json},
        server::{Reply, Server},
        stacks::terrains,
    },
};

const AMAZON: Pose = Pose::at(-60.0, -3.0, 11_000.0, 90.0, -8.0);

fn view(pose: Pose) -> View {
    View::from_pose(&Ellipsoid::WGS84, &pose, 60.0, [640, 360])
}

fn streamer(terrain: &str, tileset_options: TilesetOptions) -> Streamer {
    Streamer::new(Arc::new(terrains(&[terrain])), tileset_options)
}

fn live(terrain: &str, tileset_options: TilesetOptions) -> Streamer {
    let mut streamer = streamer(terrain, tileset_options).for_drawing();
    streamer.start_streaming(|| {});
    streamer
}

fn settle(streamer: &mut Streamer, pose: Pose) -> Selection {
    streamer.settle(&view(pose), |_, _| {});
    select(streamer, pose)
}

fn select(streamer: &Streamer, pose: Pose) -> Selection {
    let mut selection = Selection::default();
    streamer
        .tree()
        .select(&view(pose), streamer.rules(), &mut selection);
    selection
}

fn settled(terrain: &str, culling: Culling, pose: Pose) -> (Streamer, Selection) {
    let mut streamer = streamer(
        terrain,
        TilesetOptions {
            culling,
            ..TilesetOptions::default()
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
    mut is_done: impl FnMut(&mut Streamer) -> bool,
) -> Selection {
    let began = Instant::now();
    loop {
        streamer.update(&view(pose), 0.1);
        assert_whole(streamer.tree(), streamer.selection());
        if is_done(streamer) && !streamer.is_busy() {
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
    stream_until(streamer, pose, |streamer| {
        streamer.status().settle_time.is_some()
    })
}
