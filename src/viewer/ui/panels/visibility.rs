//! The panel's list of sight lines and viewsheds.

use bevy_egui::egui::Ui;

use crate::viewer::{
    input::actions::Action,
    tools::visibility::{Analysis, Answer, Tool},
    ui::{params::UiParams, widgets::list},
    units::Units,
};

pub fn tool_buttons(ui: &mut Ui, params: &mut UiParams) {
    params.button(
        ui,
        "Sight line",
        "Can one place be seen from another? (I)",
        Action::StartTool(Tool::Line),
    );
    params.button(
        ui,
        "Viewshed",
        "What can be seen from a place? (K)",
        Action::StartTool(Tool::Viewshed),
    );
}

fn summary(analysis: &Analysis, units: Units) -> String {
    match &analysis.answer {
        Some(Ok(Answer::Line(sight))) => {
            let verdict = if sight.is_visible() {
                "visible"
            } else {
                "blocked"
            };
            format!("{}, {verdict}", units.length(sight.distance))
        }
        Some(Ok(Answer::Viewshed { visible_area, .. })) => units.area(*visible_area),
        Some(Err(_)) => "failed".into(),
        None => String::new(),
    }
}

pub fn show(ui: &mut Ui, params: &mut UiParams) {
    ui.horizontal(|ui| tool_buttons(ui, params));
    let tool = &params.visibility_tool;
    let rows = tool.all.iter().map(|analysis| list::Row {
        number: analysis.number,
        name: analysis.title(),
        summary: summary(analysis, params.panels.units),
    });
    match list::show(ui, rows, tool.current().map(|analysis| analysis.number)) {
        Some(list::Click::Open(number)) => {
            params.drawings.open(None);
            params.visibility_tool.open(Some(number));
        }
        Some(list::Click::Remove(number)) => params.visibility_tool.remove(number),
        None => return,
    }
    params.pacing.keep_going();
}
