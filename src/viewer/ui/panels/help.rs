//! The card of controls.

use bevy_egui::egui::{self, Align2, Context, Vec2};

use crate::viewer::ui::{params::UiParams, widgets::cards};

const CONTROLS: [(&str, &str); 22] = [
    ("Drag", "Move the ground"),
    ("Wheel, pinch, right-drag, + -", "Zoom"),
    ("Middle-drag, Ctrl-drag", "Tilt and turn"),
    ("W A S D, arrows", "Fly; Shift is faster"),
    ("Q, E", "Down, up"),
    ("N, H", "Face north, go home"),
    ("Double-click", "Fly toward a point"),
    ("J", "Stand on the ground, or fly back"),
    ("G", "Go to a city, a peak or coordinates"),
    ("C", "Flip between sphere and ellipsoid"),
    ("1 to 5", "Choose a culling mode"),
    ("F, V", "Freeze culling, look from outside"),
    ("Click", "Ask why a tile is drawn or culled"),
    ("M, X", "Minimap, difference view"),
    ("L", "Show or hide the labels"),
    ("I, K", "Draw a sight line, a viewshed"),
    ("R", "Measure a path"),
    ("T", "Take the tour"),
    ("B", "Add a bookmark"),
    ("P", "Save a screenshot"),
    ("O", "Hide the panels"),
    ("Esc", "Stop, and close cards"),
];

pub fn show(context: &Context, params: &mut UiParams) {
    if params.panels.shows_help {
        cards::card(context, "help", Align2::CENTER_CENTER, Vec2::ZERO, |ui| {
            ui.set_width(390.0);
            params.panels.shows_help = !cards::closable_heading(ui, "Controls");
            egui::Grid::new("controls")
                .striped(true)
                .spacing([18.0, 3.0])
                .show(ui, |ui| {
                    for (keys, effect) in CONTROLS {
                        ui.strong(keys);
                        ui.label(effect);
                        ui.end_row();
                    }
                });
        });
    }
}
