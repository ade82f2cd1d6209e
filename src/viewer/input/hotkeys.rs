//! Keys that ask for actions.

use bevy::{
    input::keyboard::{Key, KeyboardInput},
    prelude::*,
};

use super::{
    actions::{Action, act},
    keys::{COMMAND_KEYS, FLIGHT_KEYS, UiContext, is_typing},
};
use crate::{
    analysis::SketchKind,
    navigation::DebugDrawing,
    quadtree::Culling,
    viewer::{GlobeSystems, tools::visibility::Tool},
};

/// One key press zooms by a factor of `e` to this power.
const KEY_ZOOM: f64 = 0.5;

/// The modes, in the order of the panel's switch and of the number keys.
pub const MODES: [Culling; 5] = [
    Culling::Sphere,
    Culling::Ellipsoid,
    Culling::Terrain,
    Culling::Frustum,
    Culling::None,
];

pub fn plugin(app: &mut App) {
    app.add_systems(Update, read_hotkeys.in_set(GlobeSystems::Steer).before(act));
}

fn action_for_character(character: char) -> Option<Action> {
    Some(match character.to_ascii_lowercase() {
        digit @ '1'..='5' => Action::SetCulling(MODES[digit as usize - '1' as usize]),
        'c' => Action::FlipHorizonMode,
        'f' => Action::ToggleFreeze,
        'v' => Action::ToggleVantage,
        'x' => Action::ToggleAid(DebugDrawing::Difference),
        'l' => Action::ToggleAid(DebugDrawing::Labels),
        'i' => Action::StartTool(Tool::Line),
        'k' => Action::StartTool(Tool::Viewshed),
        'r' => Action::StartDrawing(SketchKind::Path),
        'm' => Action::ToggleMinimap,
        'h' => Action::Home,
        'n' => Action::NorthUp,
        'j' => Action::ToggleStanding,
        't' => Action::ToggleTour,
        'b' => Action::Bookmark,
        'p' => Action::Screenshot,
        'o' => Action::ToggleUi,
        'g' | '/' => Action::FocusSearch,
        '?' => Action::ToggleHelp,
        '+' | '=' => Action::Zoom(KEY_ZOOM),
        '-' => Action::Zoom(-KEY_ZOOM),
        _ => return None,
    })
}

/// What a key types on a US keyboard, for layouts whose own letters are not Latin.
fn latin_character(code: KeyCode) -> Option<char> {
    let name = format!("{code:?}");
    let character = name.strip_prefix("Key").or(name.strip_prefix("Digit"))?;
    character.parse().ok()
}

fn action_for(key: &Key, code: KeyCode) -> Option<Action> {
    match key {
        Key::Escape => Some(Action::Dismiss),
        Key::Home => Some(Action::Home),
        Key::F1 => Some(Action::ToggleHelp),
        Key::F12 => Some(Action::Screenshot),
        Key::Character(text) => {
            let typed = text.chars().next().filter(char::is_ascii);
            action_for_character(typed.or_else(|| latin_character(code))?)
        }
        _ => None,
    }
}

fn read_hotkeys(
    mut presses: MessageReader<KeyboardInput>,
    keys: Res<ButtonInput<KeyCode>>,
    mut ui_context: UiContext,
    mut actions: MessageWriter<Action>,
) {
    let mut is_claimed = is_typing(&mut ui_context) || keys.any_pressed(COMMAND_KEYS);
    // Flight keys go by position and hotkeys by letter; where a layout makes them clash, flight wins.
    let is_free = |press: &&KeyboardInput| {
        press.state.is_pressed() && FLIGHT_KEYS.iter().all(|(key, _)| *key != press.key_code)
    };
    for press in presses.read().filter(is_free) {
        if let Some(action) = action_for(&press.logical_key, press.key_code)
            .filter(|action| !is_claimed && (!press.repeat || matches!(action, Action::Zoom(_))))
        {
            is_claimed = action == Action::FocusSearch;
            actions.write(action);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn latin_keys_go_by_letter_and_others_by_position() {
        for (typed, code, expected) in [
            ("с", KeyCode::KeyC, Some(Action::FlipHorizonMode)),
            ("Е", KeyCode::KeyT, Some(Action::ToggleTour)),
            ("φ", KeyCode::KeyF, Some(Action::ToggleFreeze)),
            (
                "é",
                KeyCode::Digit2,
                Some(Action::SetCulling(Culling::Ellipsoid)),
            ),
            ("c", KeyCode::KeyI, Some(Action::FlipHorizonMode)),
            ("u", KeyCode::KeyF, None),
            ("ж", KeyCode::Semicolon, None),
        ] {
            assert_eq!(action_for(&Key::Character(typed.into()), code), expected);
        }
    }
}
