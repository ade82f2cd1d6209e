//! Draws the user's points, paths and areas over the view, with their names and their corners.

use bevy::math::DVec2;
use bevy_egui::egui::{self, Color32, Context, FontId, Pos2, Vec2};

use super::marks::{self, Marker};
use crate::{
    analysis::SketchKind,
    geodesy::{Geodetic, wrap_longitude},
    viewer::{
        Globe,
        tools::drawings::Drawing,
        ui::{params::UiParams, widgets::cards},
    },
};

const LINE: Color32 = Color32::from_rgb(90, 215, 255);
const FILL: Color32 = Color32::from_rgba_premultiplied(28, 67, 80, 80);
const PLATE: Color32 = Color32::from_black_alpha(165);
/// From the first corner to its name, and round the name's text, in points.
const NAME_OFFSET: Vec2 = Vec2::new(12.0, -20.0);
const PLATE_PADDING: f32 = 3.0;

fn position(corner: DVec2) -> Geodetic {
    Geodetic::new(wrap_longitude(corner.x), corner.y, 0.0)
}

fn fill(painter: &egui::Painter, outline: &[Pos2]) {
    let mut mesh = egui::Mesh::default();
    outline
        .iter()
        .for_each(|point| mesh.colored_vertex(*point, FILL));
    earcut::Earcut::new().earcut(
        outline.iter().map(|point| [point.x, point.y]),
        &[],
        &mut mesh.indices,
    );
    painter.add(mesh);
}

fn shape(context: &Context, globe: &Globe, drawing: &Drawing) {
    let painter = context.layer_painter(egui::LayerId::background());
    let points: Vec<_> = drawing
        .outline
        .iter()
        .map(|corner| marks::ground_on_screen(context, globe, position(*corner)))
        .collect();
    let whole: Option<Vec<_>> = points.iter().copied().collect();
    if let Some(whole) = whole.filter(|_| drawing.sketch.kind == SketchKind::Area) {
        fill(&painter, &whole);
    }
    marks::line(context, &points, LINE);
    if let Some(Some(first)) = points.first().filter(|_| !drawing.name.is_empty()) {
        let name = painter.layout_no_wrap(
            cards::shortened(&drawing.name),
            FontId::proportional(12.0),
            Color32::WHITE,
        );
        let place = egui::Rect::from_min_size(*first + NAME_OFFSET, name.size());
        painter.rect_filled(place.expand(PLATE_PADDING), PLATE_PADDING, PLATE);
        painter.galley(place.min, name, Color32::WHITE);
    }
}

/// Touching a corner opens its drawing's card. A click on a corner of the one that is being drawn finishes it.
pub fn show(context: &Context, params: &mut UiParams) {
    let open = params.drawings.current().map(|drawing| drawing.number);
    let takes_clicks =
        params.drawings.is_adding || params.visibility_tool.awaiting_click().is_some();
    let mut touched = None;
    let mut is_finished = false;
    for drawing in &mut params.drawings.all {
        shape(context, &params.globe, drawing);
        let is_open = open == Some(drawing.number);
        let is_complete = drawing.sketch.is_complete();
        for (index, corner) in drawing.sketch.corners.iter_mut().enumerate() {
            let marker = Marker {
                id: ("corner", drawing.number, index),
                text: "",
                is_prominent: is_open,
                is_live: is_open || !takes_clicks,
            };
            let touch = marker.show(context, &params.globe, position(*corner));
            if let Some(moved) = touch.dragged_to {
                *corner = DVec2::new(moved.lon, moved.lat);
            }
            if touch.is_clicked || touch.dragged_to.is_some() {
                touched = Some(drawing.number);
            }
            is_finished |= touch.is_clicked && is_complete;
        }
    }
    if touched.is_some() {
        params.visibility_tool.open(None);
        params.drawings.open(touched);
        params.drawings.is_adding &= !is_finished;
        params.pacing.keep_going();
    }
}
