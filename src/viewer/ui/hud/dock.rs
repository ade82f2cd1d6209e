//! The card of a sight line, a viewshed, a feature, a moving object or the sky. It is docked at the right, and its
//! subject is framed beside it.

use bevy::math::DVec2;
use bevy_egui::egui::{Align2, Context, Vec2};

use super::sky_marks;
use crate::{
    geodesy::{Ellipsoid, Geodetic, plane::Extent},
    navigation::fitting,
    viewer::{
        input::actions::Action,
        ui::{
            panels::{feature_card, object_card, visibility},
            params::UiParams,
            widgets::cards,
        },
    },
};

const WIDTH: f32 = 330.0;
/// Points that are kept clear round the subject.
const CLEARANCE: f32 = 24.0;
/// With less room than this many points, the subject is left where it is.
const MIN_ROOM: f32 = 200.0;
const MAX_TRACK_POINTS: usize = 64;

/// The places that the card describes. There are none while it is incomplete.
fn subject(params: &UiParams) -> Vec<Geodetic> {
    let question = &params.visibility_tool.question;
    if question.tool.is_some() {
        return if question.awaits_click() {
            Vec::new()
        } else {
            question.places.clone()
        };
    }
    let Some(chosen) = &params.choice.chosen else {
        return Vec::new();
    };
    let points = chosen.track.iter().flatten().flat_map(|track| {
        let step = track.points.len().div_ceil(MAX_TRACK_POINTS).max(1);
        track.points.iter().step_by(step).chain(track.points.last())
    });
    let drawn =
        |position: Geodetic| position.at_height(position.height * params.globe.exaggeration());
    points
        .map(|point| drawn(point.position(chosen.flies)))
        .collect()
}

/// Moves the camera, once for each subject, if the cards or the window's edges hide part of it.
fn frame_subject(context: &Context, params: &mut UiParams, lift: f32) {
    let subject = subject(params);
    if subject == params.panels.framed {
        return;
    }
    let is_held = params.visibility_tool.question.is_dragged || params.motion.standing.is_some();
    let border = 2.0 * (cards::PADDING + cards::MARGIN);
    let mut room = cards::room(context).shrink(CLEARANCE);
    room.min.x += cards::PANEL_WIDTH + border;
    room.max -= Vec2::new(WIDTH + border, lift);
    let pixels = |x: f32, y: f32| DVec2::new(x.into(), y.into()) * f64::from(context.zoom_factor());
    let free = Extent {
        min: pixels(room.min.x, room.min.y),
        max: pixels(room.max.x, room.max.y),
    };
    let points: Vec<_> = subject
        .iter()
        .map(|place| Ellipsoid::WGS84.to_ecef(*place))
        .collect();
    if let Some(view) = params
        .globe
        .seen
        .filter(|_| !is_held && room.width() > MIN_ROOM)
        && let Some(pose) = fitting(&view, &points, free)
    {
        params.send(Action::FlyTo(pose));
    }
    params.panels.framed = subject;
}

/// Returns whether there was anything to show.
pub fn show(context: &Context, params: &mut UiParams, lift: f32) -> bool {
    frame_subject(context, params, lift);
    let is_open = params.visibility_tool.question.tool.is_some()
        || params.choice.chosen.is_some()
        || params.moving.selected.is_some()
        || params.motion.standing.is_some();
    if is_open {
        cards::card(
            context,
            "dock",
            Align2::RIGHT_BOTTOM,
            Vec2::new(0.0, lift),
            |ui| {
                ui.set_width(WIDTH);
                if params.motion.standing.is_some() {
                    sky_marks::times(ui, params);
                }
                visibility::answer(ui, params);
                if params.moving.selected.is_some() {
                    object_card::show(ui, params);
                } else {
                    feature_card::show(ui, params);
                }
            },
        );
    }
    is_open
}
