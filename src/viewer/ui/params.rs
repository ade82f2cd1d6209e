//! Everything that the panels show and change.

use bevy::{ecs::system::SystemParam, prelude::*};
use bevy_egui::egui;

use super::{state::UiState, widgets::cards};
use crate::viewer::{
    Globe, GlobeCamera,
    app::pacing::FramePacing,
    clock::GlobeClock,
    input::actions::{Action, CameraMotion, Notice},
    layers::moving::Moving,
    layers::{features::Overlays, ground_fits::GroundFits, labels::Labels, loader::LayerLoader},
    tools::sky_view::SkyView,
    tools::{
        drawings::Drawings,
        feature_selection::FeatureSelection,
        lab::{Lab, history::History},
        photo_view::PhotoView,
        visibility::VisibilityTool,
    },
};

#[derive(SystemParam)]
pub struct UiParams<'w, 's> {
    pub globe: ResMut<'w, Globe>,
    pub lab: ResMut<'w, Lab>,
    pub visibility_tool: ResMut<'w, VisibilityTool>,
    pub drawings: ResMut<'w, Drawings>,
    pub photo_view: ResMut<'w, PhotoView>,
    pub choice: ResMut<'w, FeatureSelection>,
    pub overlays: Res<'w, Overlays>,
    pub labels: Res<'w, Labels>,
    pub ground_fits: Res<'w, GroundFits>,
    pub clock: ResMut<'w, GlobeClock>,
    pub moving: ResMut<'w, Moving>,
    pub sky_view: Res<'w, SkyView>,
    pub loader: ResMut<'w, LayerLoader>,
    pub pacing: ResMut<'w, FramePacing>,
    pub panels: ResMut<'w, UiState>,
    pub motion: Res<'w, CameraMotion>,
    pub history: Res<'w, History>,
    pub camera: Single<'w, 's, &'static GlobeCamera>,
    pub actions: MessageWriter<'w, Action>,
    pub notices: MessageWriter<'w, Notice>,
}

impl UiParams<'_, '_> {
    pub fn send(&mut self, action: Action) {
        self.actions.write(action);
        self.pacing.keep_going();
    }

    pub fn button(&mut self, ui: &mut egui::Ui, label: &str, tooltip: &str, action: Action) {
        if cards::button(ui, label, tooltip) {
            self.send(action);
        }
    }
}
