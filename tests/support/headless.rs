//! A Bevy app with the globe and no renderer, and a stopwatch round the globe's systems.

use std::time::{Duration, Instant};

use bevy::{
    ecs::schedule::SingleThreadedExecutor,
    log::LogPlugin,
    prelude::*,
    render::{RenderPlugin, settings::WgpuSettings},
    winit::WinitPlugin,
};
use bevy_egui::EguiPrimaryContextPass;
use horizon_globe::{GlobePlugin, GlobeSystems};

#[derive(Resource)]
struct Stopwatch(Instant, Duration);

pub fn app(globe: GlobePlugin) -> App {
    let no_gpu = RenderPlugin { render_creation: WgpuSettings { backends: None, ..default() }.into(), ..default() };
    let window =
        WindowPlugin { primary_window: Some(Window { resolution: [1920, 1080].into(), ..default() }), ..default() };
    let start = |mut watch: ResMut<Stopwatch>| watch.0 = Instant::now();
    let stop = |mut watch: ResMut<Stopwatch>| watch.1 = watch.1 + watch.0.elapsed();
    // So that the stopwatch reads the sum of the systems' work.
    let one_by_one = |schedule: &mut Schedule| _ = schedule.set_executor(SingleThreadedExecutor::new());
    let mut app = App::new();
    app.add_plugins((DefaultPlugins.set(no_gpu).set(window).disable::<WinitPlugin>().disable::<LogPlugin>(), globe))
        .insert_resource(Stopwatch(Instant::now(), Duration::ZERO))
        .add_systems(Update, (start.before(GlobeSystems::Steer), stop.after(GlobeSystems::Place)))
        .add_systems(EguiPrimaryContextPass, (start.before(GlobeSystems::Place), stop.after(GlobeSystems::Place)))
        .edit_schedule(EguiPrimaryContextPass, one_by_one)
        .edit_schedule(Update, one_by_one);
    app.finish();
    app.cleanup();
    app
}

/// Runs a frame, and returns the time in the globe's systems and its overlay.
pub fn frame(app: &mut App) -> Duration {
    app.update();
    std::mem::take(&mut app.world_mut().resource_mut::<Stopwatch>().1)
}
