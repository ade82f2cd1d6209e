//! Lines and draggable markers over the view, for the tools.

use std::{fmt::Debug, hash::Hash};

use bevy::math::DVec2;
use bevy_egui::egui::{self, Align2, Color32, Context, FontId, Pos2, Sense, Stroke, Vec2};

use crate::{
    geodesy::{Ellipsoid, Geodetic},
    viewer::Globe,
};

const LINE_WIDTH: f32 = 2.5;
const OUTLINE: Color32 = Color32::from_black_alpha(140);
/// The radii of a marker with text and of one without, and the margin round them that can be grabbed.
const MARKER_RADIUS: f32 = 9.0;
const DOT_RADIUS: f32 = 4.5;
const GRAB_MARGIN: f32 = 2.0;
/// The ellipsoid hides a mark from this many metres under the mark, or under the sea.
const HORIZON_DEPTH: f64 = 500.0;

pub struct Marker<'a, Id> {
    pub id: Id,
    pub text: &'a str,
    /// Whether it belongs to the open card.
    pub is_prominent: bool,
    /// Whether it takes the pointer. If not, a click on it reaches the ground.
    pub is_live: bool,
}

#[derive(Default)]
pub struct Touch {
    pub is_clicked: bool,
    pub dragged_to: Option<Geodetic>,
}

/// `None` behind the eye, or behind the Earth.
pub fn on_screen(context: &Context, globe: &Globe, position: Geodetic) -> Option<Pos2> {
    let view = globe.seen?;
    let point = Ellipsoid::WGS84.to_ecef(position).0;
    let (direction, distance) = (point - view.frame.eye).normalize_and_length();
    let entry = Ellipsoid::WGS84.entry(
        view.eye(),
        direction,
        position.height.min(0.0) - HORIZON_DEPTH,
    );
    if entry.is_some_and(|entry| (0.0..distance).contains(&entry)) {
        return None;
    }
    let pixel = view.pixel_of(point)?.as_vec2() / context.zoom_factor();
    Some(egui::pos2(pixel.x, pixel.y))
}

/// As [`on_screen`], for the drawn ground under a place.
pub fn ground_on_screen(context: &Context, globe: &Globe, place: Geodetic) -> Option<Pos2> {
    let ground = globe
        .height_at(place.lon, place.lat)
        .unwrap_or(place.height);
    on_screen(context, globe, place.at_height(ground))
}

/// Joins the points that are on screen, with a dark edge so that the line shows on any ground.
pub fn line(context: &Context, points: &[Option<Pos2>], colour: Color32) {
    let painter = context.layer_painter(egui::LayerId::background());
    for stroke in [
        Stroke::new(LINE_WIDTH + 2.0, OUTLINE),
        Stroke::new(LINE_WIDTH, colour),
    ] {
        for pair in points.windows(2) {
            if let &[Some(from), Some(to)] = pair {
                painter.line_segment([from, to], stroke);
            }
        }
    }
}

impl<Id: Hash + Debug> Marker<'_, Id> {
    fn radius(&self) -> f32 {
        if self.text.is_empty() {
            DOT_RADIUS
        } else {
            MARKER_RADIUS
        }
    }

    fn paint(&self, painter: &egui::Painter, centre: Pos2) {
        let fill = if self.is_prominent {
            Color32::WHITE
        } else {
            Color32::from_gray(190)
        };
        painter.circle(
            centre,
            self.radius(),
            fill,
            Stroke::new(1.5, Color32::BLACK),
        );
        painter.text(
            centre,
            Align2::CENTER_CENTER,
            self.text,
            FontId::monospace(12.0),
            Color32::BLACK,
        );
    }

    pub fn show(&self, context: &Context, globe: &Globe, place: Geodetic) -> Touch {
        let Some(centre) = ground_on_screen(context, globe, place) else {
            return Touch::default();
        };
        if !self.is_live {
            self.paint(&context.layer_painter(egui::LayerId::background()), centre);
            return Touch::default();
        }
        let area = egui::Area::new(egui::Id::new(&self.id))
            .order(egui::Order::Background)
            .pivot(Align2::CENTER_CENTER)
            .fixed_pos(centre);
        let shown = area.constrain(false).fade_in(false).show(context, |ui| {
            let size = Vec2::splat(2.0 * (self.radius() + GRAB_MARGIN));
            let (rect, response) = ui.allocate_exact_size(size, Sense::click_and_drag());
            self.paint(ui.painter(), rect.center());
            response.on_hover_cursor(egui::CursorIcon::Grab)
        });
        let response = shown.inner;
        let pointer = response
            .interact_pointer_pos()
            .filter(|_| response.dragged());
        let pixel = pointer
            .map(|at| DVec2::new(at.x.into(), at.y.into()) * f64::from(context.zoom_factor()));
        Touch {
            is_clicked: response.clicked(),
            dragged_to: pixel.map(|pixel| globe.ground_at(pixel).unwrap_or(place)),
        }
    }
}
