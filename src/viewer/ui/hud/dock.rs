//! The card of a sight line, a viewshed, a drawing, a feature, a moving object or the sky. It is docked at the right, and its
//! subject is framed beside it.

use bevy::math::DVec2;
use bevy_egui::egui::{Align2, Context, Rect, Vec2};

use super::{marks, sky_marks};
use crate::{
    cull::View,
    geodesy::{Ellipsoid, Geodetic, Pose, Region, plane::Extent},
    navigation::{HOME, fitting, framing},
    viewer::{
        input::actions::Action,
        ui::{
            panels::{analysis_card, drawing_card, feature_card, object_card},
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
/// A subject that spans fewer pixels is flown to, with this many degrees round it.
const MIN_SUBJECT_PIXELS: f64 = 12.0;
const MIN_MARGIN: f64 = 0.02;
const MAX_TRACK_POINTS: usize = 64;

/// The places that the card describes. There are none while it is incomplete.
fn subject(params: &UiParams) -> Vec<Geodetic> {
    if let Some(analysis) = params.visibility_tool.current() {
        let question = &analysis.question;
        return question
            .places
            .iter()
            .copied()
            .filter(|_| question.is_complete())
            .collect();
    } else if let Some(drawing) = params.drawings.current() {
        let corners = drawing
            .sketch
            .corners
            .iter()
            .filter(|_| !params.drawings.is_adding);
        return corners
            .map(|corner| Geodetic::new(corner.x, corner.y, 0.0))
            .collect();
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

/// A pose in which the subject lies in a rectangle of pixels; `None` if it does already. A place that was typed may be
/// far from the view, and is then looked at afresh.
fn pose_showing(
    context: &Context,
    subject: &[Geodetic],
    view: &View,
    free: Extent,
    params: &UiParams,
) -> Option<Pose> {
    let on_ground = |place: &Geodetic| {
        let ground = params
            .globe
            .height_at(place.lon, place.lat)
            .filter(|_| place.height == 0.0);
        place.at_height(ground.unwrap_or(place.height))
    };
    let places: Vec<_> = subject.iter().map(on_ground).collect();
    let points: Vec<_> = places
        .iter()
        .map(|place| Ellipsoid::WGS84.to_ecef(*place))
        .collect();
    let is_in_view = |place: &Geodetic| {
        marks::on_screen(context, &params.globe, *place)
            .is_some_and(|at| context.content_rect().contains(at))
    };
    let is_too_small = || {
        let pixels: Vec<_> = points
            .iter()
            .filter_map(|point| view.pixel_of(point.0))
            .collect();
        pixels.len() > 1 && Extent::of(&pixels).size().max_element() < MIN_SUBJECT_PIXELS
    };
    if places.iter().any(is_in_view) && !is_too_small() {
        return fitting(view, &points, free);
    }
    let regions = places
        .iter()
        .map(|place| Region::speck(place.lon, place.lat).grown(MIN_MARGIN));
    let afresh = framing(
        &regions.reduce(|all, one| all.union(&one))?,
        places[0].height,
        HOME.position.height,
    );
    Some(fitting(&view.moved_to(&afresh), &points, free).unwrap_or(afresh))
}

/// Moves the camera, once for each subject, if the cards or the window's edges hide part of it.
fn frame_subject(context: &Context, params: &mut UiParams, lift: f32) {
    let subject = subject(params);
    if subject == params.panels.framed {
        return;
    }
    let is_held = context.dragged_id().is_some() || params.motion.standing.is_some();
    let border = 2.0 * (cards::PADDING + cards::MARGIN);
    let mut room = cards::room(context).shrink(CLEARANCE);
    room.min.x += cards::PANEL_WIDTH + border;
    room.max -= Vec2::new(WIDTH + border, lift);
    let pixels = |x: f32, y: f32| DVec2::new(x.into(), y.into()) * f64::from(context.zoom_factor());
    let free = Extent {
        min: pixels(room.min.x, room.min.y),
        max: pixels(room.max.x, room.max.y),
    };
    if let Some(view) = params
        .globe
        .seen
        .filter(|_| !is_held && room.width() > MIN_ROOM)
        && let Some(pose) = pose_showing(context, &subject, &view, free, params)
    {
        params.send(Action::FlyTo(pose));
    }
    params.panels.framed = subject;
}

/// Returns what the card covers, if there was anything to show.
pub fn show(context: &Context, params: &mut UiParams, lift: f32) -> Option<Rect> {
    frame_subject(context, params, lift);
    let is_open = params.visibility_tool.current().is_some()
        || params.drawings.current().is_some()
        || params.choice.chosen.is_some()
        || params.moving.selected.is_some()
        || params.motion.standing.is_some();
    is_open.then(|| {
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
                analysis_card::show(ui, params);
                drawing_card::show(ui, params);
                if params.moving.selected.is_some() {
                    object_card::show(ui, params);
                } else {
                    feature_card::show(ui, params);
                }
            },
        )
    })
}
