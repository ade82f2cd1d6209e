//! A flat map of the whole quadtree, by verdict.

use bevy_egui::egui::{self, Align2, Color32, Context, Pos2, Rect, Stroke, StrokeKind, Vec2};

use super::{desk::Desk, widgets};
use crate::{
    geodesy::{Geodetic, Region, wrap_longitude},
    quadtree::Verdict,
    viewer::palette,
};

const HEIGHT: f32 = 120.0;

/// Shows `region`, which may run past the antimeridian. Returns a place that was clicked.
fn map(
    ui: &mut egui::Ui,
    desk: &Desk,
    region: Region,
    size: Vec2,
    eye: Geodetic,
) -> Option<Geodetic> {
    let (rect, response) = ui.allocate_exact_size(size, egui::Sense::click());
    let painter = ui.painter_at(rect);
    let middle = region.centre();
    let per_degree = size / Vec2::new(region.width() as f32, -region.height() as f32);
    let at = |place: Geodetic| -> Pos2 {
        rect.center()
            + Vec2::new(
                wrap_longitude(place.lon - middle.lon) as f32,
                (place.lat - middle.lat) as f32,
            ) * per_degree
    };
    let outline = |tile: Region| {
        Rect::from_center_size(
            at(tile.centre()),
            Vec2::new(tile.width() as f32, -tile.height() as f32) * per_degree,
        )
    };
    let stops = desk
        .globe
        .selection()
        .stops
        .iter()
        .map(|stop| (stop.patch, palette::of(stop.verdict)));
    for (id, colour) in stops.chain(
        desk.lab
            .difference
            .iter()
            .map(|id| (*id, palette::DIFFERENCE)),
    ) {
        let tile = outline(id.region());
        let colour = palette::for_egui(colour);
        if tile.intersects(rect) {
            let edge = if tile.width() > 3.0 {
                Stroke::new(0.5, Color32::from_black_alpha(170))
            } else {
                Stroke::NONE
            };
            painter.add(
                egui::epaint::RectShape::new(tile, 0.0, colour, edge, StrokeKind::Inside)
                    .with_round_to_pixels(false),
            );
        }
    }
    if let Some(picked) = desk.lab.explanation {
        painter.rect_stroke(
            outline(picked.stop.patch.region()),
            0.0,
            Stroke::new(1.5, Color32::WHITE),
            StrokeKind::Middle,
        );
    }
    painter.circle(
        at(eye),
        2.5,
        Color32::WHITE,
        Stroke::new(1.0, Color32::BLACK),
    );
    let click = response
        .interact_pointer_pos()
        .filter(|_| response.clicked())
        .map(|point| (point - rect.min) / size);
    response.on_hover_text("Every tile at which the traversal stopped. Click one to inspect it");
    let place = click.map(|share| region.at(share.x.into(), share.y.into()))?;
    Some(Geodetic::new(
        wrap_longitude(place.lon),
        place.lat.clamp(-90.0, 90.0),
        0.0,
    ))
}

/// A square of ground round the eye that holds all the drawn tiles, which near the ground are specks on the world map.
fn surroundings(desk: &Desk, eye: Geodetic) -> Region {
    let drawn = desk
        .globe
        .selection()
        .stops
        .iter()
        .filter(|stop| stop.verdict == Verdict::Drawn)
        .map(|stop| stop.patch);
    let stretch = eye.lat.to_radians().cos().max(0.1);
    let degrees_away = |place: Geodetic| {
        (wrap_longitude(place.lon - eye.lon).abs() * stretch).max((place.lat - eye.lat).abs())
    };
    let reach = drawn
        .chain(desk.lab.difference.iter().copied())
        .map(|id| degrees_away(id.region().centre()))
        .fold(0.01, f64::max);
    // Rounded up in steps, so that the map does not breathe as tiles come and go.
    let reach = 1.5_f64.powf((reach * 1.2).log(1.5).ceil()).min(90.0);
    let across = (reach / stretch).min(130.0);
    Region {
        west: eye.lon - across,
        east: eye.lon + across,
        south: eye.lat - reach,
        north: eye.lat + reach,
    }
}

pub fn show(context: &Context, desk: &mut Desk, lift: f32) {
    if !desk.panels.shows_minimap {
        return;
    }
    let eye = desk.lab.frozen.unwrap_or(desk.camera.pose).position;
    widgets::card(
        context,
        "minimap",
        Align2::RIGHT_BOTTOM,
        Vec2::new(0.0, lift),
        |ui| {
            ui.horizontal(|ui| {
                let world = map(
                    ui,
                    desk,
                    Region::WORLD,
                    Vec2::new(2.0 * HEIGHT, HEIGHT),
                    eye,
                );
                if let Some(place) =
                    map(ui, desk, surroundings(desk, eye), Vec2::splat(HEIGHT), eye).or(world)
                {
                    desk.lab.picked = Some(place);
                    desk.pace.keep_going();
                }
            });
        },
    );
}
