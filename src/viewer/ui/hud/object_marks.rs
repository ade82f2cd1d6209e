//! Paints the satellites and the vehicles' markers, beneath the rest of the UI. They are not tested against the depth
//! of the scene, so only culling hides them.

use bevy::{math::DVec3, prelude::*};
use bevy_egui::{
    EguiContexts,
    egui::{self, Align2, Color32, FontId, Painter, Pos2, Rect, Stroke},
};

use crate::{
    cull::{Horizon, Occluder, View},
    features::fleet::{Body, FleetObject, Placement},
    geodesy::{Ecef, Ellipsoid},
    quadtree::Verdict,
    viewer::{Globe, clock::GlobeClock, layers::moving::Moving, palette, tools::lab::Lab},
};

const SATELLITE: Color32 = Color32::from_rgb(255, 244, 214);
const ORBIT: Color32 = Color32::from_rgb(130, 230, 255);
const OUTLINE: Color32 = Color32::from_black_alpha(190);
/// With more objects drawn than this they are small squares, which are far cheaper. With fewer than the next constant
/// they have names.
const MAX_ROUND_DOTS: usize = 400;
const MAX_NAMED: usize = 25;
const NAME_ROOM: egui::Vec2 = egui::vec2(90.0, 13.0);
const SQUARE_SIDE: f32 = 2.0;
const SATELLITE_RADIUS: f32 = 3.0;
const VEHICLE_RADIUS: f32 = 6.5;
const ORBIT_STEPS: u32 = 180;

struct ObjectCanvas {
    painter: Painter,
    view: View,
    /// The points in one of the globe's pixels.
    scale: f32,
    /// The Earth's horizon from the real eye.
    horizon: Horizon,
}

impl ObjectCanvas {
    fn place(&self, position: DVec3) -> Option<Pos2> {
        let pixel = self.view.pixel_of(position)?.as_vec2() * self.scale;
        Some(egui::pos2(pixel.x, pixel.y))
    }

    fn place_unless_hidden(&self, position: DVec3) -> Option<Pos2> {
        self.place(position)
            .filter(|_| !self.horizon.hides_sphere(Ecef(position), 0.0))
    }

    fn name(&self, place: Pos2, name: &str) {
        for (offset, colour) in [(1.0, Color32::BLACK), (0.0, Color32::WHITE)] {
            let place = place + egui::vec2(VEHICLE_RADIUS + 3.0 + offset, offset);
            self.painter.text(
                place,
                Align2::LEFT_CENTER,
                name,
                FontId::proportional(11.0),
                colour,
            );
        }
    }

    fn orbit(&self, points: &[DVec3]) {
        for [from, to] in points.array_windows() {
            if let Some(ends) = self
                .place_unless_hidden(*from)
                .zip(self.place_unless_hidden(*to))
            {
                self.painter
                    .line_segment(ends.into(), Stroke::new(1.2, ORBIT));
            }
        }
    }
}

pub fn draw(
    mut contexts: EguiContexts,
    moving: Res<Moving>,
    globe: Res<Globe>,
    lab: Res<Lab>,
    clock: Res<GlobeClock>,
) {
    let fleet = &moving.fleet;
    let (Ok(context), Some(view), false) =
        (contexts.ctx_mut(), globe.seen, fleet.objects.is_empty())
    else {
        return;
    };
    let canvas = ObjectCanvas {
        painter: context.layer_painter(egui::LayerId::background()),
        view,
        scale: context.viewport_rect().width() / view.size.x as f32,
        horizon: Occluder::ellipsoid(&Ellipsoid::WGS84).horizon(view.eye()),
    };
    let is_frozen = lab.frozen.is_some();
    let shown = if is_frozen {
        fleet.counts.total()
    } else {
        fleet.counts.of(Verdict::Drawn)
    };
    let place_of = |object: &FleetObject| match object.placement? {
        Placement { position, verdict } if is_frozen && object.radius() == 0.0 => {
            canvas.place_unless_hidden(position).zip(Some(verdict))
        }
        Placement { position, verdict } => (is_frozen || verdict == Verdict::Drawn)
            .then(|| canvas.place(position))?
            .zip(Some(verdict)),
    };
    let mut squares = egui::Mesh::default();
    if shown > MAX_ROUND_DOTS {
        squares.reserve_vertices(4 * shown);
        squares.reserve_triangles(2 * shown);
    }
    let mut named = Vec::new();
    for object in &fleet.objects {
        let Some((place, verdict)) = place_of(object) else {
            continue;
        };
        let body = fleet.body(object);
        let (own_colour, radius) = match body {
            Body::Satellite(_) => (SATELLITE, SATELLITE_RADIUS),
            Body::Vehicle(_, [red, green, blue, _]) => {
                (Color32::from_rgb(red, green, blue), VEHICLE_RADIUS)
            }
        };
        let colour = if is_frozen {
            palette::for_egui(palette::of(verdict))
        } else {
            own_colour
        };
        let model_pixels = || {
            object.placement.map_or(0.0, |at| {
                object.radius() * view.focal / at.position.distance(view.frame.eye)
            })
        };
        if fleet.layers[object.layer].model.is_some() && model_pixels() > f64::from(VEHICLE_RADIUS)
        {
            continue;
        } else if shown > MAX_ROUND_DOTS && matches!(body, Body::Satellite(_)) {
            squares.add_colored_rect(
                Rect::from_center_size(place, egui::Vec2::splat(SQUARE_SIDE)),
                colour,
            );
        } else {
            let outline = if radius == VEHICLE_RADIUS {
                Stroke::new(2.0, Color32::WHITE)
            } else {
                Stroke::new(1.0, OUTLINE)
            };
            canvas.painter.circle(place, radius, colour, outline);
        }
        let has_room = |other: &Pos2| {
            (other.x - place.x).abs() > NAME_ROOM.x || (other.y - place.y).abs() > NAME_ROOM.y
        };
        if shown <= MAX_NAMED && matches!(body, Body::Satellite(_)) && named.iter().all(has_room) {
            named.push(place);
            canvas.name(place, body.name());
        }
    }
    canvas.painter.add(squares);
    if let Some((object, Body::Satellite(satellite))) = moving.selected() {
        canvas.orbit(&satellite.orbit(clock.time, ORBIT_STEPS));
        if let Some((place, _)) = place_of(object) {
            canvas
                .painter
                .circle_stroke(place, VEHICLE_RADIUS, Stroke::new(1.5, ORBIT));
            canvas.name(place, &satellite.elements.name);
        }
    }
}
