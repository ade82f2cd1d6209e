//! The picked tile: its figures, each test's numbers, and why it got its verdict.

use bevy_egui::egui::{self, Align2, Context, RichText, Ui, Vec2};

use super::{cross_section, visibility};
use crate::{
    cull::{Fit, View},
    geodesy::{Ellipsoid, format_position},
    quadtree::{Culling, Explanation, TestedPoint, Verdict},
    viewer::{
        input::actions::Action,
        palette,
        ui::{
            params::UiParams,
            widgets::cards::{self, figure, length},
        },
    },
};

const COLUMN_WIDTH: f32 = 300.0;
const SLICE_HEIGHT: f32 = 125.0;
const UNDER_SEARCH: Vec2 = Vec2::new(0.0, 50.0);
/// A verdict's colour is mixed with this much white, to be read as text.
const REASON_PALENESS: f32 = 0.45;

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
            format!(
                "Culled: its box lies {} outside the {plane} plane of the frustum.",
                length(-margin)
            )
        }
        Verdict::Horizon => "Culled: its occludee point is behind the horizon plane and inside \
                             the cone, so all of it is hidden."
            .into(),
        Verdict::Terrain => format!(
            "Culled: {horizon}, but every part of it that is in view lies under the \
             skyline of nearer ground."
        ),
        Verdict::Drawn if culling == Culling::None => "Drawn: culling is off.".into(),
        Verdict::Drawn if culling == Culling::Terrain && !is_underground => {
            format!(
                "Drawn: its box meets the frustum, {horizon}, and it may show over the skyline."
            )
        }
        Verdict::Drawn => format!("Drawn: its box meets the frustum, and {horizon}."),
    }
}

fn row(ui: &mut Ui, name: &str, value: String, tooltip: &str) {
    figure(ui, None, name, value, tooltip);
}

fn place_figures(ui: &mut Ui, tile: &Explanation) {
    let [west, south, east, north] = tile.stop.patch.region().bounds();
    let longitudes = format!("{west:.4}° to {east:.4}°");
    row(ui, "Longitude", longitudes, "West and east edges");
    let latitudes = format!("{south:.4}° to {north:.4}°");
    row(ui, "Latitude", latitudes, "South and north edges");

    let whose = if tile.stop.loaded { "" } else { " (parent's)" };
    let heights = format!("{} to {}{whose}", length(tile.lowest), length(tile.highest));
    row(ui, "Heights", heights, "Above the ellipsoid, as drawn");

    let error = if tile.distance > 0.0 {
        format!("{:.2} px at {}", tile.screen_error, length(tile.distance))
    } else {
        "the eye is in its box".into()
    };
    let tooltip = "Its geometric error as seen from the culling camera";
    row(ui, "Screen error", error, tooltip);
}

fn frustum_figures(ui: &mut Ui, tile: &Explanation) {
    let name = if tile.fit == Fit::Padded {
        "Padded box"
    } else {
        "Box"
    };
    let size = (tile.bounds.half * 2.0).to_array().map(length).join(" × ");
    let tooltip = "East, north and up. Padding allows for ground not yet loaded";
    row(ui, name, size, tooltip);

    let plane = tile.tightest_plane;
    let side = if tile.margin < 0.0 {
        "outside"
    } else {
        "inside"
    };
    let outcome = format!("{} {side} the {plane} plane", length(tile.margin.abs()));
    let tooltip = "The plane that comes nearest to excluding the box";
    row(ui, "Frustum test", outcome, tooltip);
}

