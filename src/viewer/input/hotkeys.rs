//! Keys that ask for actions.

use bevy::{
    input::keyboard::{Key, KeyboardInput},
    prelude::*,
};

use super::{
    actions::{Action, act},
    keys::{COMMAND_KEYS, FLIGHT_KEYS, Overlay, is_typing},
};
use crate::{navigation::Aid, quadtree::Culling, viewer::GlobeSystems};

/// The modes in the order of the overlay's switch and of the number keys.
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

fn action_for(key: &Key) -> Option<Action> {
    Some(match key {
        Key::Escape => Action::Dismiss,
        Key::Home => Action::Home,
        Key::F1 => Action::ToggleHelp,
        Key::F12 => Action::Screenshot,
        Key::Character(text) => match text.chars().next()?.to_ascii_lowercase() {
            digit @ '1'..='5' => Action::SetCulling(MODES[digit as usize - '1' as usize]),
            'c' => Action::FlipHorizonMode,
            'f' => Action::ToggleFreeze,
            'v' => Action::ToggleVantage,
            'x' => Action::ToggleAid(Aid::Difference),
            'm' => Action::ToggleMinimap,
            'h' => Action::Home,
            'n' => Action::NorthUp,
            't' => Action::ToggleTour,
            'b' => Action::Bookmark,
            'p' => Action::Screenshot,
            'o' => Action::ToggleOverlay,
            'g' | '/' => Action::FocusSearch,
            '?' => Action::ToggleHelp,
            '+' | '=' => Action::Zoom(0.5),
            '-' => Action::Zoom(-0.5),
            _ => return None,
        },
        _ => return None,
    })
}

fn read_hotkeys(
    mut presses: MessageReader<KeyboardInput>,
    keys: Res<ButtonInput<KeyCode>>,
    mut overlay: Overlay,
    mut actions: MessageWriter<Action>,
) {
    let mut is_claimed = is_typing(&mut overlay) || keys.any_pressed(COMMAND_KEYS);
    // Flight keys go by position and hotkeys by letter; where a layout makes them clash, flight wins.
    let is_free = |press: &&KeyboardInput| {
        press.state.is_pressed() && FLIGHT_KEYS.iter().all(|(key, _)| *key != press.key_code)
    };
    for press in presses.read().filter(is_free) {
        if let Some(action) = action_for(&press.logical_key)
            .filter(|action| !is_claimed && (!press.repeat || matches!(action, Action::Zoom(_))))
        {
            is_claimed = action == Action::FocusSearch;
            actions.write(action);
        }
    }
}
