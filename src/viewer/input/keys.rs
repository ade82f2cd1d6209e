//! Decides whether a key belongs to the flight controls, the system or the UI.

use bevy::{math::DVec3, prelude::*};
use bevy_egui::{EguiContext, PrimaryEguiContext};

pub const FLIGHT_KEYS: [(KeyCode, DVec3); 10] = [
    (KeyCode::KeyW, DVec3::Y),
    (KeyCode::KeyS, DVec3::NEG_Y),
    (KeyCode::KeyA, DVec3::NEG_X),
    (KeyCode::KeyD, DVec3::X),
    (KeyCode::KeyQ, DVec3::NEG_Z),
    (KeyCode::KeyE, DVec3::Z),
    (KeyCode::ArrowUp, DVec3::Y),
    (KeyCode::ArrowDown, DVec3::NEG_Y),
    (KeyCode::ArrowLeft, DVec3::NEG_X),
    (KeyCode::ArrowRight, DVec3::X),
];

/// With one of these down, a key belongs to the system or to a text field.
pub const COMMAND_KEYS: [KeyCode; 5] = [
    KeyCode::ControlLeft,
    KeyCode::ControlRight,
    KeyCode::AltLeft,
    KeyCode::SuperLeft,
    KeyCode::SuperRight,
];

/// The egui context, if the app has one. It says which input the UI has taken.
pub type UiContext<'w, 's> = Query<'w, 's, &'static mut EguiContext, With<PrimaryEguiContext>>;

pub fn is_typing(ui_context: &mut UiContext) -> bool {
    ui_context
        .iter_mut()
        .any(|mut context| context.get_mut().egui_wants_keyboard_input())
}
