//! `stats`: the counts for one settled view.

use serde::Serialize;

use super::{Outcome, arguments::Scene, layers::Audience, report, session};
use crate::{
    geodesy::Pose,
    quadtree::{Culling, Stop, Verdict},
    stream::{Criteria, Settled, Streamer},
};

/// The keys are public: scripts depend on them.
#[derive(Serialize)]
pub struct Figures {
    pub culling: Culling,
    pub visited: usize,
    pub drawn: usize,
    pub culled: Culled,
    pub triangles: usize,
    pub requested: usize,
    pub failed: usize,
    pub select_micros: f64,
    pub screen_error: f64,
    memory_bytes: usize,
    settle_seconds: f64,
    /// What the screen error of polar slivers was multiplied by, for each halving of their width.
    sliver_relaxation: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    tiles: Option<Vec<ListedTile>>,
}

#[derive(Serialize)]
pub struct Culled {
    pub frustum: usize,
    pub horizon: usize,
    pub terrain: usize,
}

#[derive(Serialize)]
struct ListedTile {
    level: u8,
    x: u32,
    y: u32,
    /// Near the poles, a tile may stand for several columns.
    columns: u32,
    bounds: [f64; 4],
    verdict: Verdict,
}

pub fn measure(scene: &Scene, streamer: &mut Streamer, pose: &Pose) -> (Figures, Settled) {
    let view = scene.view(pose);
    let settled = session::settle(streamer, &view);
    let selection = streamer.selection();
    let count = |verdict| selection.counts.of(verdict);
    let figures = Figures {
        culling: streamer.criteria.culling,
        visited: selection.visited,
        drawn: selection.drawn(),
        culled: Culled {
            frustum: count(Verdict::Frustum),
            horizon: count(Verdict::Horizon),
            terrain: count(Verdict::Terrain),
        },
        triangles: selection.triangles,
        requested: streamer.stack().requested().unwrap_or(settled.built),
        failed: settled.failed,
        select_micros: streamer.time_selection(&view),
        screen_error: streamer.rules().max_screen_error,
        memory_bytes: streamer.tree().bytes(),
        settle_seconds: (settled.time.as_secs_f64() * 1000.0).round() / 1000.0,
        sliver_relaxation: streamer.rules().sliver_relaxation,
        tiles: None,
    };
    (figures, settled)
}

fn as_text(figures: &Figures, asked_error: f64) -> String {
    let relaxed = if figures.screen_error > asked_error {
        " (relaxed to keep within --max-tiles and --memory)"
    } else {
        ""
    };
    let rows = [
        ("culling", figures.culling.name().to_owned()),
        ("visited", figures.visited.to_string()),
        ("drawn", figures.drawn.to_string()),
        ("frustum-culled", figures.culled.frustum.to_string()),
        ("horizon-culled", figures.culled.horizon.to_string()),
        ("terrain-culled", figures.culled.terrain.to_string()),
        ("triangles", figures.triangles.to_string()),
        ("requested", figures.requested.to_string()),
        ("failed", figures.failed.to_string()),
        ("memory", format!("{} MiB", figures.memory_bytes >> 20)),
        (
            "screen error",
            format!("{:.2} px{relaxed}", figures.screen_error),
        ),
        ("settled in", format!("{:.2} s", figures.settle_seconds)),
        ("selection", format!("{:.1} µs", figures.select_micros)),
    ];
    let tiles = figures.tiles.iter().flatten().map(
        |ListedTile {
             level,
             x,
             y,
             bounds,
             verdict,
             ..
         }| {
            format!(
                "{:18}{:9}{bounds:?}\n",
                format!("{level}/{x}/{y}"),
                format!("{verdict:?}").to_lowercase()
            )
        },
    );
    rows.into_iter()
        .map(|(name, value)| format!("{name:18}{value}\n"))
        .chain(tiles)
        .collect()
}

pub fn run(scene: &Scene, json: bool, lists_tiles: bool) -> Outcome {
    let mut streamer = scene.streamer(Criteria::default(), Audience::Nobody)?;
    let pose = scene.pose(&streamer);
    let (mut figures, settled) = measure(scene, &mut streamer, &pose);
    let listed = |&Stop {
                      id, patch, verdict, ..
                  }: &Stop| ListedTile {
        level: id.level,
        x: id.x,
        y: id.y,
        columns: patch.columns(),
        bounds: patch.region().bounds(),
        verdict,
    };
    figures.tiles = lists_tiles.then(|| streamer.selection().stops.iter().map(listed).collect());
    let status = if json {
        report::print_json(&figures)
    } else {
        report::print(&as_text(&figures, streamer.criteria.max_screen_error))
    };
    session::conclude(&streamer, &settled).and(status)
}
