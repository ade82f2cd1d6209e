//! A Bevy app with the globe and no renderer, and a stopwatch round the globe's systems.

use std::time::{Duration, Instant};

use bevy::{
    ecs::schedule::SingleThreadedExecutor,
    log::LogPlugin,
    prelude::*,
    render::{RenderPlugin, settings::WgpuSettings},
    winit::WinitPlugin,
};
use horizon_globe::{GlobePlugin, GlobeSystems};

#[derive(Resource)]
struct Stopwatch(Instant, Duration);

pub fn app(globe: GlobePlugin) -> App {
    let no_gpu = RenderPlugin { render_creation: WgpuSettings { backends: None, ..default() }.into(), ..default() };
    let window =
        WindowPlugin { primary_window: Some(Window { resolution: [1920, 1080].into(), ..default() }), ..default() };
    let start = |mut watch: ResMut<Stopwatch>| watch.0 = Instant::now();
    let stop = |mut watch: ResMut<Stopwatch>| watch.1 = watch.0.elapsed();
    let mut app = App::new();
    app.add_plugins((DefaultPlugins.set(no_gpu).set(window).disable::<WinitPlugin>().disable::<LogPlugin>(), globe))
        .insert_resource(Stopwatch(Instant::now(), Duration::ZERO))
        .add_systems(Update, (start.before(GlobeSystems::Steer), stop.after(GlobeSystems::Place)))
        // One after another, so that the stopwatch reads the sum of their work.
        .edit_schedule(Update, |schedule| _ = schedule.set_executor(SingleThreadedExecutor::new()));
    app.finish();
    app.cleanup();
    app
}

/// Runs a frame, and returns the time from the first of the globe's systems to the last.
pub fn frame(app: &mut App) -> Duration {
    app.update();
    app.world().resource::<Stopwatch>().1
}
