//! The one plugin that a Bevy program adds.

use std::{collections::BTreeSet, path::PathBuf, sync::Arc, time::SystemTime};

use bevy::prelude::*;

use super::{capture, pacing};
use crate::{
    analysis::seconds_of,
    geodesy::Pose,
    io::{
        Client,
        cache::{self, Cache},
    },
    layer::{Role, Stack, sources::grid::keep_blocks_within},
    navigation::{DebugDrawing, HOME},
    stream::{Streamer, TilesetOptions},
    time::{Clock, Moment},
    viewer::{
        Globe, GlobeCamera, GlobeSystems, camera,
        clock::{self, GlobeClock},
        globe,
        input::{actions, controls, hotkeys},
        layers::{
            features, ground_fits, labels,
            loader::{self, LayerLoader},
            moving,
        },
        objects,
        render::{material, models, polylines, projection, scene, shaders, sky, tiles, vehicles},
        tools::{
            drawings, feature_selection,
            lab::{self, history, lines},
            photo_view, sky_view, visibility,
        },
        ui,
    },
};

/// Adds a globe to an app that has Bevy's `DefaultPlugins`.
///
/// World axes are Earth-centred ones, in metres, and the origin is always at the camera. That is what keeps `f32`
/// transforms free of jitter; give your entities a [`GeoPosition`](crate::viewer::GeoPosition) and they follow.
#[derive(Clone)]
#[must_use]
pub struct GlobePlugin {
    terrain: Option<String>,
    imagery: Option<String>,
    layers: Vec<(String, Option<Role>)>,
    cache_folder: Option<PathBuf>,
    cache_bytes: u64,
    tileset_options: TilesetOptions,
    camera: Option<Pose>,
    clock: Option<Clock>,
    has_camera: bool,
    has_ui: bool,
}

/// The globe's initial state.
pub struct InitialState {
    pub streamer: Streamer,
    pub camera: Pose,
    pub observer: Option<Pose>,
    pub fov: f64,
    pub time: Option<Moment>,
    pub aids: BTreeSet<DebugDrawing>,
}

/// The optional parts.
#[derive(Clone, Copy)]
pub(crate) struct Parts {
    pub controls: bool,
    pub has_ui: bool,
    /// Whether to preload tiles, and to keep retrying failed ones.
    pub streaming: bool,
}

impl InitialState {
    /// An initial state with the default field of view and light, and no debug drawings.
    pub fn at(camera: Pose, streamer: Streamer) -> Self {
        Self {
            streamer,
            camera,
            observer: None,
            fov: camera::DEFAULT_FOV,
            time: None,
            aids: BTreeSet::new(),
        }
    }
}

impl Default for GlobePlugin {
    /// The embedded Earth, with a camera, its controls and the panels.
    fn default() -> Self {
        Self {
            terrain: None,
            imagery: None,
            layers: Vec::new(),
            cache_folder: cache::default_folder(),
            cache_bytes: u64::from(cache::DEFAULT_MIB) << 20,
            tileset_options: TilesetOptions::default(),
            camera: None,
            clock: None,
            has_camera: true,
            has_ui: true,
        }
    }
}

impl GlobePlugin {
    /// Takes what `--terrain` takes. It opens in the background; if it cannot, the error is logged and shown.
    pub fn with_terrain(mut self, source: impl Into<String>) -> Self {
        self.terrain = Some(source.into());
        self
    }

    /// Takes what `--imagery` takes.
    pub fn with_imagery(mut self, source: impl Into<String>) -> Self {
        self.imagery = Some(source.into());
        self
    }

    /// Adds a layer over those given so far. Its content decides what kind it is.
    pub fn with_layer(mut self, source: impl Into<String>) -> Self {
        self.layers.push((source.into(), None));
        self
    }

    /// Adds a model. It takes what `--model` takes.
    pub fn with_model(mut self, source: impl Into<String>) -> Self {
        self.layers.push((source.into(), Some(Role::Model)));
        self
    }

    /// Keeps downloaded tiles in `folder`, up to `max_bytes`. The default is 2 GiB in the user's cache folder.
    pub fn with_cache(self, folder: impl Into<PathBuf>, max_bytes: u64) -> Self {
        Self {
            cache_folder: Some(folder.into()),
            cache_bytes: max_bytes,
            ..self
        }
    }

    /// Keeps no downloaded tiles on disk.
    pub fn without_cache(self) -> Self {
        Self {
            cache_folder: None,
            ..self
        }
    }

    /// Limits the memory of tiles, on the CPU and the GPU together. The default is 512 MiB, and the minimum 16 MiB.
    pub fn with_memory(mut self, max_bytes: usize) -> Self {
        self.tileset_options.memory = max_bytes.max(TilesetOptions::MIN_MEMORY);
        self
    }

    /// Sets the maximum screen-space error in pixels: lower is finer. The default is 2.
    ///
    /// The value is clamped to between 0.05 and 1000. NaN is ignored.
    pub fn with_max_screen_error(mut self, pixels: f64) -> Self {
        if !pixels.is_nan() {
            let (min, max) = TilesetOptions::SCREEN_ERRORS.into_inner();
            self.tileset_options.max_screen_error = pixels.clamp(min, max);
        }
        self
    }

