//! Along the bottom centre: trouble, notices, the tour's captions and the frozen view's legend.

use bevy_egui::egui::{Context, ProgressBar, Ui};

use super::{online, timeline, tour};
use crate::{
    layer::progress,
    viewer::{
        input::actions::Action,
        ui::{panels::lab, params::UiParams, state::ShownNotice, widgets::cards},
    },
};

const WIDTH: f32 = 430.0;
const HINT_WIDTH: f32 = 380.0;
const NOTICE_SECONDS: f64 = 4.0;

fn standing(ui: &mut Ui, params: &mut UiParams) {
    ui.horizontal(|ui| {
        ui.strong("On the ground");
        ui.weak("Drag to look around; W A S D walk.");
        params.button(
            ui,
            "Fly back",
            "Return to where you were (J)",
            Action::ToggleStanding,
        );
    });
}

/// Failing tiles, and layers that give nothing to this view. A layer's lasting notes are in the Layers panel.
fn warnings(params: &UiParams) -> Vec<String> {
    let streamer = &params.globe.streamer;
    let status = streamer.status();
    let of_view = status
        .layer_warnings
        .iter()
        .filter(|layer_warning| layer_warning.is_about_view);
    status
        .problem
        .iter()
        .cloned()
        .chain(params.ground_fits.warnings(&params.globe))
        .chain(of_view.map(|layer_warning| layer_warning.in_full(streamer.stack())))
        .collect()
}

/// Expires old notices. Errors stay until dismissed.
fn age_notices(params: &mut UiParams) {
    for shown in &mut params.panels.notices {
        if !shown.notice.is_error {
            shown.seconds += params.pacing.seconds;
            params.pacing.keep_going();
        }
    }
    params
        .panels
        .notices
        .retain(|shown| shown.seconds < NOTICE_SECONDS);
}

fn notices(ui: &mut Ui, params: &mut UiParams) {
    let mut dismissed = None;
    for (index, ShownNotice { notice, .. }) in params.panels.notices.iter().enumerate() {
        if !notice.is_error {
            ui.label(&notice.text);
            continue;
        }
        ui.colored_label(cards::WARNING, &notice.text);
        let button = ui
            .button("Dismiss")
            .on_hover_text("Close this message (Esc)");
        if button.clicked() {
            dismissed = Some(index);
        }
    }
    if let Some(index) = dismissed {
        params.panels.notices.remove(index);
    }
}

fn frozen_legend(ui: &mut Ui, params: &mut UiParams) {
    ui.horizontal(|ui| {
        ui.strong("Culling is frozen");
        lab::freeze_buttons(ui, params);
    });
    ui.weak(
        "Tiles have the colours of the counts. White lines: frustum. Gold: horizon circle, cone \
         and plane. Faint grid: occluder.",
    );
}

/// Whether the tour, the clock or a mode of the camera needs the card.
fn is_engaged(params: &UiParams) -> bool {
    params.motion.tour.is_some()
        || params.motion.standing.is_some()
        || params.lab.frozen.is_some()
        || timeline::is_needed(params)
}

/// Shows the messages, and returns whether there were any.
pub fn show(context: &Context, params: &mut UiParams, lift: f32) -> bool {
    age_notices(params);
    let warnings = warnings(params);
    let is_opening = params.globe.layers.is_opening();
    let work = progress::current();
    let has_news = !warnings.is_empty() || !params.panels.notices.is_empty();
    let is_working = is_opening || work.is_some();
    if !(has_news || is_working || is_engaged(params)) {
        if !params.panels.shows_welcome && online::is_over_coarse_ground(params) {
            cards::bottom_card(context, "coarse ground", HINT_WIDTH, lift, |ui| {
                online::coarse_ground_hint(ui, params)
            });
        }
        return false;
    }
    if is_working {
        params.pacing.keep_going();
    }
    cards::bottom_card(context, "messages", WIDTH, lift, |ui| {
        if let Some(touring) = params.motion.tour {
            tour::show(ui, params, touring);
        }
        if params.motion.standing.is_some() {
            standing(ui, params);
        }

        if params.lab.frozen.is_some() {
            frozen_legend(ui, params);
        }
        if is_opening {
            ui.label("Opening a layer…");
        }
        if let Some((name, share)) = work {
            ui.add(ProgressBar::new(share).text(name));
        }
        for warning in warnings {
            ui.colored_label(cards::WARNING, warning);
        }
        notices(ui, params);
        if timeline::is_needed(params) {
            timeline::show(ui, params);
        }
    });
    true
}
