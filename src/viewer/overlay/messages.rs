//! Along the bottom centre: trouble, notices, the tour's captions and the frozen view's legend.

use bevy_egui::egui::{Context, ProgressBar, Ui};

use super::{desk::Desk, feature_card, lab_panel, sight_panel, tour, widgets};
use crate::{layer::progress, viewer::input::actions::Action};

const WIDTH: f32 = 430.0;
const NOTICE_SECONDS: f64 = 4.0;

fn standing(ui: &mut Ui, desk: &mut Desk) {
    ui.horizontal(|ui| {
        ui.strong("On the ground");
        ui.weak("Drag to look around; W A S D walk.");
        desk.button(
            ui,
            "Fly back",
            "Return to where you were (J)",
            Action::ToggleStanding,
        );
    });
}

/// Failing tiles, and layers that give nothing to this view. A layer's lasting notes are in the Layers panel.
fn warnings(desk: &Desk) -> Vec<String> {
    let streamer = &desk.globe.streamer;
    let status = streamer.status();
    let of_view = status.remarks.iter().filter(|remark| remark.is_about_view);
    status
        .trouble
        .iter()
        .cloned()
        .chain(of_view.map(|remark| remark.in_full(streamer.stack())))
        .collect()
}

/// Returns whether there were any.
pub fn show(context: &Context, desk: &mut Desk, lift: f32) -> bool {
    for (_, age) in desk
        .panels
        .notices
        .iter_mut()
        .filter(|(notice, _)| !notice.is_error)
    {
        *age += desk.pace.seconds;
        desk.pace.keep_going();
    }
    desk.panels.notices.retain(|(_, age)| *age < NOTICE_SECONDS);
    let warnings = warnings(desk);
    let is_opening = desk.globe.layers.is_opening();
    let work = progress::current();
    if warnings.is_empty()
        && work.is_none()
        && !is_opening
        && desk.panels.notices.is_empty()
        && desk.journey.tour.is_none()
        && desk.journey.standing.is_none()
        && desk.lookout.question.tool.is_none()
        && desk.choice.chosen.is_none()
        && desk.lab.frozen.is_none()
    {
        return false;
    }
    widgets::bottom_card(context, "messages", WIDTH, lift, |ui| {
        if let Some((stop, _)) = desk.journey.tour {
            tour::show(ui, desk, stop);
        }
        if desk.journey.standing.is_some() {
            standing(ui, desk);
        }
        sight_panel::answer(ui, desk);
        feature_card::show(ui, desk);
        if desk.lab.frozen.is_some() {
            ui.horizontal(|ui| {
                ui.strong("Culling is frozen");
                lab_panel::freeze_buttons(ui, desk);
            });
            ui.weak("Tiles have the colours of the counts. White lines: frustum. Gold: horizon circle, cone and plane. Faint grid: occluder.");
        }
        if is_opening {
            ui.label("Opening a layer…");
            desk.pace.keep_going();
        }
        if let Some((name, share)) = work {
            ui.add(ProgressBar::new(share).text(name));
            desk.pace.keep_going();
        }
        for warning in warnings {
            ui.colored_label(widgets::WARNING, warning);
        }
        desk.panels.notices.retain(|(notice, _)| {
            if notice.is_error {
                ui.colored_label(widgets::WARNING, &notice.text);
                return !ui
                    .button("Dismiss")
                    .on_hover_text("Close this message (Esc)")
                    .clicked();
            }
            ui.label(&notice.text);
            true
        });
    });
    true
}
