//! A slice through the culling camera, the picked tile and the Earth's centre.

use bevy::math::{DVec2, DVec3};
use bevy_egui::egui::{self, Align2, Color32, FontId, Shape, Stroke, Ui, Vec2};

use crate::{
    cull::View,
    geodesy::{Ecef, Ellipsoid},
    quadtree::{Explanation, Verdict},
    viewer::{Globe, palette},
};

const STEPS: usize = 120;

/// The slice's plane, with the point halfway between eye and tile straight up.
struct Slice {
    across: DVec3,
    up: DVec3,
}

impl Slice {
    fn flat(&self, point: DVec3) -> DVec2 {
        DVec2::new(point.dot(self.across), point.dot(self.up))
    }

    fn direction(&self, angle: f64) -> DVec3 {
        self.up * angle.cos() + self.across * angle.sin()
    }
}

pub fn show(ui: &mut Ui, globe: &Globe, tile: &Explanation, view: &View, size: Vec2) {
    let (earth, eye, region) = (Ellipsoid::WGS84, view.frame.eye, tile.stop.patch.region());
    let (from, to) = (
        eye.normalize_or(DVec3::Z),
        earth.to_ecef(region.centre()).0.normalize(),
    );
    let across = (to - from).normalize_or(from.any_orthonormal_vector());
    let slice = Slice {
        across,
        up: (from + to).normalize_or(across.any_orthonormal_vector()),
    };
    let half_angle = (from.angle_between(to) / 2.0 * 1.15 + region.height().to_radians() * 0.8)
        .min(std::f64::consts::PI);
    let directions: Vec<_> = (0..=STEPS)
        .map(|step| slice.direction((step as f64 / STEPS as f64 * 2.0 - 1.0) * half_angle))
        .collect();
    let on = |radii: DVec3, direction: DVec3| direction / (direction / radii).length();

    let profile = |direction: &DVec3| {
        let place = earth.to_geodetic(Ecef(on(earth.radii(), *direction)));
        let height = globe.tree().height_at(place.lon, place.lat).unwrap_or(0.0);
        (
            slice.flat(earth.to_ecef(place.at_height(height)).0),
            region.contains(place.lon, place.lat),
        )
    };
    let ground: Vec<_> = directions.iter().map(profile).collect();
    let radii = globe
        .selection()
        .horizon
        .map(|horizon| horizon.occluder().radii());
    let occluder: Vec<_> = radii
        .iter()
        .flat_map(|radii| {
            directions
                .iter()
                .map(|direction| slice.flat(on(*radii, *direction)))
        })
        .collect();
    let target = tile
        .occludee
        .map_or(slice.flat(tile.bounds.centre), |point| {
            slice.flat(point.position.0)
        });

    let all = || {
        ground
            .iter()
            .map(|(point, _)| *point)
            .chain(occluder.iter().copied())
            .chain([slice.flat(eye), target])
    };
    let (least, most) = (
        all().fold(DVec2::MAX, DVec2::min),
        all().fold(DVec2::MIN, DVec2::max),
    );
    let mut scale = DVec2::new(f64::from(size.x) - 24.0, f64::from(size.y) - 44.0)
        / (most - least).max(DVec2::ONE);
    // Stretching heights keeps straight lines straight, so the tests still read truly.
    scale.x = scale.min_element();
    scale.y = scale.y.min(scale.x * 200.0);
    let (rect, response) = ui.allocate_exact_size(size, egui::Sense::hover());
    let at = |point: DVec2| {
        rect.center()
            + Vec2::from(
                ((point - (least + most) / 2.0) * scale * DVec2::new(1.0, -1.0))
                    .as_vec2()
                    .to_array(),
            )
    };
    let (painter, orange) = (
        ui.painter_at(rect),
        palette::for_egui(palette::of(Verdict::Horizon)),
    );
    let label = |point: DVec2, anchor: Align2, text: &str, colour| {
        painter.text(
            at(point) - Vec2::Y * 4.0,
            anchor,
            text,
            FontId::proportional(10.5),
            colour,
        )
    };
    painter.rect_filled(rect, 3.0, Color32::from_rgb(8, 11, 17));
    painter.extend(Shape::dashed_line(
        &occluder.iter().map(|point| at(*point)).collect::<Vec<_>>(),
        Stroke::new(1.0, orange),
        4.0,
        3.0,
    ));
    for pair in ground.windows(2) {
        let in_tile = Stroke::new(3.5, palette::for_egui(palette::of(tile.stop.verdict)));
        painter.line_segment(
            [at(pair[0].0), at(pair[1].0)],
            if pair[0].1 || pair[1].1 {
                in_tile
            } else {
                Stroke::new(1.2, Color32::GRAY)
            },
        );
    }
    if let Some(radii) = radii {
        // In scaled space the slice cuts a unit circle, whose tangents from the eye are easy.
        let (scaled, ahead) = (
            eye / radii,
            (across / radii)
                .reject_from(eye / radii)
                .normalize_or_zero(),
        );
        let (foot, rim) = (
            scaled / scaled.length_squared(),
            ahead * (1.0 - 1.0 / scaled.length_squared()).sqrt(),
        );
        let [near, far] = [foot - rim, foot + rim].map(|point| slice.flat(point * radii));
        if far.is_finite() {
            let beyond = slice.flat(eye)
                + (far - slice.flat(eye)).normalize_or_zero() * (most - least).length() * 1.5;
            painter.line_segment([at(slice.flat(eye)), at(beyond)], Stroke::new(1.0, orange));
            painter.line_segment(
                [at(near.lerp(far, -0.5)), at(near.lerp(far, 1.5))],
                Stroke::new(1.0, orange.gamma_multiply(0.45)),
            );
            painter.circle_filled(at(far), 2.0, orange);
        }
    }
    painter.extend(Shape::dotted_line(
        &[at(slice.flat(eye)), at(target)],
        Color32::WHITE,
        4.0,
        0.6,
    ));
    [slice.flat(eye), target]
        .into_iter()
        .for_each(|point| _ = painter.circle_filled(at(point), 2.5, Color32::WHITE));
    label(slice.flat(eye), Align2::LEFT_BOTTOM, "eye", Color32::WHITE);
    label(
        target,
        Align2::RIGHT_BOTTOM,
        if tile.occludee.is_some() {
            "occludee"
        } else {
            "tile"
        },
        Color32::WHITE,
    );
    let caption = format!(
        "orange: occluder, cone and plane; heights ×{:.0}",
        scale.y / scale.x
    );
    painter.text(
        rect.left_bottom() + Vec2::new(5.0, -3.0),
        Align2::LEFT_BOTTOM,
        caption,
        FontId::proportional(10.0),
        Color32::GRAY,
    );
    response
        .on_hover_text("A slice through the culling camera, this tile and the Earth's centre, with the ground in grey");
}
