//! The picked tile: its figures, each test's numbers, and why it got its verdict.

use bevy_egui::egui::{self, Align2, Context, RichText, Ui, Vec2};

use super::{
    cross_section,
    desk::Desk,
    sight_panel,
    widgets::{self, figure, length},
};
use crate::{
    cull::Fit,
    geodesy::{Ellipsoid, format_position},
    quadtree::{Culling, Explanation, TestedPoint, Verdict},
    viewer::{input::actions::Action, palette},
};

const COLUMN_WIDTH: f32 = 300.0;
const SLICE_HEIGHT: f32 = 125.0;

fn reason(tile: &Explanation, culling: Culling, is_underground: bool) -> String {
    let plane = tile.tightest_plane;
    let margin = tile.margin;
    let horizon = match tile.occludee {
        _ if culling.shape().is_none() => "this mode has no horizon test",
        _ if is_underground => "from underground the horizon hides nothing",
        None => "it is too large to have an occludee point",
        Some(point) if !point.terms.behind_plane() => {
            "its occludee point is in front of the horizon plane"
        }
        Some(_) => "its occludee point, though behind the horizon plane, rises out of the cone",
    };
    match tile.stop.verdict {
        Verdict::Frustum => {
            format!("Culled: its box lies {} outside the {plane} plane of the frustum.", length(-margin))
        }
        Verdict::Horizon => {
            "Culled: its occludee point is behind the horizon plane and inside the cone, so all of it is hidden.".into()
        }
        Verdict::Terrain => format!(
            "Culled: {horizon}, but every part of it that is in the picture lies under the skyline of nearer ground."
        ),
        Verdict::Drawn if culling == Culling::None => "Drawn: culling is off.".into(),
        Verdict::Drawn if culling == Culling::Terrain && !is_underground => {
            format!("Drawn: its box meets the frustum, {horizon}, and it may show over the skyline.")
        }
        Verdict::Drawn => format!("Drawn: its box meets the frustum, and {horizon}."),
    }
}

fn figures(ui: &mut Ui, tile: &Explanation) {
    let [west, south, east, north] = tile.stop.patch.region().bounds();
    let size = tile.bounds.half * 2.0;
    let whose = if tile.stop.loaded { "" } else { " (parent's)" };
    let error = if tile.distance > 0.0 {
        format!("{:.2} px at {}", tile.screen_error, length(tile.distance))
    } else {
        "the eye is in its box".into()
    };
    let mut row = |name: &str, value: String, tooltip: &str| figure(ui, None, name, value, tooltip);
    row(
        "Longitude",
        format!("{west:.4}° to {east:.4}°"),
        "West and east edges",
    );
    row(
        "Latitude",
        format!("{south:.4}° to {north:.4}°"),
        "South and north edges",
    );
    row(
        "Heights",
        format!("{} to {}{whose}", length(tile.lowest), length(tile.highest)),
        "Above the ellipsoid, as drawn",
    );
    row(
        "Screen error",
        error,
        "Its geometric error as seen from the culling camera",
    );
    let name = if tile.fit == Fit::Padded {
        "Padded box"
    } else {
        "Box"
    };
    row(
        name,
        format!(
            "{} × {} × {}",
            length(size.x),
            length(size.y),
            length(size.z)
        ),
        "East, north and up. Padding allows for ground not yet loaded",
    );
    let plane = tile.tightest_plane;
    let margin = tile.margin;
    let side = if margin < 0.0 { "outside" } else { "inside" };
    row(
        "Frustum test",
        format!("{} {side} the {plane} plane", length(margin.abs())),
        "The plane that comes nearest to excluding the box",
    );
    let Some(TestedPoint {
        position: point,
        scaled,
        terms,
    }) = tile.occludee
    else {
        return;
    };
    let position = Ellipsoid::WGS84.to_geodetic(point);
    let outcome = |holds: bool| {
        if holds {
            ("  >  ", "yes")
        } else {
            ("  <  ", "no")
        }
    };
    let plane = outcome(terms.behind_plane());
    let cone = outcome(terms.inside_cone());
    row(
        "Occludee",
        format!("{}  {}", format_position(position), length(position.height)),
        "If this point is hidden, so is the whole tile",
    );
    row(
        "Scaled",
        format!("{:.6}", scaled.0),
        "The same point where the occluder is the unit sphere",
    );
    row(
        "Behind plane?",
        format!("{:.4e}{}{:.4e}: {}", terms.k, plane.0, terms.h, plane.1),
        "k > h, where h = |c|² - 1, k = -t·c, c is the eye and t runs from it to the point",
    );
    row(
        "Inside cone?",
        format!(
            "{:.4e}{}{:.4e}: {}",
            terms.k * terms.k,
            cone.0,
            terms.cone,
            cone.1
        ),
        "k² > h·|t|²",
    );
}

pub fn show(context: &Context, desk: &mut Desk) {
    let (Some(tile), Some(view)) = (desk.lab.explanation, desk.globe.culled_for) else {
        return;
    };
    widgets::card(
        context,
        "inspector",
        Align2::RIGHT_TOP,
        Vec2::new(0.0, 50.0),
        |ui| {
            ui.set_width(COLUMN_WIDTH);
            ui.spacing_mut().item_spacing.y = 0.0;
            if widgets::closable_heading(ui, &format!("Tile {}", tile.stop.id)) {
                desk.lab.picked = None;
            }
            ui.add_space(3.0);
            ui.horizontal(|ui| {
                desk.button(
                    ui,
                    "Stand here",
                    "Look around from eye height (J)",
                    Action::ToggleStanding,
                );
                sight_panel::tool_buttons(ui, desk);
            });
            ui.add_space(4.0);
            figures(ui, &tile);
            ui.add_space(5.0);
            let colour = palette::for_egui(palette::of(tile.stop.verdict))
                .lerp_to_gamma(egui::Color32::WHITE, 0.45);
            ui.label(
                RichText::new(reason(
                    &tile,
                    desk.globe.streamer.criteria.culling,
                    desk.globe.selection().is_underground,
                ))
                .color(colour),
            );
            ui.add_space(6.0);
            cross_section::show(
                ui,
                &desk.globe,
                &tile,
                &view,
                Vec2::new(COLUMN_WIDTH, SLICE_HEIGHT),
            );
        },
    );
}
