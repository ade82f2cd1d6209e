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
use cpu_time::ThreadTime;
use horizon_globe::{GlobePlugin, GlobeSystems};

/// Time by the clock, and the part of it in which this thread was running.
#[derive(Clone, Copy, Default)]
pub struct Spent {
    pub elapsed: Duration,
    pub working: Duration,
}

#[derive(Resource, Default)]
struct Stopwatch {
    started: Option<(Instant, Duration)>,
    spent: Spent,
}

fn start(mut watch: ResMut<Stopwatch>) {
    watch.started = Some((Instant::now(), ThreadTime::now().as_duration()));
}

fn stop(mut watch: ResMut<Stopwatch>) {
    if let Some((clock, thread)) = watch.started.take() {
        watch.spent.elapsed += clock.elapsed();
        watch.spent.working += ThreadTime::now().as_duration() - thread;
    }
}

pub fn app(globe: GlobePlugin) -> App {
    let no_gpu = RenderPlugin {
        render_creation: WgpuSettings {
            backends: None,
            ..default()
        }
        .into(),
        ..default()
    };
    let window = WindowPlugin {
        primary_window: Some(Window {
            resolution: [1920, 1080].into(),
            ..default()
        }),
        ..default()
    };

    // So that the stopwatch reads the sum of the systems' work.
    let one_by_one =
        |schedule: &mut Schedule| _ = schedule.set_executor(SingleThreadedExecutor::new());
    let mut app = App::new();
    app.add_plugins((
        DefaultPlugins
            .set(no_gpu)
            .set(window)
            .disable::<WinitPlugin>()
            .disable::<LogPlugin>(),
        globe,
    ))
    .init_resource::<Stopwatch>()
    .add_systems(
        Update,
        (
            start.before(GlobeSystems::Steer),
            stop.after(GlobeSystems::Place),
        ),
    )
    .add_systems(
        EguiPrimaryContextPass,
        (
            start.before(GlobeSystems::Place),
            stop.after(GlobeSystems::Place),
        ),
    )
    .edit_schedule(EguiPrimaryContextPass, one_by_one)
    .edit_schedule(Update, one_by_one);
    app.finish();
    app.cleanup();
    app
}

/// Runs a frame, and returns the time in the globe's systems and its overlay.
pub fn frame(app: &mut App) -> Spent {
    app.update();
    std::mem::take(&mut app.world_mut().resource_mut::<Stopwatch>().spent)
}
