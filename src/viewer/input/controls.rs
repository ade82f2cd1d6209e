//! Flight keys, and keeping the camera on or above the ground.

use bevy::{math::DVec3, prelude::*};

use super::{
    actions::{CameraMotion, travel},
    keys::{COMMAND_KEYS, FLIGHT_KEYS, UiContext, is_typing},
    mouse::follow_mouse,
};
use crate::{
    geodesy::Ellipsoid,
    navigation::CameraController,
    viewer::{Globe, GlobeCamera, GlobeSystems, app::pacing::FramePacing},
};

/// The flying speed in heights above the ground per second, without Shift and with it.
const CRUISE: f64 = 0.9;
const SPRINT: f64 = 3.0;
/// In metres.
const NOTICEABLE_MOVE: f64 = 1e-3;

pub fn plugin(app: &mut App) {
    let systems = (follow_mouse, follow_keys, stay_above_ground.after(travel)).chain();
    app.add_systems(Update, systems.in_set(GlobeSystems::Steer));
}

fn follow_keys(
    keys: Res<ButtonInput<KeyCode>>,
    mut camera: Single<&mut GlobeCamera>,
    globe: Res<Globe>,
    mut motion: ResMut<CameraMotion>,
    mut pacing: ResMut<FramePacing>,
    mut ui_context: UiContext,
) {
    let is_down = |key: KeyCode| keys.pressed(key) || keys.just_pressed(key);
    let thrust: DVec3 = FLIGHT_KEYS
        .iter()
        .filter(|(key, _)| is_down(*key))
        .map(|(_, direction)| *direction)
        .sum();
    if thrust != DVec3::ZERO && !is_typing(&mut ui_context) && !keys.any_pressed(COMMAND_KEYS) {
        let boost = if keys.any_pressed([KeyCode::ShiftLeft, KeyCode::ShiftRight]) {
            SPRINT
        } else {
            CRUISE
        };
        if thrust.z > 0.0 {
            motion.standing = None;
        }
        motion.tour = None;
        let surface = globe.surface(&camera.pose);
        motion.controller.steer(
            &mut camera.pose,
            thrust.normalize() * boost,
            pacing.seconds,
            &surface,
        );
        pacing.keep_going();
    }
}

/// Coarse tiles fill valleys in, so a camera at rest is lifted only once the ground under it is known.
fn stay_above_ground(
    mut camera: Single<&mut GlobeCamera>,
    globe: Res<Globe>,
    motion: Res<CameraMotion>,
) {
    let has_moved = globe.seen.is_some_and(|seen| {
        seen.frame
            .eye
            .distance(camera.pose.frame(&Ellipsoid::WGS84).eye)
            > NOTICEABLE_MOVE
    });
    let surface = globe.surface(&camera.pose);
    if motion.standing.is_some() && motion.controller.flight.is_none() {
        CameraController::stand(&mut camera.pose, &surface);
    } else if has_moved || motion.controller.is_moving() || globe.selection().knows_ground {
        CameraController::keep_above_ground(&mut camera.pose, &surface);
    }
}
