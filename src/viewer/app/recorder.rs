//! Renders the frames of a movie offscreen. Each one waits until its view has loaded.

use bevy::prelude::*;
use image::RgbImage;

use super::{
    pacing::FramePacing,
    run::{capture, draw_unseen_frame, offscreen, warm_up},
};
use crate::{
    cull::View,
    geodesy::{Ellipsoid, Pose},
    navigation::{CameraController, SATELLITE_SPEED, SATELLITE_STOP, Shot, TOUR},
    stream::Settled,
    viewer::{
        Globe, GlobeCamera, InitialState, ScreenshotUi, ViewerError,
        clock::GlobeClock,
        layers::moving::{Moving, built_in_satellites},
        tools::lab::Lab,
    },
};

/// The real seconds that the satellites' stop stands for.
const STOP_SECONDS: f64 = 8.0;

pub struct Recorder {
    app: App,
    canvas: Handle<Image>,
    size: [u32; 2],
    fov: f64,
    /// If it is set, each shot is culled for its own pose and seen from here.
    observer: Option<Pose>,
    /// Whether the last frame had the triangles and the points of models; `None` before the first.
    meshes_drawn: Option<[bool; 2]>,
}

impl Recorder {
    pub fn new(initial_state: InitialState, size: [u32; 2]) -> Self {
        let (fov, observer) = (initial_state.fov, initial_state.observer);
        let (app, canvas) = offscreen(
            initial_state,
            size,
            ScreenshotUi {
                has_credits: true,
                caption: None,
            },
        );
        Self {
            app,
            canvas,
            size,
            fov,
            observer,
            meshes_drawn: None,
        }
    }

    /// Loads the view from a pose, which is lifted if it turns out to be under the ground.
    fn settle(&mut self, mut pose: Pose) -> (Pose, Settled) {
        let (fov, size) = (self.fov, self.size);
        let mut globe = self.app.world_mut().resource_mut::<Globe>();
        let view = |pose: &Pose| View::from_pose(&Ellipsoid::WGS84, pose, fov, size);
        let mut settled = globe.streamer.settle(&view(&pose), |_, _| {});
        let asked = pose;
        CameraController::keep_above_ground(&mut pose, &globe.ground());
        if pose != asked {
            settled = globe.streamer.settle(&view(&pose), |_, _| {});
        }
        (pose, settled)
    }

    fn stage(&mut self, shot: &Shot, pose: Pose, time: f64) {
        let world = self.app.world_mut();
        let at_satellites = shot
            .stop
            .filter(|(stop, _)| TOUR[*stop].name == SATELLITE_STOP);
        let their_time = at_satellites.and_then(|(_, share)| {
            Some(built_in_satellites()?.epoch()? + share * STOP_SECONDS * SATELLITE_SPEED)
        });
        world.resource_mut::<Moving>().shows_built_in = at_satellites.is_some();
        world.resource_mut::<ScreenshotUi>().caption =
            shot.stop.map(|(stop, _)| TOUR[stop].caption);
        let mut clock = world.resource_mut::<GlobeClock>();
        (clock.time, clock.is_set) = (their_time.unwrap_or(time), true);
        world.resource_mut::<Lab>().frozen = self.observer.map(|_| pose);
        world.resource_mut::<FramePacing>().keep_going();
        for mut camera in world.query::<&mut GlobeCamera>().iter_mut(world) {
            camera.pose = self.observer.unwrap_or(pose);
        }
    }

    /// Renders a shot, with the clock at `time`.
    pub fn frame(&mut self, shot: &Shot, time: f64) -> Result<(RgbImage, Settled), ViewerError> {
        let (pose, settled) = self.settle(shot.pose);
        self.stage(shot, pose, time);
        let models = self.app.world().resource::<Globe>().streamer.models();
        let now = [
            models.selection().triangles > 0,
            models.selection().points > 0,
        ];
        // A kind of mesh needs a frame to compile its pipeline, when it first appears.
        let ready = match self.meshes_drawn.replace(now) {
            None => warm_up(&mut self.app),
            Some(before) if before != now => draw_unseen_frame(&mut self.app),
            Some(_) => Some(()),
        };
        let image = ready.and_then(|()| capture(&mut self.app, self.canvas.clone()));
        Ok((image.unwrap_or(Err(ViewerError::NoImage))?, settled))
    }
}
