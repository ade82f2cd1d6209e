//! The settings of a sight line or a viewshed, and what it found.

use std::sync::Arc;

use bevy_egui::egui::{self, DragValue, ProgressBar, RichText, Ui};
use egui_plot::{Line, Plot, Points};

use super::plots;
use crate::{
    analysis::{Obstacle, Provenance, Sight, Viewshed},
    viewer::{
        app::capture,
        input::actions::Action,
        tools::visibility::{Answer, Tool},
        ui::{
            hud::sight_marks::{self, BLOCKED, CLEAR},
            params::UiParams,
            widgets::cards::{self, length},
        },
    },
};

const HIGHEST_STATION: f64 = 20_000.0;
const MODEL_TOPS: egui::Color32 = egui::Color32::from_rgb(235, 215, 180);
/// Of the feature that blocks a line.
const MAX_PROPERTIES: usize = 3;
const RADII_KM: std::ops::RangeInclusive<f64> = 0.1..=500.0;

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

fn height_row(ui: &mut Ui, name: &str, metres: &mut f64) {
    ui.label(name);
    ui.add(
        DragValue::new(metres)
            .range(0.0..=HIGHEST_STATION)
            .suffix(" m"),
    )
    .on_hover_text("Over the ground");
    ui.end_row();
}

pub fn show(ui: &mut Ui, params: &mut UiParams) {
    ui.horizontal(|ui| tool_buttons(ui, params));
    let question = &mut params.visibility_tool.question;
    let before = question.clone();
    egui::Grid::new("sight").show(ui, |ui| {
        height_row(ui, "Eye height", &mut question.eye_height);
        height_row(ui, "Target height", &mut question.target_height);
        ui.label("Viewshed radius");
        let mut kilometres = question.radius / 1000.0;
        if ui
            .add(
                DragValue::new(&mut kilometres)
                    .range(RADII_KM)
                    .speed(0.2)
                    .suffix(" km"),
            )
            .changed()
        {
            question.radius = kilometres * 1000.0;
        }
        ui.end_row();
        ui.label("Refraction");
        ui.add(
            DragValue::new(&mut question.refraction)
                .range(-1.0..=1.0)
                .speed(0.005),
        )
        .on_hover_text("0.13 for light, 0.25 for radio, 0 for straight lines");
    });
    if *question != before {
        params.pacing.keep_going();
    }
}

fn profile(ui: &mut Ui, sight: &Sight) {
    let kilometres = |share: f64| share * sight.distance / 1000.0;
    let ground: Vec<_> = sight
        .profile
        .iter()
        .map(|point| [kilometres(point.share), point.ground])
        .collect();
    let lowest = ground
        .iter()
        .map(|[_, height]| *height)
        .fold(f64::MAX, f64::min);
    plots::profile(Plot::new("sight profile")).show(ui, |plot| {
        plot.line(
            Line::new("Ground", ground)
                .color(egui::Color32::from_gray(170))
                .fill(lowest as f32),
        );
        let tops: Vec<_> = sight
            .model_profile
            .iter()
            .map(|[share, top]| [kilometres(*share), *top])
            .collect();
        plot.points(Points::new("Models", tops).color(MODEL_TOPS).radius(1.0));
        for (name, colour, points) in sight_marks::stretches(sight) {
            let line: Vec<_> = points
                .iter()
                .map(|point| [kilometres(point.share), point.position.height])
                .collect();
            plot.line(Line::new(name, line).color(colour).width(2.0));
        }
    });
}

/// Shows the layers that an answer used, and any warning.
fn basis(ui: &mut Ui, provenance: &Provenance, warning: Option<String>) {
    ui.weak(format!("Terrain: {}", provenance.summary()));
    if let Some(warning) = warning {
        ui.colored_label(cards::WARNING, format!("Warning: {warning}."));
    }
}

fn of_line(ui: &mut Ui, sight: &Sight) {
    let (verdict, colour) = match sight.is_visible() {
        true => (
            format!("Visible, with {} to spare", length(sight.clearance)),
            CLEAR,
        ),
        false => (
            format!("Blocked, by up to {}", length(-sight.clearance)),
            BLOCKED,
        ),
    };
    ui.label(RichText::new(verdict).color(colour));
    if let Some(Obstacle::Model {
        layer, properties, ..
    }) = &sight.blocked_by
    {
        let first = properties.iter().take(MAX_PROPERTIES);
        let details: String = first
            .map(|(name, value)| format!(", {name} {}", cards::shortened(value)))
            .collect();
        ui.label(format!(
            "In the way: the model {}{details}",
            cards::ending(layer)
        ));
    }
    ui.label(format!(
        "{} on a bearing of {:.0}°",
        length(sight.distance),
        sight.bearing
    ));
    basis(ui, &sight.provenance, sight.warning());
    profile(ui, sight);
}

/// Returns the viewshed if it is to be saved.
fn of_viewshed(ui: &mut Ui, viewshed: &Arc<Viewshed>, visible_share: f64) -> Option<Arc<Viewshed>> {
    ui.label(format!(
        "{:.1}% is in sight, shown in yellow. Cells of {}",
        100.0 * visible_share,
        length(viewshed.resolution())
    ));
    if viewshed.share_hidden_by_models() > 0.0 {
        ui.label(format!(
            "Models hide {:.1}% more.",
            100.0 * viewshed.share_hidden_by_models()
        ));
    }
    basis(ui, &viewshed.provenance, viewshed.warning());
    let button = ui
        .button("Save as GeoTIFF")
        .on_hover_text("To your documents folder");
    button.clicked().then(|| viewshed.clone())
}

/// Shows the active tool's result, if there is one.
pub fn answer(ui: &mut Ui, params: &mut UiParams) {
    let visibility_tool = &mut *params.visibility_tool;
    let Some(tool) = visibility_tool.question.tool else {
        return;
    };
    if cards::closable_heading(
        ui,
        if tool == Tool::Line {
            "Sight line"
        } else {
            "Viewshed"
        },
    ) {
        visibility_tool.question.start_tool(None);
        params.pacing.keep_going();
        return;
    }
    if visibility_tool.question.awaits_click() {
        let is_first = visibility_tool.question.places.is_empty();
        ui.label(if is_first {
            "Click the ground where the observer stands."
        } else {
            "Now click what is looked at."
        });
    }
    let mut to_save = None;
    match &visibility_tool.answer {
        Some(Ok(Answer::Line(sight))) => of_line(ui, sight),
        Some(Ok(Answer::Viewshed {
            viewshed,
            visible_share,
        })) => to_save = of_viewshed(ui, viewshed, *visible_share),
        Some(Err(cause)) => _ = ui.colored_label(cards::WARNING, cause.advice()),
        None => {}
    }
    match visibility_tool
        .progress()
        .filter(|_| !visibility_tool.question.is_dragged)
    {
        Some(share) => {
            _ = ui.add(ProgressBar::new(share).desired_height(ui.spacing().interact_size.y))
        }
        None if visibility_tool.answer.is_some() => {
            _ = ui.weak("Drag a marker to move it. Heights are under Sight.")
        }
        None => {}
    }
    if let Some(viewshed) = to_save {
        params
            .notices
            .write(capture::save_new("tif", |path| viewshed.save_geotiff(path)));
    }
}
