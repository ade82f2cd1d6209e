//! Mouse, trackpad and flight keys, turned into camera moves.

use bevy::{
    input::{ButtonState, mouse::MouseScrollUnit},
    math::{DVec2, DVec3},
    prelude::*,
    window::{PrimaryWindow, WindowEvent},
};
use bevy_egui::egui;

use super::{
    actions::{Journey, travel},
    keys::{COMMAND_KEYS, FLIGHT_KEYS, Overlay, is_typing},
};
use crate::{
    geodesy::Ellipsoid,
    navigation::{Gesture, Pilot},
    viewer::{Globe, GlobeCamera, GlobeSystems, lab::Lab, pacing::Pace},
};

/// A press that travels less than this many pixels is a click.
const CLICK_TRAVEL: f64 = 4.0;
const ZOOM_PER_NOTCH: f64 = 0.28;
const ZOOM_PER_PIXEL: f64 = 0.005;

/// Asks about a position, not about the last frame's pointer, which on a slow machine may be far from it.
fn is_over_overlay(overlay: &mut Overlay, pixel: DVec2) -> bool {
    overlay.iter_mut().any(|mut context| {
        let context = context.get_mut();
        let point = egui::pos2(pixel.x as f32, pixel.y as f32) / context.pixels_per_point();
        context
            .layer_id_at(point)
            .is_some_and(|layer| layer.order != egui::Order::Background)
    })
}

#[derive(Default)]
struct Mouse {
    /// Physical pixels from the top left.
    cursor: DVec2,
    /// The button that is dragging, and how far it has travelled.
    held: Option<(MouseButton, f64)>,
    is_control_down: bool,
}

pub fn plugin(app: &mut App) {
    let systems = (follow_mouse, follow_keys, stay_above_ground.after(travel)).chain();
    app.add_systems(Update, systems.in_set(GlobeSystems::Steer));
}

/// Events are taken in order, so a whole drag inside one slow frame does what it would in many fast ones.
fn follow_mouse(
    mut events: MessageReader<WindowEvent>,
    (window, mut camera): (
        Single<&Window, With<PrimaryWindow>>,
        Single<&mut GlobeCamera>,
    ),
    (globe, mut journey, mut lab, pace): (Res<Globe>, ResMut<Journey>, ResMut<Lab>, Res<Pace>),
    mut overlay: Overlay,
    mut mouse: Local<Mouse>,
) {
    let Some(lens) = globe
        .seen
        .filter(|_| !events.is_empty() || mouse.held.is_some())
    else {
        return;
    };
    let pose = &mut camera.pose;
    let terrain = globe.tree();
    let mut zoom = 0.0;
    for event in events.read() {
        match event {
            WindowEvent::CursorMoved(moved) => {
                let cursor = (moved.position * window.scale_factor()).as_dvec2();
                let step = cursor.distance(std::mem::replace(&mut mouse.cursor, cursor));
                mouse
                    .held
                    .iter_mut()
                    .for_each(|(_, travel)| *travel += step);
            }
            WindowEvent::KeyboardInput(key)
                if key.logical_key == bevy::input::keyboard::Key::Control =>
            {
                mouse.is_control_down = key.state.is_pressed();
            }
            WindowEvent::KeyboardFocusLost(_) => {
                mouse.held = None;
                mouse.is_control_down = false;
                journey.pilot.release();
            }
            WindowEvent::MouseButtonInput(input) if input.state == ButtonState::Pressed => {
                let gesture = match input.button {
                    _ if mouse.held.is_some() || is_over_overlay(&mut overlay, mouse.cursor) => {
                        continue;
                    }
                    MouseButton::Left if !mouse.is_control_down => Gesture::Pan,
                    MouseButton::Left | MouseButton::Middle => Gesture::Orbit,
                    MouseButton::Right => Gesture::Zoom,
                    _ => continue,
                };
                mouse.held = Some((input.button, 0.0));
                journey.tour = None;
                journey
                    .pilot
                    .press(gesture, mouse.cursor, &lens.moved_to(pose), terrain);
            }
            WindowEvent::MouseButtonInput(input) => {
                let Some((button, travel)) =
                    mouse.held.take_if(|(button, _)| *button == input.button)
                else {
                    continue;
                };
                if travel >= CLICK_TRAVEL {
                    journey
                        .pilot
                        .drag(pose, mouse.cursor, pace.seconds, &lens, terrain);
                    journey.pilot.release();
                    continue;
                }
                journey.pilot = Pilot::default();
                if button == MouseButton::Left {
                    let view = lens.moved_to(pose);
                    lab.picked = terrain
                        .pick(view.eye(), view.ray(mouse.cursor))
                        .map(|point| Ellipsoid::WGS84.to_geodetic(point));
                }
            }
            WindowEvent::MouseWheel(wheel) if !is_over_overlay(&mut overlay, mouse.cursor) => {
                zoom += f64::from(wheel.y)
                    * if wheel.unit == MouseScrollUnit::Line {
                        ZOOM_PER_NOTCH
                    } else {
                        ZOOM_PER_PIXEL
                    };
            }
            WindowEvent::PinchGesture(pinch) if !is_over_overlay(&mut overlay, mouse.cursor) => {
                zoom += f64::from(pinch.0) * 1.5
            }
            _ => {}
        }
    }
    if mouse.held.is_some_and(|(_, travel)| travel >= CLICK_TRAVEL) {
        journey
            .pilot
            .drag(pose, mouse.cursor, pace.seconds, &lens, terrain);
    }
    if zoom != 0.0 && zoom.is_finite() {
        journey.tour = None;
        journey.pilot.zoom(pose, zoom, mouse.cursor, &lens, terrain);
    }
}

fn follow_keys(
    keys: Res<ButtonInput<KeyCode>>,
    mut camera: Single<&mut GlobeCamera>,
    (globe, mut journey, mut pace): (Res<Globe>, ResMut<Journey>, ResMut<Pace>),
    mut overlay: Overlay,
) {
    let is_down = |key: KeyCode| keys.pressed(key) || keys.just_pressed(key);
    let thrust: DVec3 = FLIGHT_KEYS
        .iter()
        .filter(|(key, _)| is_down(*key))
        .map(|(_, direction)| *direction)
        .sum();
    if thrust != DVec3::ZERO && !is_typing(&mut overlay) && !keys.any_pressed(COMMAND_KEYS) {
        let boost = if keys.any_pressed([KeyCode::ShiftLeft, KeyCode::ShiftRight]) {
            3.0
        } else {
            0.9
        };
        journey.tour = None;
        journey.pilot.steer(
            &mut camera.pose,
            thrust.normalize() * boost,
            pace.seconds,
            globe.tree(),
        );
        pace.keep_going();
    }
}

/// Coarse tiles fill valleys in, so a camera at rest is lifted only once the ground under it is known.
fn stay_above_ground(
    mut camera: Single<&mut GlobeCamera>,
    globe: Res<Globe>,
    journey: Res<Journey>,
) {
    let has_moved = globe.seen.is_some_and(|seen| {
        seen.frame
            .eye
            .distance(camera.pose.frame(&Ellipsoid::WGS84).eye)
            > 1e-3
    });
    if has_moved || journey.pilot.is_moving() || globe.selection().knows_ground {
        Pilot::keep_above_ground(&mut camera.pose, globe.tree());
    }
}
