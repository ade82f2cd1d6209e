//! The egui overlay. It opens with the mode switch and the counts; everything else is folded away.

mod bookmarks;
mod counts;
mod credits;
mod cross_section;
mod desk;
mod feature_card;
mod folders;
mod fonts;
mod footer;
mod help;
mod inspector;
mod lab_panel;
mod layers_panel;
mod legend;
mod messages;
mod minimap;
mod names;
mod panels;
mod places;
mod plots;
mod round;
mod search;
mod sight_marks;
mod sight_panel;
mod slice;
mod still;
mod tour;
mod view_panel;
mod welcome;
mod widgets;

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
use desk::Desk;
pub use panels::Panels;
pub use still::Still;

/// Points from the bottom that the readout takes.
const READOUT_HEIGHT: f32 = 46.0;
const SHORTEST_LIST: f32 = 40.0;

/// An app that has its own egui keeps its own style.
fn add_egui(app: &mut App) {
    if !app.is_plugin_added::<EguiPlugin>() {
        app.add_plugins(EguiPlugin::default()).add_systems(
            EguiPrimaryContextPass,
            widgets::set_style.before(draw).run_if(run_once),
        );
    }
    app.init_resource::<fonts::Fonts>().add_systems(
        EguiPrimaryContextPass,
        names::draw.before(draw).in_set(super::GlobeSystems::Place),
    );
    // New letters must be in the font's texture before changed assets are announced, or they are missing for a frame.
    app.configure_sets(
        PostUpdate,
        EguiPostUpdateSet::PostProcessOutput.before(AssetEventSystems),
    );
}

pub fn plugin(app: &mut App) {
    add_egui(app);
    app.init_resource::<Panels>()
        .add_systems(
            PreUpdate,
            drop_repeated_modifiers
                .after(EguiPreUpdateSet::ProcessInput)
                .before(EguiPreUpdateSet::BeginPass),
        )
        .add_systems(Update, obey.after(super::GlobeSystems::Steer))
        // The set lets the flight benchmark time the overlay.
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

fn obey(
    mut actions: MessageReader<Action>,
    mut notices: MessageReader<Notice>,
    mut panels: ResMut<Panels>,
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
            Action::ToggleOverlay => panels.is_hidden ^= true,
            Action::FocusSearch => {
                panels.search.wants_focus = true;
                panels.is_hidden = false;
            }
            Action::Dismiss => panels.dismiss(),
            Action::FlyTo(_) | Action::ToggleTour => panels.end_welcome(),
            Action::Bookmark => {
                let bookmark = bookmarks::new(&camera.pose);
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

type Section = fn(&mut egui::Ui, &mut Desk);

const SECTIONS: [(&str, &str, Section); 7] = [
    (
        "Sight",
        "Sight lines and viewsheds: what can be seen from where",
        sight_panel::show,
    ),
    (
        "Statistics",
        "Work, memory and timings for this view",
        counts::statistics,
    ),
    (
        "Cull lab",
        "Freeze culling and look at it from outside",
        lab_panel::show,
    ),
    (
        "History",
        "Plots of recent frames, a table by level, and CSV export",
        plots::show,
    ),
    ("View", "Detail, exaggeration and light", view_panel::show),
    (
        "Layers",
        "Add, order and hide terrain, imagery and overlays",
        layers_panel::show,
    ),
    (
        "Places",
        "Bookmarks, the tour, and sharing this view",
        bookmarks::show,
    ),
];

fn panel(ui: &mut egui::Ui, desk: &mut Desk) {
    ui.set_width(widgets::PANEL_WIDTH);
    counts::headline(ui, desk.globe.tile_counts());

    counts::summary(ui, desk);
    ui.separator();
    let bottom =
        widgets::room(ui.ctx()).bottom() - READOUT_HEIGHT - widgets::MARGIN - widgets::PADDING;
    let room = (bottom - ui.cursor().top()).max(SHORTEST_LIST);
    let list = egui::ScrollArea::vertical()
        .max_height(room)
        .min_scrolled_height(room)
        .auto_shrink([false, true]);
    list.show(ui, |ui| {
        for (name, tooltip, section) in SECTIONS {
            let header = egui::CollapsingHeader::new(name).show_unindented(ui, |ui| {
                section(ui, desk);
                ui.separator();
            });
            widgets::log_position(name, &header.header_response);
            header.header_response.on_hover_text(tooltip);
        }
    });
}

fn draw(mut contexts: EguiContexts, mut desk: Desk) {
    let Ok(context) = contexts.ctx_mut() else {
        return;
    };
    let credits_height = credits::show(context, &desk.globe.streamer.credits(), 1.0);
    widgets::reserve_bottom(context, credits_height);
    sight_marks::show(context, &mut desk);
    feature_card::marker(context, &desk);
    if desk.panels.is_hidden {
        return;
    }
    widgets::card(context, "panel", Align2::LEFT_TOP, egui::Vec2::ZERO, |ui| {
        panel(ui, &mut desk)
    });
    footer::readout(context, &mut desk);
    minimap::show(context, &mut desk, READOUT_HEIGHT);
    legend::show(context, &desk);
    inspector::show(context, &mut desk);
    search::show(context, &mut desk);
    let has_messages = messages::show(context, &mut desk, READOUT_HEIGHT);
    if desk.panels.shows_welcome && !has_messages {
        welcome::show(context, &mut desk, READOUT_HEIGHT);
    }
    help::show(context, &mut desk);
}
