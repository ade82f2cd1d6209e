//! The two Bevy apps: the window, and the offscreen renderer behind `screenshot`.

use std::{
    panic::{self, AssertUnwindSafe},
    sync::mpsc,
    time::{Duration, Instant},
};

use bevy::{
    app::{PluginGroupBuilder, PluginsState},
    camera::RenderTarget,
    light::cluster::{ClusterConfig, GlobalClusterSettings},
    log::{Level, LogPlugin},
    prelude::*,
    render::{
        RenderPlugin,
        pipelined_rendering::PipelinedRenderingPlugin,
        render_resource::TextureFormat,
        view::screenshot::{Screenshot, ScreenshotCaptured},
    },
    time::TimeUpdateStrategy,
    window::ExitCondition,
    winit::{UpdateMode, WinitPlugin, WinitSettings},
};
use image::RgbImage;

use super::{
    capture,
    pacing::FramePacing,
    plugin::{Parts, install},
    title,
};
use crate::{
    io::runtime,
    layer::sources::buildings::TOWN,
    navigation::{DebugDrawing, HOME},
    viewer::{
        GlobeCamera, InitialState, SettingsFile, ViewerError, layers::loader,
        settings::persistence, ui::ScreenshotUi,
    },
};

/// A software rasteriser takes many minutes over the largest images.
const RENDER_TIMEOUT: Duration = Duration::from_secs(1800);
pub fn require_gpu() -> Result<(), ViewerError> {
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let options = wgpu::RequestAdapterOptions {
        power_preference: wgpu::PowerPreference::HighPerformance,
        ..default()
    };
    runtime()
        .block_on(instance.request_adapter(&options))
        .map(drop)
        .map_err(|_| ViewerError::NoGpu)
}

pub fn require_display() -> Result<(), ViewerError> {
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    if cfg!(all(unix, not(target_os = "macos")))
        && !["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"]
            .into_iter()
            .any(is_set)
    {
        return Err(ViewerError::NoDisplay);
    }
    Ok(())
}

fn base_plugins() -> PluginGroupBuilder {
    DefaultPlugins
        // Wayland's title bar logs an error when the desktop has no colour scheme, so it is filtered out.
        .set(LogPlugin {
            level: Level::ERROR,
            filter: "sctk_adwaita=off".into(),
            ..default()
        })
        .set(RenderPlugin {
            synchronous_pipeline_compilation: true,
            ..default()
        })
}

fn add_globe(
    app: &mut App,
    initial_state: InitialState,
    is_interactive: bool,
    target: RenderTarget,
) {
    let camera = GlobeCamera {
        pose: initial_state.observer.unwrap_or(initial_state.camera),
        fov: initial_state.fov,
    };
    install(
        app,
        initial_state,
        Parts {
            controls: is_interactive,
            has_ui: is_interactive,
            streaming: is_interactive,
        },
    );
    app.add_systems(
        Startup,
        move |mut commands: Commands, mut clusters: ResMut<GlobalClusterSettings>| {
            // Nothing here is lit by Bevy's lights, so there is no need to sort them into clusters.
            clusters.gpu_clustering = None;
            commands.spawn((camera, target.clone(), ClusterConfig::None));
        },
    );
}

/// Turns a panic into an error. Bevy and winit panic when the display or one of its libraries is missing.
fn without_panicking(start: impl FnOnce()) -> Result<(), ViewerError> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let outcome = panic::catch_unwind(AssertUnwindSafe(start));
    panic::set_hook(hook);
    outcome.map_err(|payload| {
        let cause = payload
            .downcast_ref::<String>()
            .map_or("no cause was given", String::as_str);
        let cause = cause
            .rsplit_once("error: ")
            .map_or(cause, |(_, inner)| inner)
            .trim_end_matches([' ', '}', ')']);
        ViewerError::CannotOpenWindow(cause.into())
    })
}

pub fn run_window(
    mut initial_state: InitialState,
    size: Option<[u32; 2]>,
    settings: SettingsFile,
) -> Result<(), ViewerError> {
    require_gpu()?;
    let resolution = size.unwrap_or(settings.saved.window).into();
    let window = Window {
        title: title::NAME.into(),
        name: Some(title::NAME.into()),
        resolution,
        ..default()
    };
    let plugins = base_plugins().set(WindowPlugin {
        primary_window: Some(window),
        ..default()
    });
    let mut app = App::new();
    without_panicking(|| _ = app.add_plugins(plugins))?;
    initial_state.time = initial_state.time.or(settings.saved.sun);
    initial_state.aids.extend(&settings.saved.aids);
    initial_state
        .aids
        .extend(settings.saved.labels.then_some(DebugDrawing::Labels));
    let is_plain_start = initial_state.camera == HOME
        && initial_state
            .streamer
            .stack()
            .entries
            .iter()
            .all(|entry| entry.spec.address == TOWN);
    add_globe(&mut app, initial_state, true, RenderTarget::default());
    persistence::install(&mut app, settings, is_plain_start);
    let on_demand = UpdateMode::reactive_low_power(Duration::from_secs(3600));
    app.insert_resource(WinitSettings {
        focused_mode: on_demand,
        unfocused_mode: on_demand,
    })
    .add_plugins(title::plugin)
    .add_systems(PreUpdate, loader::accept_dropped_files);
    if app.run().is_success() {
        Ok(())
    } else {
        Err(ViewerError::RendererFailed)
    }
}

