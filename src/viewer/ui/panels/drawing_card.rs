//! The card of a drawn point, path or area: its name, its measurements and its profile.

use bevy::math::DVec2;
use bevy_egui::egui::Ui;
use egui_plot::Plot;

use super::{analysis_card::basis, drawings::save_buttons, plots};
use crate::{
    analysis::{Measurement, Sketch, SketchKind},
    geodesy::Geodetic,
    viewer::{
        tools::drawings::{Drawing, Drawings, name_of},
        ui::{
            params::UiParams,
            widgets::{cards, place_box},
        },
        units::Units,
    },
};

const ON_ELLIPSOID: &str = "On the ellipsoid, as a map gives it";
const ON_GROUND: &str = "Up and down the slopes";

fn figure(ui: &mut Ui, name: &str, value: String, tooltip: &str) {
    cards::figure(ui, None, name, value, tooltip);
}

fn level_figures(ui: &mut Ui, sketch: &Sketch, units: Units) {
    let name = if sketch.kind == SketchKind::Area {
        "Perimeter"
    } else {
        "Length"
    };
    figure(
        ui,
        name,
        units.measured_length(sketch.length()),
        ON_ELLIPSOID,
    );
    if let Some(area) = sketch.area() {
        figure(ui, "Area", units.area(area), ON_ELLIPSOID);
    } else if sketch.crosses_itself() {
        ui.colored_label(cards::WARNING, "Its sides cross, so it has no area.");
    }
}

fn ground_figures(ui: &mut Ui, measurement: &Measurement, units: Units) {
    figure(
        ui,
        "Length along the ground",
        units.measured_length(measurement.ground_length),
        ON_GROUND,
    );
    if let Some(area) = measurement.ground_area {
        figure(ui, "Area along the ground", units.area(area), ON_GROUND);
    }
    let ups_and_downs = format!(
        "{} and {}",
        units.height(measurement.climb),
        units.height(measurement.descent)
    );
    figure(
        ui,
        "Up and down",
        ups_and_downs,
        "Every rise and fall of the terrain",
    );
    let points = measurement
        .profile
        .iter()
        .map(|[distance, height]| plots::profile_point(units, *distance, *height));
    let ground = plots::ground_line("Ground", &points.collect::<Vec<_>>());
    plots::profile(Plot::new("measured profile"), units).show(ui, |plot| plot.line(ground));
}

fn figures(ui: &mut Ui, drawing: &Drawing, units: Units) {
    let is_point = drawing.sketch.kind == SketchKind::Point;
    if !is_point {
        level_figures(ui, &drawing.sketch, units);
    }
    match &drawing.measurement {
        Some(Ok(measurement)) => {
            match measurement.profile.first().filter(|_| is_point) {
                Some([_, height]) => figure(
                    ui,
                    "Above sea level",
                    units.height(*height),
                    "The ground's height",
                ),
                None => ground_figures(ui, measurement, units),
            }
            basis(
                ui,
                &measurement.provenance,
                measurement.provenance.warning("it"),
            );
        }
        Some(Err(cause)) => _ = ui.colored_label(cards::WARNING, cause.advice()),
        None => _ = ui.weak("Measuring the ground…"),
    }
}

/// A point's own place, or the next corner of a line that is being drawn.
fn typed_corner(ui: &mut Ui, drawings: &mut Drawings) {
    let is_adding = drawings.is_adding;
    let Some(sketch) = drawings.current_mut().map(|drawing| &mut drawing.sketch) else {
        return;
    };
    let own = sketch
        .corners
        .first()
        .filter(|_| sketch.kind == SketchKind::Point);
    let own = own.map(|place| Geodetic::new(place.x, place.y, 0.0));
    if !is_adding && own.is_none() {
        return;
    } else if is_adding {
        ui.label(match sketch.kind {
            SketchKind::Point => "Click the ground, or type the place.",
            _ => "Click each corner, or type it. Click the last again to finish.",
        });
    }
    match place_box::show(ui, "corner", own) {
        Some(Ok(typed)) => {
            sketch.corners.retain(|_| own.is_none());
            drawings.add_corner(DVec2::new(typed.place.lon, typed.place.lat));
        }
        Some(Err(cause)) => _ = ui.colored_label(cards::WARNING, cause.to_string()),
        None => {}
    }
}

fn edit_buttons(ui: &mut Ui, drawings: &mut Drawings, number: u32, kind: SketchKind) {
    ui.horizontal(|ui| {
        if kind != SketchKind::Point {
            let label = if drawings.is_adding {
                "Finish"
            } else {
                "Add corners"
            };
            drawings.is_adding ^= cards::button(ui, label, "Drag a corner to move it");
            if cards::button(ui, "Undo", "Take away the last corner") {
                drawings.is_adding = true;
                drawings
                    .current_mut()
                    .and_then(|drawing| drawing.sketch.corners.pop());
            }
        }
        if cards::button(
            ui,
            "Remove",
            "Take it off the globe. Closing the card leaves it there",
        ) {
            drawings.remove(number);
        }
    });
}

/// Shows the open card, if there is one.
pub fn show(ui: &mut Ui, params: &mut UiParams) {
    let Some(drawing) = params.drawings.current_mut() else {
        return;
    };
    let (number, before) = (drawing.number, drawing.sketch.clone());
    let is_closed = cards::closable_heading(ui, name_of(before.kind));
    cards::replacing_box(ui, "name", &mut drawing.name, "Name", ui.available_width())
        .on_hover_text("Type to rename it");
    ui.push_id(number, |ui| typed_corner(ui, &mut params.drawings));
    if let Some(drawing) = params.drawings.current().filter(|_| before.is_complete()) {
        figures(ui, drawing, params.panels.units);
    }
    edit_buttons(ui, &mut params.drawings, number, before.kind);
    if before.is_complete() {
        save_buttons(ui, params);
    }
    if is_closed {
        params.drawings.open(None);
    }
    if params
        .drawings
        .current()
        .is_none_or(|drawing| drawing.sketch != before)
    {
        params.pacing.keep_going();
    }
}
