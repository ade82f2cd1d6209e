//! The cull lab's switches.

use bevy_egui::egui::{self, Ui};
use clap::ValueEnum;

use crate::{
    navigation::Aid,
    viewer::{
        input::actions::{Action, is_at_frozen_pose},
        ui::{params::Desk, widgets::cards::help_of},
    },
};

pub fn freeze_buttons(ui: &mut Ui, desk: &mut Desk) {
    let freeze = if desk.lab.frozen.is_some() {
        "Unfreeze"
    } else {
        "Freeze culling"
    };
    desk.button(
        ui,
        freeze,
        "Hold culling at this pose while the camera flies on (F)",
        Action::ToggleFreeze,
    );
    let vantage = if is_at_frozen_pose(&desk.lab, &desk.journey, &desk.camera.pose) {
        "Look from outside"
    } else {
        "Fly back"
    };
    desk.button(
        ui,
        vantage,
        "Fly to a good view of the frozen camera, or back to it (V)",
        Action::ToggleVantage,
    );
}

fn label(aid: Aid) -> &'static str {
    match aid {
        Aid::Wireframe => "Wireframe",
        Aid::Borders => "Tile borders",
        Aid::Levels => "Levels",
        Aid::Bounds => "Bounding boxes",
        Aid::Occludees => "Occludee points",
        Aid::Skyline => "Terrain skyline",
        Aid::Difference => "Difference",
        Aid::Labels => "Labels",
    }
}

pub fn aid_switch(ui: &mut Ui, desk: &mut Desk, aid: Aid) {
    let mut is_on = desk.lab.aids.contains(&aid);
    if ui
        .checkbox(&mut is_on, label(aid))
        .on_hover_text(help_of(&aid))
        .changed()
    {
        desk.ask(Action::ToggleAid(aid));
    }
}

pub fn show(ui: &mut Ui, desk: &mut Desk) {
    ui.horizontal(|ui| freeze_buttons(ui, desk));
    egui::Grid::new("aids").show(ui, |ui| {
        ui.checkbox(&mut desk.panels.shows_minimap, "Minimap")
            .on_hover_text("The whole quadtree by verdict (M)");
        let aids = Aid::value_variants()
            .iter()
            .rev()
            .filter(|aid| **aid != Aid::Labels);
        for (index, &aid) in aids.enumerate() {
            aid_switch(ui, desk, aid);
            if index % 2 == 0 {
                ui.end_row();
            }
        }
    });
    ui.weak("Click any tile to see why it was drawn or culled.");
}