/// An app that renders offscreen, and the image that it renders to.
pub(crate) fn offscreen(
    initial_state: InitialState,
    [width, height]: [u32; 2],
    still: ScreenshotUi,
) -> (App, Handle<Image>) {
    let no_window = WindowPlugin {
        primary_window: None,
        exit_condition: ExitCondition::DontExit,
        ..default()
    };
    let mut app = App::new();
    app.add_plugins(
        base_plugins()
            .set(no_window)
            .disable::<WinitPlugin>()
            .disable::<PipelinedRenderingPlugin>(),
    )
    // Long frames finish every fade at once.
    .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_secs(1)));
    let canvas = Image::new_target_texture(width, height, TextureFormat::Rgba8UnormSrgb, None);
    let canvas = app.world_mut().resource_mut::<Assets<Image>>().add(canvas);
    add_globe(&mut app, initial_state, false, canvas.clone().into());
    app.add_plugins(still);
    while app.plugins_state() == PluginsState::Adding {
        bevy::tasks::tick_global_task_pools_on_main_thread();
    }
    app.finish();
    app.cleanup();

    (app, canvas)
}

/// Draws a settled view offscreen.
pub fn render(
    initial_state: InitialState,
    size: [u32; 2],
    still: ScreenshotUi,
) -> Result<RgbImage, ViewerError> {
    let (mut app, canvas) = offscreen(initial_state, size, still);
    capture_when_ready(&mut app, canvas).unwrap_or(Err(ViewerError::NoImage))
}

/// Runs frames until `outcome` returns a value. `None` if the renderer fails, or takes too long.
fn run_until<T>(app: &mut App, mut outcome: impl FnMut(&App) -> Option<T>) -> Option<T> {
    let began = Instant::now();
    while began.elapsed() < RENDER_TIMEOUT && app.should_exit().is_none() {
        app.update();
        if let Some(outcome) = outcome(app) {
            return Some(outcome);
        }
    }
    None
}

fn set_drawing(app: &mut App, is_drawing: bool) {
    let world = app.world_mut();
    for mut camera in world.query::<&mut Camera>().iter_mut(world) {
        camera.is_active = is_drawing;
    }
}

fn run_until_idle(app: &mut App) -> Option<()> {
    // The app goes idle only when pipelines have compiled and fades are over.
    run_until(app, |app| {
        app.world()
            .resource::<FramePacing>()
            .is_idle()
            .then_some(())
    })
}

/// Captures the view. A software rasteriser is slow, so only two frames are drawn: one to compile the pipelines, and
/// the image.
pub(crate) fn capture_when_ready(
    app: &mut App,
    canvas: Handle<Image>,
) -> Option<Result<RgbImage, ViewerError>> {
    warm_up(app)?;
    capture(app, canvas)
}

/// Starts the app, and draws one frame to compile the pipelines.
pub(super) fn warm_up(app: &mut App) -> Option<()> {
    app.add_systems(PostStartup, |mut camera: Single<&mut Camera>| {
        camera.is_active = false
    });
    draw_unseen_frame(app)
}

pub(super) fn draw_unseen_frame(app: &mut App) -> Option<()> {
    run_until_idle(app)?;
    set_drawing(app, true);
    app.update();
    set_drawing(app, false);
    Some(())
}

/// Waits until nothing is changing, and draws one frame.
pub(super) fn capture(
    app: &mut App,
    canvas: Handle<Image>,
) -> Option<Result<RgbImage, ViewerError>> {
    run_until_idle(app)?;
    let (sender, images) = mpsc::channel();
    let deliver = move |captured: On<ScreenshotCaptured>| {
        sender.send(capture::to_rgb_image(&captured.image)).ok();
    };
    app.world_mut()
        .spawn(Screenshot::image(canvas))
        .observe(deliver);
    set_drawing(app, true);
    app.update();
    set_drawing(app, false);
    run_until(app, |_| images.try_recv().ok())
}
