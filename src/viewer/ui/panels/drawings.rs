//! The panel's list of what has been drawn, and saving it.

use bevy_egui::egui::Ui;

use crate::{
    analysis::SketchKind,
    format::vector::write::{self, OutputFeature},
    io::output,
    viewer::{
        app::capture,
        input::actions::Action,
        tools::drawings::{Drawing, name_of},
        ui::{
            params::UiParams,
            widgets::{cards, list},
        },
        units::Units,
    },
};

type Writer = fn(&[OutputFeature]) -> std::io::Result<String>;

const FORMATS: [(&str, Writer); 3] = [
    ("GeoJSON", |features| Ok(write::geojson(features)?)),
    ("KML", |features| Ok(write::kml(features))),
    ("GPX", |features| Ok(write::gpx(features))),
];

pub fn save_buttons(ui: &mut Ui, params: &mut UiParams) {
    ui.horizontal(|ui| {
        ui.label("Save all as");
        for (name, write) in FORMATS {
            if !cards::button(ui, name, "To your documents folder") {
                continue;
            }
            let text = write(&params.drawings.features());
            let notice = capture::save_new(&name.to_lowercase(), |path| {
                output::write_file(path, text?.as_bytes())
            });
            if !notice.is_error {
                params.drawings.mark_saved();
            }
            params.notices.write(notice);
        }
        if params.drawings.has_unsaved() {
            ui.weak("unsaved")
                .on_hover_text("Drawings are not kept when the window closes");
        }
    });
}

fn summary(drawing: &Drawing, units: Units) -> String {
    match (drawing.sketch.kind, drawing.sketch.area()) {
        (SketchKind::Point, _) => String::new(),
        (_, Some(area)) => units.area(area),
        (_, None) => units.measured_length(drawing.sketch.length()),
    }
}

pub fn show(ui: &mut Ui, params: &mut UiParams) {
    const TOOLS: [(SketchKind, &str); 3] = [
        (SketchKind::Point, "Mark and name a place"),
        (SketchKind::Path, "Draw and measure a path (R)"),
        (SketchKind::Area, "Draw and measure an area"),
    ];
    ui.horizontal(|ui| {
        for (kind, tooltip) in TOOLS {
            params.button(ui, name_of(kind), tooltip, Action::StartDrawing(kind));
        }
    });
    let rows = params.drawings.all.iter().map(|drawing| list::Row {
        number: drawing.number,
        name: drawing.name.clone(),
        summary: summary(drawing, params.panels.units),
    });
    let click = list::show(
        ui,
        rows,
        params.drawings.current().map(|drawing| drawing.number),
    );
    if params
        .drawings
        .all
        .iter()
        .any(|drawing| drawing.sketch.is_complete())
    {
        save_buttons(ui, params);
    }
    match click {
        Some(list::Click::Open(number)) => {
            params.visibility_tool.open(None);
            params.drawings.open(Some(number));
        }
        Some(list::Click::Remove(number)) => params.drawings.remove(number),
        None => return,
    }
    params.pacing.keep_going();
}
