//! Draws a sight line over the view, and the markers that drag it or a viewshed.

use bevy::math::{DVec2, DVec3};
use bevy_egui::egui::{self, Align2, Color32, Context, Pos2, Stroke, Vec2};

use crate::{
    analysis::{ProfilePoint, Sight},
    geodesy::{Ellipsoid, Geodetic},
    viewer::{Globe, tools::visibility::Answer, ui::params::UiParams},
};

pub const CLEAR: Color32 = Color32::from_rgb(60, 220, 130);
pub const BLOCKED: Color32 = Color32::from_rgb(255, 95, 80);
const LINE_WIDTH: f32 = 2.5;
const MARKER_RADIUS: f32 = 9.0;
const MARKER_NAMES: [&str; 2] = ["A", "B"];

/// The line up to where it first meets the ground, and from there on.
pub fn stretches(sight: &Sight) -> [(&'static str, Color32, &[ProfilePoint]); 2] {
    let profile = &sight.profile[..];
    let blocked = profile
        .iter()
        .position(ProfilePoint::is_blocked)
        .unwrap_or(profile.len());
    [
        ("Clear", CLEAR, &profile[..profile.len().min(blocked + 1)]),
        ("Blocked", BLOCKED, &profile[blocked..]),
    ]
}

/// `None` behind the eye.
pub fn on_screen(context: &Context, globe: &Globe, position: Geodetic) -> Option<Pos2> {
    let point: DVec3 = Ellipsoid::WGS84.to_ecef(position).0;
    let pixel = globe.seen?.pixel_of(point)?.as_vec2() / context.zoom_factor();
    Some(egui::pos2(pixel.x, pixel.y))
}

fn line(context: &Context, globe: &Globe, sight: &Sight) {
    let painter = context.layer_painter(egui::LayerId::background());
    for (_, colour, points) in stretches(sight) {
        let place = |point: &ProfilePoint| {
            on_screen(
                context,
                globe,
                point
                    .position
                    .at_height(point.position.height * globe.exaggeration()),
            )
        };
        let places: Vec<_> = points.iter().map(place).collect();
        for stroke in [
            Stroke::new(LINE_WIDTH + 2.0, Color32::from_black_alpha(140)),
            Stroke::new(LINE_WIDTH, colour),
        ] {
            for pair in places.windows(2) {
                if let &[Some(from), Some(to)] = pair {
                    painter.line_segment([from, to], stroke);
                }
            }
        }
    }
}

/// Returns where the pointer is, if it is dragging the marker.
fn marker(context: &Context, name: &str, place: Pos2) -> Option<Pos2> {
    let area = egui::Area::new(egui::Id::new(("marker", name)))
        .order(egui::Order::Background)
        .pivot(Align2::CENTER_CENTER)
        .fixed_pos(place);
    let shown = area.constrain(false).fade_in(false).show(context, |ui| {
        let (rect, response) =
            ui.allocate_exact_size(Vec2::splat(2.0 * MARKER_RADIUS + 4.0), egui::Sense::drag());
        ui.painter().circle(
            rect.center(),
            MARKER_RADIUS,
            Color32::WHITE,
            Stroke::new(1.5, Color32::BLACK),
        );
        ui.painter().text(
            rect.center(),
            Align2::CENTER_CENTER,
            name,
            egui::FontId::monospace(12.0),
            Color32::BLACK,
        );
        response.on_hover_cursor(egui::CursorIcon::Grab)
    });
    shown
        .inner
        .interact_pointer_pos()
        .filter(|_| shown.inner.dragged())
}

pub fn show(context: &Context, params: &mut UiParams) {
    if let Some(Ok(Answer::Line(sight))) = &params.visibility_tool.answer {
        line(context, &params.globe, sight);
    }
    let question = &mut params.visibility_tool.question;
    let was_dragged = std::mem::take(&mut question.is_dragged);
    for (place, name) in question.places.iter_mut().zip(MARKER_NAMES) {
        let ground = params
            .globe
            .height_at(place.lon, place.lat)
            .unwrap_or(place.height);
        let pointer = on_screen(context, &params.globe, place.at_height(ground))
            .and_then(|at| marker(context, name, at));
        if let Some(pointer) = pointer {
            let pixel =
                DVec2::new(pointer.x.into(), pointer.y.into()) * f64::from(context.zoom_factor());
            *place = params.globe.ground_at(pixel).unwrap_or(*place);
            question.is_dragged = true;
        }
    }
    if was_dragged || question.is_dragged {
        params.pacing.keep_going();
    }
}
