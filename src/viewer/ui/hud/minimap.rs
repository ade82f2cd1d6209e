//! A flat map of the whole quadtree, by verdict.

use bevy_egui::egui::{
    self, Align2, Color32, Context, Painter, Pos2, Rect, Stroke, StrokeKind, Vec2,
    epaint::RectShape,
};

use crate::{
    geodesy::{Geodetic, Patch, Region, wrap_longitude},
    quadtree::Verdict,
    viewer::{
        palette,
        ui::{params::UiParams, widgets::cards},
    },
};

const HEIGHT: f32 = 120.0;
/// A tile this narrow gets no outline, which would cover it.
const NARROWEST_EDGED: f32 = 3.0;
const EDGE_COLOUR: Color32 = Color32::from_black_alpha(170);
const EYE_RADIUS: f32 = 2.5;
/// The near map's minimum radius in degrees. The radius changes in steps, so that it does not pulse as tiles come and
/// go.
const MIN_REACH: f64 = 0.01;
const REACH_MARGIN: f64 = 1.2;
const REACH_STEP: f64 = 1.5;
/// Near a pole, a degree of longitude counts as at least this wide, and the map has a maximum width.
const NARROWEST_DEGREE: f64 = 0.1;
const MAX_ACROSS: f64 = 130.0;

/// A region, which may run past the antimeridian, laid flat on part of the screen.
struct Map {
    region: Region,
    rect: Rect,
}

impl Map {
    fn points_across(&self, east: f64, north: f64) -> Vec2 {
        let share = Vec2::new(
            (east / self.region.width()) as f32,
            (-north / self.region.height()) as f32,
        );
        share * self.rect.size()
    }

    fn point_of(&self, place: Geodetic) -> Pos2 {
        let middle = self.region.centre();
        let east = wrap_longitude(place.lon - middle.lon);
        self.rect.center() + self.points_across(east, place.lat - middle.lat)
    }

    fn place_at(&self, point: Pos2) -> Geodetic {
        let share = (point - self.rect.min) / self.rect.size();
        let place = self.region.at(share.x.into(), share.y.into());
        Geodetic::new(wrap_longitude(place.lon), place.lat.clamp(-90.0, 90.0), 0.0)
    }

    fn outline(&self, patch: Patch) -> Rect {
        let region = patch.region();
        let size = self.points_across(region.width(), -region.height());
        Rect::from_center_size(self.point_of(region.centre()), size)
    }

    fn fill(&self, painter: &Painter, patch: Patch, colour: Color32) {
        let tile = self.outline(patch);
        if !tile.intersects(self.rect) {
            return;
        }
        let edge = if tile.width() > NARROWEST_EDGED {
            Stroke::new(0.5, EDGE_COLOUR)
        } else {
            Stroke::NONE
        };
        let shape = RectShape::new(tile, 0.0, colour, edge, StrokeKind::Inside);
        painter.add(shape.with_round_to_pixels(false));
    }

    fn paint(&self, painter: &Painter, params: &UiParams, eye: Geodetic) {
        for stop in &params.globe.selection().stops {
            self.fill(
                painter,
                stop.patch,
                palette::for_egui(palette::of(stop.verdict)),
            );
        }
        for patch in &params.lab.difference {
            self.fill(painter, *patch, palette::for_egui(palette::DIFFERENCE));
        }
        if let Some(picked) = params.lab.explanation {
            let stroke = Stroke::new(1.5, Color32::WHITE);
            painter.rect_stroke(
                self.outline(picked.stop.patch),
                0.0,
                stroke,
                StrokeKind::Middle,
            );
        }
        let rim = Stroke::new(1.0, Color32::BLACK);
        painter.circle(self.point_of(eye), EYE_RADIUS, Color32::WHITE, rim);
    }
}

/// Returns a place that was clicked.
fn map(
    ui: &mut egui::Ui,
    params: &UiParams,
    name: &str,
    region: Region,
    size: Vec2,
    eye: Geodetic,
) -> Option<Geodetic> {
    let (rect, response) = ui.allocate_exact_size(size, egui::Sense::click());
    cards::log_position(name, &response);
    let map = Map { region, rect };
    map.paint(&ui.painter_at(rect), params, eye);
    let click = response
        .interact_pointer_pos()
        .filter(|_| response.clicked());
    response.on_hover_text("Every tile at which the traversal stopped. Click one to inspect it");
    click.map(|point| map.place_at(point))
}

/// A square of ground round the eye that holds all the drawn tiles, which near the ground are specks on the world map.
fn surroundings(params: &UiParams, eye: Geodetic) -> Region {
    let drawn = params
        .globe
        .selection()
        .stops
        .iter()
        .filter(|stop| stop.verdict == Verdict::Drawn)
        .map(|stop| stop.patch);
    let stretch = eye.lat.to_radians().cos().max(NARROWEST_DEGREE);
    let degrees_away = |place: Geodetic| {
        (wrap_longitude(place.lon - eye.lon).abs() * stretch).max((place.lat - eye.lat).abs())
    };
    let reach = drawn
        .chain(params.lab.difference.iter().copied())
        .map(|id| degrees_away(id.region().centre()))
        .fold(MIN_REACH, f64::max);
    let steps = (reach * REACH_MARGIN).log(REACH_STEP).ceil();
    let reach = REACH_STEP.powf(steps).min(90.0);
    let across = (reach / stretch).min(MAX_ACROSS);
    Region {
        west: eye.lon - across,
        east: eye.lon + across,
        south: eye.lat - reach,
        north: eye.lat + reach,
    }
}

/// Returns what the card covers, if the minimap is on.
pub fn show(context: &Context, params: &mut UiParams, lift: f32) -> Option<Rect> {
    if !params.panels.shows_minimap {
        return None;
    }
    let eye = params.lab.frozen.unwrap_or(params.camera.pose).position;
    let card = cards::card(
        context,
        "minimap",
        Align2::RIGHT_BOTTOM,
        Vec2::new(0.0, lift),
        |ui| {
            ui.horizontal(|ui| {
                let world_size = Vec2::new(2.0 * HEIGHT, HEIGHT);
                let on_world = map(ui, params, "World map", Region::WORLD, world_size, eye);
                let nearby = map(
                    ui,
                    params,
                    "Near map",
                    surroundings(params, eye),
                    Vec2::splat(HEIGHT),
                    eye,
                );
                if let Some(place) = nearby.or(on_world) {
                    params.lab.picked = Some(place);
                    params.pacing.keep_going();
                }
            });
        },
    );
    Some(card)
}
