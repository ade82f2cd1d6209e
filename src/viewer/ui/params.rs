//! Everything that the panels show and change.

use bevy::{ecs::system::SystemParam, prelude::*};
use bevy_egui::egui;

use super::state::Panels;
use crate::viewer::{
    Globe, GlobeCamera,
    app::pacing::Pace,
    input::actions::{Action, Journey, Notice},
    layers::{features::Overlays, labels::Labels, loader::Switchboard},
    render::scene::Sun,
    tools::{
        feature_selection::Choice,
        lab::{Lab, history::History},
        visibility::Lookout,
    },
};

#[derive(SystemParam)]
pub struct Desk<'w, 's> {
    pub globe: ResMut<'w, Globe>,
    pub lab: ResMut<'w, Lab>,
    pub lookout: ResMut<'w, Lookout>,
    pub choice: ResMut<'w, Choice>,
    pub overlays: Res<'w, Overlays>,
    pub labels: Res<'w, Labels>,
    pub sun: ResMut<'w, Sun>,
    pub board: ResMut<'w, Switchboard>,
    pub pace: ResMut<'w, Pace>,
    pub panels: ResMut<'w, Panels>,
    pub journey: Res<'w, Journey>,
    pub history: Res<'w, History>,
    pub camera: Single<'w, 's, &'static GlobeCamera>,
    pub actions: MessageWriter<'w, Action>,
    pub notices: MessageWriter<'w, Notice>,
}

impl Desk<'_, '_> {
    pub fn ask(&mut self, action: Action) {
        self.actions.write(action);
        self.pace.keep_going();
    }

    pub fn button(&mut self, ui: &mut egui::Ui, label: &str, tooltip: &str, action: Action) {
        if ui.button(label).on_hover_text(tooltip).clicked() {
            self.ask(action);
        }
    }
}