fn horizon_figures(ui: &mut Ui, point: &TestedPoint) {
    let position = Ellipsoid::WGS84.to_geodetic(point.position);
    let place = format!("{}  {}", format_position(position), length(position.height));
    let tooltip = "If this point is hidden, so is the whole tile";
    row(ui, "Occludee", place, tooltip);

    let tooltip = "Its distance from the centre, where the occluder is a sphere of radius 1";
    row(
        ui,
        "Scaled distance",
        format!("{:.6} radii", point.scaled.0.length()),
        tooltip,
    );
    let terms = point.terms;
    let answer = |is_so: bool| if is_so { "yes" } else { "no" }.to_owned();
    let tooltip = "With c the eye and t from it to the point: whether -t·c > |c|² - 1";
    row(
        ui,
        "Behind the horizon plane?",
        answer(terms.behind_plane()),
        tooltip,
    );
    let eye_distance = (terms.h + 1.0).sqrt();
    let radii = |term: f64| format!("{:.6} radii", term / eye_distance);
    row(ui, "    Point, below the eye", radii(terms.k), "-t·c / |c|");
    row(
        ui,
        "    Plane, below the eye",
        radii(terms.h),
        "(|c|² - 1) / |c|",
    );
    row(
        ui,
        "Inside the horizon cone?",
        answer(terms.inside_cone()),
        "Whether (t·c)² > (|c|² - 1) |t|²",
    );
    // From under the occluder there is no cone.
    if terms.h > 0.0 {
        let angle = |cosine: f64| format!("{:.4}°", cosine.clamp(-1.0, 1.0).acos().to_degrees());
        let to_point = (terms.cone / terms.h).sqrt();
        row(
            ui,
            "    Point, off its axis",
            angle(terms.k.abs() / (to_point * eye_distance)),
            "At the eye, in scaled space. The cone runs both ways from there",
        );
        row(
            ui,
            "    Its half angle",
            angle(terms.h.sqrt() / eye_distance),
            "The cone's half angle, in scaled space",
        );
    }
}

/// The card's title, and the buttons that act on the picked position.
fn heading(ui: &mut Ui, params: &mut UiParams, title: &str) {
    ui.set_width(COLUMN_WIDTH);
    ui.spacing_mut().item_spacing.y = 0.0;
    if cards::closable_heading(ui, title) {
        params.lab.picked = None;
    }
    ui.add_space(3.0);
    ui.horizontal(|ui| {
        let tooltip = "Look around from eye height (J)";
        params.button(ui, "Stand here", tooltip, Action::ToggleStanding);
        visibility::tool_buttons(ui, params);
    });

    ui.add_space(4.0);
}

/// Says why a tile got its verdict, in that verdict's colour.
pub fn verdict_text(ui: &mut Ui, verdict: Verdict, reason: &str) {
    ui.add_space(5.0);
    let colour = palette::for_egui(palette::of(verdict))
        .lerp_to_gamma(egui::Color32::WHITE, REASON_PALENESS);
    ui.label(RichText::new(reason).color(colour));
}

fn details(ui: &mut Ui, params: &UiParams, tile: &Explanation, view: &View) {
    place_figures(ui, tile);
    frustum_figures(ui, tile);
    if let Some(point) = &tile.occludee {
        horizon_figures(ui, point);
    }

    let is_underground = params.globe.selection().is_underground;
    let reason = reason(tile, params.globe.culling(), is_underground);
    verdict_text(ui, tile.stop.verdict, &reason);

    ui.add_space(6.0);
    let size = Vec2::new(ui.available_width(), SLICE_HEIGHT);
    cross_section::show(ui, &params.globe, tile, view, size);
}

/// The card of a picked tile or model. Its details scroll, so that it ends above the screen's row `bottom`.
pub fn card(
    context: &Context,
    params: &mut UiParams,
    name: &str,
    title: &str,
    bottom: f32,
    details: impl FnOnce(&mut Ui, &UiParams),
) {
    cards::card(context, name, Align2::RIGHT_TOP, UNDER_SEARCH, |ui| {
        heading(ui, params, title);
        cards::scroll_above(ui, bottom, |ui| details(ui, params));
    });
}

pub fn show(context: &Context, params: &mut UiParams, bottom: f32) {
    let (Some(tile), Some(view)) = (params.lab.explanation, params.globe.culled_for) else {
        return;
    };
    let title = format!("Tile {}", tile.stop.id);
    let contents = |ui: &mut Ui, params: &UiParams| details(ui, params, &tile, &view);
    card(context, params, "inspector", &title, bottom, contents);
}