    /// As [`Self::with_max_screen_error`], for models. The default is 16, as in CesiumJS.
    pub fn with_max_model_error(mut self, pixels: f64) -> Self {
        if !pixels.is_nan() {
            let (min, max) = TilesetOptions::MODEL_ERRORS.into_inner();
            self.tileset_options.max_model_error = pixels.clamp(min, max);
        }
        self
    }

    /// Sets the clock that moves the sun, satellites and vehicles, and lights the globe by the sun. `speed` is its seconds in
    /// each real one; at 0 it is paused.
    pub fn with_clock(self, time: SystemTime, speed: f64) -> Self {
        let mut clock = Clock::new(Some(Moment(seconds_of(time) as i64)));
        if speed.is_normal() {
            clock.play_from(clock.time, speed);
        }
        Self {
            clock: Some(clock),
            ..self
        }
    }

    /// Where the built-in camera starts.
    pub fn looking_from(self, pose: Pose) -> Self {
        Self {
            camera: Some(pose),
            ..self
        }
    }

    /// Spawns no camera and reads no mouse. Spawn one [`GlobeCamera`] yourself, and set its pose.
    pub fn without_camera(self) -> Self {
        Self {
            has_camera: false,
            ..self
        }
    }

    /// Shows no panels and takes no hotkeys.
    ///
    /// You must then show [`Globe::credits`](crate::viewer::Globe::credits) yourself.
    pub fn without_overlay(self) -> Self {
        Self {
            has_ui: false,
            ..self
        }
    }
}

impl Plugin for GlobePlugin {
    fn build(&self, app: &mut App) {
        let folder = self.cache_folder.as_deref();
        let cache = folder.map(|folder| Cache::new(folder, self.cache_bytes));
        let stack = Stack::embedded(Arc::new(Client::new(cache)));
        keep_blocks_within(self.tileset_options.memory);
        let streamer = Streamer::new(Arc::new(stack), self.tileset_options).for_drawing();
        let initial_state = InitialState::at(self.camera.unwrap_or(HOME), streamer);
        if self.has_camera {
            let camera = GlobeCamera::new(initial_state.camera);
            app.add_systems(Startup, move |mut commands: Commands| {
                _ = commands.spawn(camera)
            });
        }
        install(
            app,
            initial_state,
            Parts {
                controls: self.has_camera,
                has_ui: self.has_ui,
                streaming: true,
            },
        );
        if let Some(clock) = self.clock {
            app.insert_resource(GlobeClock(clock));
        }
        self.add_layers(app.world_mut());
    }
}

impl GlobePlugin {
    fn add_layers(&self, world: &mut World) {
        let flies_there = self.has_camera && self.camera.is_none();
        let terrain = self
            .terrain
            .iter()
            .map(|source| (source, Some(Role::Terrain)));
        let imagery = self
            .imagery
            .iter()
            .map(|source| (source, Some(Role::Imagery)));
        let others = self.layers.iter().map(|(source, role)| (source, *role));
        world.resource_scope(|world, mut loader: Mut<LayerLoader>| {
            let mut globe = world.resource_mut::<Globe>();
            for (source, role) in terrain.chain(imagery).chain(others) {
                if flies_there {
                    loader.add(&mut globe, source.clone(), role);
                } else {
                    globe.layers.add(source.clone(), role);
                }
            }
        });
    }
}

/// Adds everything but the camera entity.
pub(crate) fn install(app: &mut App, initial_state: InitialState, parts: Parts) {
    let InitialState {
        streamer,
        camera,
        observer,
        time,
        aids,
        ..
    } = initial_state;
    app.configure_sets(
        Update,
        (GlobeSystems::Steer, GlobeSystems::Cull, GlobeSystems::Place).chain(),
    )
    .insert_resource(GlobeClock(Clock::new(time)))
    .insert_resource(lab::Lab::new(observer.map(|_| camera), aids))
    .add_plugins(pacing::plugin);
    globe::install(app, streamer, parts.streaming);
    app.add_plugins((
        projection::plugin,
        shaders::plugin,
        scene::plugin,
        material::plugin,
        sky::plugin,
        polylines::plugin,
        tiles::plugin,
        models::plugin,
        objects::plugin,
        vehicles::plugin,
    ))
    .add_plugins((
        actions::plugin,
        loader::plugin,
        lab::plugin,
        lines::plugin,
        labels::plugin,
        ground_fits::plugin,
        visibility::plugin,
        features::plugin,
        feature_selection::plugin,
        clock::plugin,
        moving::plugin,
        sky_view::plugin,
        drawings::plugin,
        photo_view::plugin,
    ));
    if parts.controls {
        app.add_plugins(controls::plugin);
    }
    if parts.has_ui {
        app.add_plugins((
            history::plugin,
            capture::plugin,
            hotkeys::plugin,
            ui::plugin,
        ));
    }
}
