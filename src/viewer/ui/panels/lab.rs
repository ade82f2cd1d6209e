//! The cull lab's switches.

use bevy_egui::egui::{self, Ui};
use clap::ValueEnum;

use crate::{
    navigation::DebugDrawing,
    viewer::{
        input::actions::{Action, is_at_frozen_pose},
        ui::{params::UiParams, widgets::cards::help_of},
    },
};

pub fn freeze_buttons(ui: &mut Ui, params: &mut UiParams) {
    let freeze = if params.lab.frozen.is_some() {
        "Unfreeze"
    } else {
        "Freeze culling"
    };
    params.button(
        ui,
        freeze,
        "Hold culling at this pose while the camera flies on (F)",
        Action::ToggleFreeze,
    );
    let vantage = if is_at_frozen_pose(&params.lab, &params.motion, &params.camera.pose) {
        "Look from outside"
    } else {
        "Fly back"
    };
    params.button(
        ui,
        vantage,
        "Fly to a good view of the frozen camera, or back to it (V)",
        Action::ToggleVantage,
    );
}

fn label(aid: DebugDrawing) -> &'static str {
    match aid {
        DebugDrawing::Wireframe => "Wireframe",
        DebugDrawing::Borders => "Tile borders",
        DebugDrawing::Levels => "Levels",
        DebugDrawing::Bounds => "Bounding boxes",
        DebugDrawing::Occludees => "Occludee points",
        DebugDrawing::Skyline => "Terrain skyline",
        DebugDrawing::Difference => "Difference",
        DebugDrawing::Labels => "Labels",
    }
}

pub fn aid_switch(ui: &mut Ui, params: &mut UiParams, aid: DebugDrawing) {
    let mut is_on = params.lab.aids.contains(&aid);
    if ui
        .checkbox(&mut is_on, label(aid))
        .on_hover_text(help_of(&aid))
        .changed()
    {
        params.send(Action::ToggleAid(aid));
    }
}

pub fn show(ui: &mut Ui, params: &mut UiParams) {
    ui.horizontal(|ui| freeze_buttons(ui, params));
    egui::Grid::new("aids").show(ui, |ui| {
        ui.checkbox(&mut params.panels.shows_minimap, "Minimap")
            .on_hover_text("The whole quadtree by verdict (M)");
        let aids = DebugDrawing::value_variants()
            .iter()
            .rev()
            .filter(|aid| **aid != DebugDrawing::Labels);
        for (index, &aid) in aids.enumerate() {
            aid_switch(ui, params, aid);
            if index % 2 == 0 {
                ui.end_row();
            }
        }
    });
    ui.weak("Click any tile to see why it was drawn or culled.");
}
