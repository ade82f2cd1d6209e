//! 100,000 named points and a million line vertices: the time to open them, and what they add to a frame.

#[path = "../tests/support/headless.rs"]
mod headless;

use std::{
    fmt::Write,
    time::{Duration, Instant},
};

use bevy::prelude::*;
use horizon_globe::{Geodetic, Globe, GlobeCamera, GlobePlugin, LayerState, Pose};

const POINTS: usize = 100_000;
const LINES: usize = 1000;
const VERTICES_PER_LINE: usize = 1000;
/// They are scattered over a square of so many degrees, from this corner. A line wanders in steps of up to so many.
const SIDE: f64 = 10.0;
const SOUTH_WEST: [f64; 2] = [5.0, 42.0];
const STEP: f64 = 0.002;
const FRAME: Duration = Duration::from_nanos(1_000_000_000 / 60);
const FRAMES: usize = 300;
/// Metres and pitch: with all of it in the picture, and among it.
const VIEWS: [(f64, f64); 2] = [(2e6, -90.0), (2e4, -15.0)];

fn geojson() -> Result<String> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = String::from(r#"{"type": "FeatureCollection", "features": ["#);
    for number in 0..POINTS + LINES {
        let mut place = SOUTH_WEST.map(|least| least + SIDE * random.f64());
        let mut next = || {
            place = place.map(|degrees| degrees + STEP * (2.0 * random.f64() - 1.0));
            format!("[{:.6}, {:.6}]", place[0], place[1])
        };
        let (kind, coordinates) = if number < POINTS {
            ("Point", next())
        } else {
            let vertices: Vec<_> = (0..VERTICES_PER_LINE).map(|_| next()).collect();
            ("LineString", format!("[{}]", vertices.join(",")))
        };
        let comma = if number == 0 { "" } else { "," };
        let geometry = format!(r#"{{"type": "{kind}", "coordinates": {coordinates}}}"#);
        write!(
            text,
            r#"{comma}{{"type": "Feature", "properties": {{"name": "Site {number}"}}, "geometry": {geometry}}}"#
        )?;
    }
    Ok(text + "]}")
}

fn paced_frame(app: &mut App) -> Duration {
    let began = Instant::now();
    let spent = headless::frame(app);
    std::thread::sleep(FRAME.saturating_sub(began.elapsed()));
    // The clock also counts the time that loaders take from this thread.
    spent.working.min(spent.elapsed)
}

fn run_until(app: &mut App, holds: impl Fn(&Globe) -> bool) {
    paced_frame(app);
    while !holds(app.world().resource()) {
        paced_frame(app);
    }
}

/// The median and the 99th percentile of the globe's time in a frame, while the camera turns.
fn frame_times(app: &mut App, (height, pitch): (f64, f64)) -> Result<[Duration; 2]> {
    let [lon, lat] = SOUTH_WEST.map(|least| least + SIDE / 2.0);
    let mut times = Vec::new();
    for frame in 0..FRAMES {
        let world = app.world_mut();
        let pose = Pose::new(Geodetic::new(lon, lat, height), frame as f64 / 10.0, pitch);
        world.query::<&mut GlobeCamera>().single_mut(world)?.pose = pose;
        if frame == 0 {
            run_until(app, Globe::is_settled);
        }
        times.push(paced_frame(app));
    }
    times.sort_unstable();
    Ok([times[FRAMES / 2], times[FRAMES * 99 / 100]])
}

fn main() -> Result {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("large.geojson");
    std::fs::write(&path, geojson()?)?;
    let mut app = headless::app(GlobePlugin::default());
    app.update();
    let without = [
        frame_times(&mut app, VIEWS[0])?,
        frame_times(&mut app, VIEWS[1])?,
    ];

    frame_times(&mut app, VIEWS[0])?;
    let began = Instant::now();
    let layer = app
        .world_mut()
        .resource_mut::<Globe>()
        .add_layer(path.to_string_lossy());
    run_until(&mut app, |globe| {
        globe.layer_state(layer) != Some(LayerState::Opening)
    });
    println!(
        "{:?} after {:.2?}",
        app.world().resource::<Globe>().layer_state(layer),
        began.elapsed()
    );
    run_until(&mut app, Globe::is_settled);
    println!("on every tile after {:.2?}", began.elapsed());

    for (view, without) in VIEWS.into_iter().zip(without) {
        let with = frame_times(&mut app, view)?;
        println!(
            "from {} m, median and 99th percentile: {with:.2?} a frame, and {without:.2?} without it",
            view.0
        );
    }
    Ok(())
}
