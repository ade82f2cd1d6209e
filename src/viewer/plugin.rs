//! The one plugin that a Bevy program adds.

use std::{collections::BTreeSet, sync::Arc};

use bevy::prelude::*;

use super::{
    Globe, GlobeCamera, GlobeSystems, camera, capture, choice, globe,
    input::{actions, controls, hotkeys},
    lab::{self, history, lines},
    labels, lookout, objects, overlay, overlays, pacing,
    render::{ink, material, scene, shaders, sky, tiles},
    switching::{self, Switchboard},
};
use crate::{
    geodesy::Pose,
    io::Client,
    layer::{Role, Stack},
    navigation::{Aid, HOME, Moment},
    stream::{Criteria, Streamer},
};

/// Adds a globe to an app that has Bevy's `DefaultPlugins`.
///
/// World axes are Earth-centred ones, in metres, and the origin is always at the camera. That is what keeps `f32`
/// transforms free of jitter; give your entities a [`GeoPosition`](super::GeoPosition) and they follow.
#[derive(Clone)]
#[must_use]
pub struct GlobePlugin {
    terrain: Option<String>,
    imagery: Option<String>,
    layers: Vec<String>,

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
    /// Loading ahead of the view, and trying failed tiles again for as long as it runs.
    pub streaming: bool,
}

impl Opening {
    /// With the usual lens and light, and no aids.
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
    /// The embedded Earth, with a camera, its controls and the overlay.
    fn default() -> Self {
        Self {
            terrain: None,
            imagery: None,
            layers: Vec::new(),
            camera: None,
            has_camera: true,
            has_overlay: true,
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

    /// Adds a layer over those given so far. Its content decides whether it is terrain, imagery or an overlay.
    pub fn with_layer(mut self, source: impl Into<String>) -> Self {
        self.layers.push(source.into());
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
        let stack = Stack::embedded(Arc::new(Client::with_usual_cache()));
        let streamer = Streamer::new(Arc::new(stack), Criteria::default()).for_drawing();
        let opening = Opening::at(self.camera.unwrap_or(HOME), streamer);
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
                streaming: true,
            },
        );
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
        let others = self.layers.iter().map(|source| (source, None));
        world.resource_scope(|world, mut board: Mut<Switchboard>| {
            let mut globe = world.resource_mut::<Globe>();
            for (source, role) in terrain.chain(imagery).chain(others) {
                if flies_there {
                    board.add(&mut globe, source.clone(), role);
                } else {
                    globe.layers.add(source.clone(), role);
                }
            }
        });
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
    .insert_resource(scene::Sun(time))
    .insert_resource(lab::Lab::new(observer.map(|_| camera), aids))
    .add_plugins(pacing::plugin);
    globe::install(app, streamer, parts.streaming);
    app.add_plugins((
        camera::plugin,
        shaders::plugin,
        scene::plugin,
        material::plugin,
        sky::plugin,
        ink::plugin,
        tiles::plugin,
        objects::plugin,
    ))
    .add_plugins((
        actions::plugin,
        switching::plugin,
        lab::plugin,
        lines::plugin,
        labels::plugin,
        lookout::plugin,
        overlays::plugin,
        choice::plugin,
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
