//! Paints the slice through the culling camera and the picked tile.

use bevy::math::DVec2;
use bevy_egui::egui::{
    self, Align2, Color32, FontId, Painter, Pos2, Rect, Shape, Stroke, Ui, Vec2,
};

use super::slice::{Slice, Tangents};
use crate::{
    cull::View,
    quadtree::{Explanation, Verdict},
    viewer::{Globe, palette},
};

const BACKGROUND: Color32 = Color32::from_rgb(8, 11, 17);
/// Points kept free for labels, across and down.
const MARGINS: DVec2 = DVec2::new(24.0, 36.0);
const MAX_STRETCH: f64 = 200.0;
const TEXT_SIZE: f32 = 10.5;
const LABEL_LIFT: Vec2 = Vec2::new(0.0, -4.0);

const THIN: f32 = 1.0;
const THICK: f32 = 3.5;
const DASH: f32 = 4.0;
const GAP: f32 = 3.0;
const DOT_RADIUS: f32 = 0.6;
const POINT_RADIUS: f32 = 2.5;
const PLANE_FAINTNESS: f32 = 0.45;

/// Maps the slice's metres to the screen. Stretching heights keeps straight lines straight, so the tests still read
/// correctly.
struct Canvas {
    painter: Painter,
    centre: Pos2,
    middle: DVec2,
    scale: DVec2,
    /// Metres: longer than any line that can be seen.
    diagonal: f64,
}

fn colour_of(verdict: Verdict) -> Color32 {
    palette::for_egui(palette::of(verdict))
}

impl Canvas {
    fn fitting(slice: &Slice, painter: Painter, rect: Rect) -> Self {
        let [min, max] = slice.extent();
        let room = DVec2::new(rect.width().into(), rect.height().into()) - MARGINS;
        let to_fill = room / (max - min).max(DVec2::ONE);
        let across = to_fill.min_element();
        let scale = DVec2::new(across, to_fill.y.min(across * MAX_STRETCH));
        Self {
            painter,
            centre: rect.center(),
            middle: min.midpoint(max),
            scale,
            diagonal: min.distance(max),
        }
    }

    fn at(&self, point: DVec2) -> Pos2 {
        let offset = ((point - self.middle) * self.scale).as_vec2();
        self.centre + Vec2::new(offset.x, -offset.y)
    }

    fn line(&self, from: DVec2, to: DVec2, width: f32, colour: Color32) {
        self.painter
            .line_segment([self.at(from), self.at(to)], Stroke::new(width, colour));
    }

    fn text(&self, place: Pos2, anchor: Align2, text: &str, colour: Color32) {
        self.painter
            .text(place, anchor, text, FontId::proportional(TEXT_SIZE), colour);
    }

    fn named_point(&self, point: DVec2, anchor: Align2, name: &str) {
        self.painter
            .circle_filled(self.at(point), POINT_RADIUS, Color32::WHITE);
        self.text(self.at(point) + LABEL_LIFT, anchor, name, Color32::WHITE);
    }

    fn occluder(&self, slice: &Slice) {
        let outline: Vec<_> = slice.occluder.iter().map(|point| self.at(*point)).collect();
        let stroke = Stroke::new(THIN, colour_of(Verdict::Horizon));
        self.painter
            .extend(Shape::dashed_line(&outline, stroke, DASH, GAP));
    }

    fn ground(&self, slice: &Slice, verdict: Verdict) {
        for (from, to) in slice.ground.iter().zip(&slice.ground[1..]) {
            if from.is_in_tile || to.is_in_tile {
                self.line(from.place, to.place, THICK, colour_of(verdict));
            } else {
                self.line(from.place, to.place, THIN, Color32::GRAY);
            }
        }
    }

    fn cone_and_plane(&self, eye: DVec2, &Tangents { behind, ahead }: &Tangents) {
        let colour = colour_of(Verdict::Horizon);
        let beyond = ahead + (ahead - eye).normalize_or_zero() * self.diagonal;
        let overhang = (ahead - behind) / 2.0;
        self.line(eye, beyond, THIN, colour);
        self.line(
            behind - overhang,
            ahead + overhang,
            THIN,
            colour.gamma_multiply(PLANE_FAINTNESS),
        );
        self.painter
            .circle_filled(self.at(ahead), POINT_RADIUS, colour);
    }

    fn line_of_sight(&self, slice: &Slice, target_name: &str) {
        let ends = [self.at(slice.eye), self.at(slice.target)];
        self.painter
            .extend(Shape::dotted_line(&ends, Color32::WHITE, DASH, DOT_RADIUS));
        self.named_point(slice.eye, Align2::LEFT_BOTTOM, "eye");
        self.named_point(slice.target, Align2::RIGHT_BOTTOM, target_name);
    }
}

pub fn show(ui: &mut Ui, globe: &Globe, tile: &Explanation, view: &View, size: Vec2) {
    let occluder_radii = globe
        .selection()
        .horizon
        .map(|horizon| horizon.occluder().radii());
    let slice = Slice::new(globe.tree(), tile, view.frame.eye, occluder_radii);
    let (rect, response) = ui.allocate_exact_size(size, egui::Sense::hover());
    response.on_hover_text(
        "A slice through the culling camera, this tile and the Earth's centre, with the ground in \
         grey",
    );

    let canvas = Canvas::fitting(&slice, ui.painter_at(rect), rect);
    canvas.painter.rect_filled(rect, GAP, BACKGROUND);
    canvas.occluder(&slice);
    canvas.ground(&slice, tile.stop.verdict);
    if let Some(tangents) = &slice.tangents {
        canvas.cone_and_plane(slice.eye, tangents);
    }
    canvas.line_of_sight(
        &slice,
        if tile.occludee.is_some() {
            "occludee"
        } else {
            "tile"
        },
    );
    let caption = format!(
        "orange: occluder, cone and plane; heights ×{:.0}",
        canvas.scale.y / canvas.scale.x
    );
    ui.label(egui::RichText::new(caption).size(TEXT_SIZE).weak());
}
