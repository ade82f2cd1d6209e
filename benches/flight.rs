//! A long flight at 60 frames a second, always streaming: memory, and the globe's work in each frame.
//!
//! `cargo bench --bench flight -- [SECONDS] [TERRAIN] [IMAGERY] [MODEL] [asia|valley|paris|orbit] [OVERLAY] [TIME]`. With no
//! renderer, meshes and textures stay in main memory, so the resident size includes
//! what a GPU would hold.

#[path = "../tests/support/headless.rs"]
mod headless;

use std::time::{Duration, Instant};

use bevy::prelude::*;
use horizon_globe::{Geodetic, Globe, GlobeCamera, GlobePlugin, Pose, Verdict};

const FRAME: Duration = Duration::from_nanos(1_000_000_000 / 60);
const REPORTS: u32 = 10;
/// With an overlay, the clock plays at this speed.
const CLOCK_SPEED: f64 = 60.0;

/// East from the Alps over Asia, swinging from side to side and between 9 and 60 km up.
fn over_asia(seconds: f64) -> Pose {
    let lon = (seconds * 0.4 + 185.0) % 360.0 - 180.0;
    let place = Geodetic::new(
        lon,
        38.0 + 8.0 * (seconds / 70.0).cos(),
        23_000.0 * (0.95 * (seconds / 9.0).sin()).exp(),
    );
    Pose::new(place, 90.0 + 50.0 * (seconds / 5.0).sin(), -12.0)
}

/// Round and round the Inn valley at Innsbruck, at about 500 m/s, between 200 m and 2 km over its floor.
fn through_valley(seconds: f64) -> Pose {
    let (north, east) = (seconds / 24.0).sin_cos();
    let height = 1750.0 + 900.0 * (seconds / 7.0).sin();
    let place = Geodetic::new(11.39 + 0.2 * east, 47.268 + 0.008 * north, height);
    Pose::new(place, -(seconds / 24.0).to_degrees(), -10.0)
}

/// Round central Paris, between 200 and 800 m up, looking across it.
fn over_paris(seconds: f64) -> Pose {
    let (north, east) = (seconds / 10.0).sin_cos();
    let place = Geodetic::new(
        2.32 + 0.03 * east,
        48.86 + 0.02 * north,
        580.0 + 300.0 * (seconds / 7.0).sin(),
    );
    Pose::new(place, -80.0 - (seconds / 10.0).to_degrees(), -15.0)
}

/// Round the equator, from far enough that most satellites are in view.
fn from_orbit(seconds: f64) -> Pose {
    Pose::new(
        Geodetic::new((seconds * 2.0) % 360.0 - 180.0, 10.0, 2.5e7),
        0.0,
        -90.0,
    )
}

/// `None` where the system does not tell.
fn resident_mib() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(
        status
            .split("VmRSS:")
            .nth(1)?
            .split_whitespace()
            .next()?
            .parse::<u64>()
            .ok()?
            >> 10,
    )
}

fn percentiles(mut times: Vec<Duration>) -> String {
    times.sort_unstable();
    let [median, high, most] =
        [0.5, 0.99, 1.0].map(|share| times[((times.len() - 1) as f64 * share) as usize]);
    format!("median {median:.2?}, 99th percentile {high:.2?}, longest {most:.2?}")
}

fn main() -> Result {
    let arguments: Vec<_> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with("--"))
        .collect();
    let argument =
        |index: usize, default: &'static str| arguments.get(index).map_or(default, String::as_str);
    let frames_per_report = argument(0, "300").parse::<u32>()?.max(1) * 60 / REPORTS;
    let mut globe = GlobePlugin::default()
        .with_terrain(argument(1, "embedded"))
        .with_imagery(argument(2, "embedded"))
        .with_model(argument(3, "none"));
    if let Some(overlay) = arguments.get(5) {
        let time: jiff::Timestamp = argument(6, "2026-04-28T00:00Z").parse()?;
        globe = globe
            .with_layer(overlay)
            .with_clock(time.into(), CLOCK_SPEED);
    }
    let mut app = headless::app(globe);
    let pose = match argument(4, "asia") {
        "valley" => through_valley,
        "paris" => over_paris,
        "orbit" => from_orbit,
        _ => over_asia,
    };
    app.update();
    let mut ours = Vec::new();
    let mut whole = Vec::new();
    let mut streaming = 0;
    for _ in 0..REPORTS {
        for _ in 0..frames_per_report {
            let began = Instant::now();
            let world = app.world_mut();
            world.query::<&mut GlobeCamera>().single_mut(world)?.pose =
                pose(ours.len() as f64 / 60.0);
            ours.push(headless::frame(&mut app));
            whole.push(began.elapsed());
            streaming += usize::from(!app.world().resource::<Globe>().is_settled());
            std::thread::sleep(FRAME.saturating_sub(began.elapsed()));
        }
        let globe = app.world().resource::<Globe>();
        let [drawn, models] =
            [globe.tile_counts(), globe.model_counts()].map(|counts| counts.of(Verdict::Drawn));
        let memory = resident_mib().map_or("unknown".into(), |size| format!("{size} MiB"));
        println!(
            "{:4} s: {drawn:4} tiles and {models:3} model tiles drawn, resident memory {memory}",
            ours.len() / 60
        );
    }
    println!(
        "{streaming} of {} frames were waiting for tiles",
        ours.len()
    );
    println!(
        "the globe's systems and UI, working: {}",
        percentiles(ours.iter().map(|spent| spent.working).collect())
    );
    println!(
        "the same by the clock: {}",
        percentiles(ours.iter().map(|spent| spent.elapsed).collect())
    );
    println!("with Bevy's own: {}", percentiles(whole));
    Ok(())
}
