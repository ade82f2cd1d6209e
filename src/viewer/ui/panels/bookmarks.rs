//! Bookmarks, the tour, and sharing a view.

use bevy_egui::egui::{self, Ui};
use clap::ValueEnum;

use super::commands::{flag_words, layer_flags};
use crate::{
    geodesy::{Pose, format_position},
    viewer::{
        camera::DEFAULT_FOV,
        input::actions::{Action, Notice},
        settings::Bookmark,
        ui::{hud::welcome, params::UiParams, widgets::cards},
    },
};

pub fn new(pose: &Pose) -> Bookmark {
    Bookmark {
        name: format_position(pose.position),
        camera: pose.to_string(),
        unknown: Default::default(),
    }
}

/// The command line that opens this view, without any credentials.
fn command(params: &UiParams) -> String {
    fn name(value: &impl ValueEnum) -> String {
        value
            .to_possible_value()
            .map(|value| value.get_name().to_owned())
            .unwrap_or_default()
    }
    let tileset_options = params.globe.streamer.tileset_options;
    let lab = &params.lab;
    let flags = [
        (
            "camera",
            Some(lab.frozen.unwrap_or(params.camera.pose).to_string()),
        ),
        (
            "observer",
            lab.frozen.map(|_| params.camera.pose.to_string()),
        ),
        ("culling", Some(name(&tileset_options.culling))),
        (
            "max-screen-error",
            Some(tileset_options.max_screen_error.to_string()),
        ),
        (
            "exaggeration",
            Some(tileset_options.exaggeration.to_string()),
        ),
        (
            "size",
            params
                .globe
                .seen
                .map(|view| format!("{:.0}x{:.0}", view.size.x, view.size.y)),
        ),
        (
            "fov",
            (params.camera.fov != DEFAULT_FOV).then(|| params.camera.fov.to_string()),
        ),
        ("time", params.clock.sunlight().map(|time| time.to_string())),
        (
            "show",
            (!lab.aids.is_empty()).then(|| lab.aids.iter().map(name).collect::<Vec<_>>().join(",")),
        ),
    ];
    let layers = layer_flags(params.globe.streamer.stack(), |_| true);
    format!("horizon-globe{}{layers}", flag_words(flags))
}

pub fn show(ui: &mut Ui, params: &mut UiParams) {
    welcome::sights(ui, params);
    ui.horizontal(|ui| {
        params.button(
            ui,
            "Take the tour",
            "From orbit to the ground, showing where each mode wins (T)",
            Action::ToggleTour,
        );
        params.button(
            ui,
            "Add bookmark",
            "Remember this view (B)",
            Action::Bookmark,
        );
    });
    ui.horizontal(|ui| {
        if ui
            .button("Copy as command")
            .on_hover_text("Copy a command line that opens this view. Keys and tokens are left out")
            .clicked()
        {
            ui.ctx().copy_text(command(params));
            params
                .notices
                .write(Notice::info("Copied this view as a command".into()));
        }
        params.button(
            ui,
            "Screenshot",
            "Save the window to your pictures folder (P). O hides the panels",
            Action::Screenshot,
        );
    });
    let mut destination = None;
    let mut number = 0;
    params.panels.bookmarks.retain_mut(|bookmark| {
        let row = ui.horizontal(|ui| {
            number += 1;
            let go = ui.button("Go").on_hover_text("Fly there");
            cards::log_position(&format!("bookmark {number}"), &go);
            if go.clicked() {
                destination = bookmark.pose().ok();
            }
            ui.add(egui::TextEdit::singleline(&mut bookmark.name).desired_width(175.0))
                .on_hover_text("Type to rename it");
            !ui.small_button("×")
                .on_hover_text("Delete this bookmark")
                .clicked()
        });
        row.inner
    });
    if let Some(pose) = destination {
        params.send(Action::FlyTo(pose));
    }
}
