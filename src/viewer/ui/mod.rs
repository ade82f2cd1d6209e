//! The egui user interface.
//!
//! `draw` runs once a frame. It shows the side panel, whose sections are in `panels`, then the `hud` over the view.
//! They read the globe through `params`, keep their own `state`, and send actions.

pub mod hud;
pub mod panels;
mod params;
mod screenshot;
mod state;
pub mod widgets;

use bevy::{asset::AssetEventSystems, prelude::*};
use bevy_egui::{
    EguiContexts, EguiInput, EguiPlugin, EguiPostUpdateSet, EguiPreUpdateSet,
    EguiPrimaryContextPass, PrimaryEguiContext,
    egui::{self, Align2},
};

use super::{
    GlobeCamera,
    input::actions::{Action, Notice},
};
use params::UiParams;
pub use screenshot::ScreenshotUi;
pub use state::UiState;

/// The footer's height in points.
const READOUT_HEIGHT: f32 = 46.0;

/// An app that has its own egui keeps its own style.
fn add_egui(app: &mut App) {
    if !app.is_plugin_added::<EguiPlugin>() {
        app.add_plugins(EguiPlugin::default()).add_systems(
            EguiPrimaryContextPass,
            widgets::cards::set_style.before(draw).run_if(run_once),
        );
    }
    app.init_resource::<widgets::fonts::Fonts>().add_systems(
        EguiPrimaryContextPass,
        (hud::labels::draw, hud::object_marks::draw)
            .chain()
            .before(draw)
            .in_set(super::GlobeSystems::Place),
    );
    // New glyphs must be in the font texture before asset events are sent, or they are missing for a frame.
    app.configure_sets(
        PostUpdate,
        EguiPostUpdateSet::PostProcessOutput.before(AssetEventSystems),
    );
}

pub fn plugin(app: &mut App) {
    add_egui(app);
    app.init_resource::<UiState>()
        .add_systems(
            PreUpdate,
            drop_repeated_modifiers
                .after(EguiPreUpdateSet::ProcessInput)
                .before(EguiPreUpdateSet::BeginPass),
        )
        .add_systems(Update, handle_actions.after(super::GlobeSystems::Steer))
        .add_systems(
            EguiPrimaryContextPass,
            panels::photo_card::paint_over_view.before(hud::labels::draw),
        )
        // The set lets the flight benchmark time the UI.
        .add_systems(
            EguiPrimaryContextPass,
            draw.in_set(super::GlobeSystems::Place),
        );
}

/// bevy_egui reports the modifier keys every frame, and egui repaints after any event, so the window would never rest.
fn drop_repeated_modifiers(
    mut input: Single<&mut EguiInput, With<PrimaryEguiContext>>,
    mut last: Local<egui::Modifiers>,
) {
    input.events.retain(|event| match *event {
        egui::Event::ModifiersChanged(now) => std::mem::replace(&mut *last, now) != now,
        _ => true,
    });
}

fn handle_actions(
    mut actions: MessageReader<Action>,
    mut notices: MessageReader<Notice>,
    mut panels: ResMut<UiState>,
    camera: Single<&GlobeCamera>,
) {
    let panels = &mut *panels;
    for notice in notices.read() {
        panels.post(notice.clone());
    }
    for action in actions.read() {
        match action {
            Action::ToggleHelp => panels.shows_help ^= true,
            Action::ToggleMinimap => panels.shows_minimap ^= true,
            Action::ToggleUi => panels.is_hidden ^= true,
            Action::FocusSearch => {
                panels.search.wants_focus = true;
                panels.is_hidden = false;
            }
            Action::Dismiss => panels.dismiss(),
            Action::FlyTo(_) | Action::Visit(..) | Action::ToggleTour => panels.end_welcome(),
            Action::Bookmark => {
                let bookmark = panels::bookmarks::new(&camera.pose);
                panels.post(Notice::info(format!(
                    "Bookmarked {}; it is under Places",
                    bookmark.name
                )));
                panels.bookmarks.push(bookmark);
            }
            _ => {}
        }
    }
}

type Section = fn(&mut egui::Ui, &mut UiParams);

const SECTIONS: [(&str, &str, Section); 8] = [
    (
        "Sight",
        "Sight lines and viewsheds: what can be seen from where",
        panels::visibility::show,
    ),
    (
        "Draw and measure",
        "Points, paths and areas: their lengths, sizes and profiles, and saving them",
        panels::drawings::show,
    ),
    (
        "Statistics",
        "Work, memory and timings for this view",
        panels::counts::statistics,
    ),
    (
        "Cull lab",
        "Freeze culling and look at it from outside",
        panels::lab::show,
    ),
    (
        "History",
        "Plots of recent frames, a table by level, and CSV export",
        panels::plots::show,
    ),
    (
        "View",
        "Detail, exaggeration, light and units",
        panels::view::show,
    ),
    (
        "Layers",
        "Add, order and hide terrain, imagery, overlays and models",
        panels::layers::show,
    ),
    (
        "Places",
        "Bookmarks, the tour, and sharing this view",
        panels::bookmarks::show,
    ),
];

fn footer_top(context: &egui::Context) -> f32 {
    widgets::cards::room(context).bottom() - READOUT_HEIGHT
}

fn panel(ui: &mut egui::Ui, params: &mut UiParams) {
    ui.set_width(widgets::cards::PANEL_WIDTH);
    panels::counts::headline(ui, params.globe.tile_counts());

    panels::counts::summary(ui, params);
    ui.separator();
    widgets::cards::scroll_above(ui, footer_top(ui.ctx()), |ui| {
        for (name, tooltip, section) in SECTIONS {
            let header = egui::CollapsingHeader::new(name).show_unindented(ui, |ui| {
                section(ui, params);
                ui.separator();
            });
            widgets::cards::log_position(name, &header.header_response);
            header.header_response.on_hover_text(tooltip);
        }
    });
}

fn draw(mut contexts: EguiContexts, mut params: UiParams) {
    let Ok(context) = contexts.ctx_mut() else {
        return;
    };
    let credits_height = hud::credits::show(
        context,
        &hud::credits::lines(&params.globe, &params.moving),
        1.0,
    );
    widgets::cards::reserve_bottom(context, credits_height);
    hud::drawing_marks::show(context, &mut params);
    hud::sight_marks::show(context, &mut params);
    hud::sky_marks::show(context, &params);
    panels::feature_card::marker(context, &params);
    if params.panels.is_hidden {
        return;
    }
    widgets::cards::card(context, "panel", Align2::LEFT_TOP, egui::Vec2::ZERO, |ui| {
        panel(ui, &mut params)
    });
    hud::footer::readout(context, &mut params);
    let dock = hud::dock::show(context, &mut params, READOUT_HEIGHT);
    let corner_card = dock.or_else(|| hud::minimap::show(context, &mut params, READOUT_HEIGHT));
    let corner_top = corner_card.map_or_else(|| footer_top(context), |card| card.top());
    hud::legend::show(context, &params);
    panels::inspector::show(context, &mut params, corner_top);
    panels::model_inspector::show(context, &mut params, corner_top);
    hud::search::show(context, &mut params);
    let has_messages = hud::messages::show(context, &mut params, READOUT_HEIGHT);
    if params.panels.shows_welcome && !has_messages && dock.is_none() {
        hud::welcome::show(context, &mut params, READOUT_HEIGHT);
    }
    panels::help::show(context, &mut params);
}
