//! The one plugin that a Bevy program adds.

use std::{collections::BTreeSet, sync::Arc};

use bevy::prelude::*;

use super::{
    GlobeCamera, GlobeSystems, camera, capture, globe,
    input::{actions, controls, hotkeys},
    lab::{self, history, lines},
    objects, overlay, pacing,
    render::{material, scene, sky, tiles},
    switching::{self, Switchboard},
};
use crate::{
    geodesy::Pose,
    io::{
        Client,
        cache::{self, Cache},
    },
    navigation::{Aid, HOME, Moment},
    quadtree::{Criteria, Streamer},
    terrain::{Layers, Sources},
};

/// Adds a globe to an app that has Bevy's `DefaultPlugins`.
///
/// World axes are Earth-centred ones, in metres, and the origin is always at the camera. That is what keeps `f32`
/// transforms free of jitter; give your entities a [`GeoPosition`](super::GeoPosition) and they follow.
#[derive(Clone)]
#[must_use]
pub struct GlobePlugin {
    sources: Sources,
    camera: Option<Pose>,
    has_camera: bool,
    has_overlay: bool,
}

/// How the globe is when it first appears.
pub struct Opening {
    pub streamer: Streamer,
    pub camera: Pose,
    pub observer: Option<Pose>,
    pub fov: f64,
    pub time: Option<Moment>,
    pub aids: BTreeSet<Aid>,
}

/// The optional parts.
#[derive(Clone, Copy)]
pub(super) struct Parts {
    pub controls: bool,
    pub overlay: bool,
}

impl Default for GlobePlugin {
    /// The embedded Earth, with a camera, its controls and the overlay.
    fn default() -> Self {
        Self {
            sources: Sources::default(),
            camera: None,
            has_camera: true,
            has_overlay: true,
        }
    }
}

impl GlobePlugin {
    /// Takes what `--terrain` takes. It opens in the background; if it cannot, the error is logged and shown.
    pub fn with_terrain(mut self, source: impl Into<String>) -> Self {
        self.sources.terrain = source.into();
        self
    }

    /// Takes what `--imagery` takes.
    pub fn with_imagery(mut self, source: impl Into<String>) -> Self {
        self.sources.imagery = source.into();
        self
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

    /// Shows no panels and takes no hotkeys. You must then show [`Globe::credits`](super::Globe::credits) yourself.
    pub fn without_overlay(self) -> Self {
        Self {
            has_overlay: false,
            ..self
        }
    }
}

impl Plugin for GlobePlugin {
    fn build(&self, app: &mut App) {
        let cache = cache::default_folder()
            .map(|folder| Cache::new(&folder, u64::from(cache::DEFAULT_MIB) << 20));
        let opening = Opening {
            streamer: Streamer::new(
                Arc::new(Layers::embedded(Arc::new(Client::new(cache)))),
                Criteria::default(),
            )
            .for_drawing(),
            camera: self.camera.unwrap_or(HOME),
            observer: None,
            fov: camera::DEFAULT_FOV,
            time: None,
            aids: BTreeSet::new(),
        };
        if self.has_camera {
            let camera = GlobeCamera::new(opening.camera);
            app.add_systems(Startup, move |mut commands: Commands| {
                _ = commands.spawn(camera)
            });
        }
        install(
            app,
            opening,
            Parts {
                controls: self.has_camera,
                overlay: self.has_overlay,
            },
        );
        if self.sources != Sources::default() {
            app.world_mut().resource_mut::<Switchboard>().open(
                self.sources.clone(),
                self.has_camera && self.camera.is_none(),
            );
        }
    }
}

/// Adds everything but the camera entity.
pub(super) fn install(app: &mut App, opening: Opening, parts: Parts) {
    let Opening {
        streamer,
        camera,
        observer,
        time,
        aids,
        ..
    } = opening;
    app.configure_sets(
        Update,
        (GlobeSystems::Steer, GlobeSystems::Cull, GlobeSystems::Place).chain(),
    )
    .insert_resource(Switchboard::new(streamer.layers().client()))
    .insert_resource(scene::Sun(time))
    .insert_resource(lab::Lab::new(observer.map(|_| camera), aids))
    .add_plugins(pacing::plugin);
    globe::install(app, streamer);
    app.add_plugins((
        camera::plugin,
        scene::plugin,
        material::plugin,
        sky::plugin,
        tiles::plugin,
        objects::plugin,
    ))
    .add_plugins((
        actions::plugin,
        switching::plugin,
        lab::plugin,
        lines::plugin,
    ));
    if parts.controls {
        app.add_plugins(controls::plugin);
    }
    if parts.overlay {
        app.add_plugins((
            history::plugin,
            capture::plugin,
            hotkeys::plugin,
            overlay::plugin,
        ));
    }
}
