//! Draws the sight lines over the view, and the markers that drag them and the viewsheds.

use bevy_egui::egui::{Color32, Context};

use super::marks::{self, Marker};
use crate::{
    analysis::{ProfilePoint, Sight},
    viewer::{Globe, tools::visibility::Answer, ui::params::UiParams},
};

pub const CLEAR: Color32 = Color32::from_rgb(60, 220, 130);
pub const BLOCKED: Color32 = Color32::from_rgb(255, 95, 80);
pub const MARKER_NAMES: [&str; 2] = ["A", "B"];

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

fn line(context: &Context, globe: &Globe, sight: &Sight) {
    for (_, colour, points) in stretches(sight) {
        let drawn = |point: &ProfilePoint| {
            point
                .position
                .at_height(point.position.height * globe.exaggeration())
        };
        let places: Vec<_> = points
            .iter()
            .map(|point| marks::on_screen(context, globe, drawn(point)))
            .collect();
        marks::line(context, &places, colour);
    }
}

/// The markers of the open card have letters, and the others their number. Touching one opens its card.
pub fn show(context: &Context, params: &mut UiParams) {
    let open = params
        .visibility_tool
        .current()
        .map(|analysis| analysis.number);
    let takes_clicks =
        params.drawings.is_adding || params.visibility_tool.awaiting_click().is_some();
    let mut touched = None;
    for analysis in &mut params.visibility_tool.all {
        if let Some(Ok(Answer::Line(sight))) = &analysis.answer {
            line(context, &params.globe, sight);
        }
        let is_open = open == Some(analysis.number);
        let question = &mut analysis.question;
        let was_dragged = std::mem::take(&mut question.is_dragged);
        for (place, letter) in question.places.iter_mut().zip(MARKER_NAMES) {
            let marker = Marker {
                id: ("sight", analysis.number, letter),
                text: &if is_open {
                    letter.into()
                } else {
                    analysis.number.to_string()
                },
                is_prominent: is_open,
                is_live: is_open || !takes_clicks,
            };
            let touch = marker.show(context, &params.globe, *place);
            if let Some(moved) = touch.dragged_to {
                *place = moved;
                question.is_dragged = true;
            }
            if touch.is_clicked || question.is_dragged {
                touched = Some(analysis.number);
            }
        }
        if was_dragged {
            params.pacing.keep_going();
        }
    }
    if touched.is_some() {
        params.drawings.open(None);
        params.visibility_tool.open(touched);
        params.pacing.keep_going();
    }
}
