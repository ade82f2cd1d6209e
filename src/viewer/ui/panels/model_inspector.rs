//! The picked model: its feature's properties, its tile's figures, and why that got its verdict.

use bevy_egui::egui::{Context, Ui};

use super::{feature_card, inspector};
use crate::{
    format::tiles3d::Refine,
    models::ModelExplanation,
    quadtree::{Culling, Verdict},
    viewer::ui::{
        params::UiParams,
        widgets::cards::{self, figure, grouped, length},
    },
};

const LIST_HEIGHT: f32 = 220.0;

fn reason(tile: &ModelExplanation, culling: Culling) -> String {
    let subject = if tile.counts.is_some() {
        "all that it holds"
    } else {
        "its bounding volume"
    };
    let unfetched = if tile.is_loaded {
        ""
    } else {
        " Nothing of it was fetched."
    };
    match tile.verdict {
        Some(Verdict::Frustum) => format!("Culled: {subject} lies outside the frustum.{unfetched}"),
        Some(Verdict::Horizon) => format!("Culled: {subject} is behind the horizon.{unfetched}"),
        Some(Verdict::Terrain) => {
            format!("Culled: {subject} lies under the skyline of nearer ground.{unfetched}")
        }
        Some(Verdict::Drawn) if culling == Culling::None => "Drawn: culling is off.".into(),
        Some(Verdict::Drawn) => "Drawn: some of it is in the frustum, and may show.".into(),
        None => "Other tiles stand for this one in the present view.".into(),
    }
}

fn tile_figures(ui: &mut Ui, tile: &ModelExplanation) {
    let mut row = |name: &str, value: String, tooltip: &str| figure(ui, None, name, value, tooltip);
    row("Tile", cards::shortened(&tile.name), &tile.name);
    let refine = if tile.refine == Refine::Add {
        "Children add to it"
    } else {
        "Children replace it"
    };
    row("Refinement", refine.into(), "ADD or REPLACE, in 3D Tiles");
    row(
        "Geometric error",
        format!("{:.2} m", tile.geometric_error),
        "The error if its children are not drawn",
    );
    let screen_error = match tile.distance > 0.0 {
        true => format!("{:.1} px at {}", tile.screen_error, length(tile.distance)),
        false => "the eye is in its volume".into(),
    };
    row(
        "Screen error",
        screen_error,
        "It is refined when this is over the model error, under View",
    );
    for (name, count) in ["Triangles", "Points"]
        .into_iter()
        .zip(tile.counts.unwrap_or_default())
    {
        if count > 0 {
            row(name, grouped(count), "With those of every instance");
        }
    }
}

fn details(ui: &mut Ui, params: &UiParams, tile: &ModelExplanation) {
    if let Some(picked) = params
        .lab
        .picked_model
        .as_ref()
        .filter(|picked| !picked.properties.is_empty())
    {
        let properties = picked
            .properties
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()));
        feature_card::property_list(ui, properties, LIST_HEIGHT);
        ui.separator();
    }
    tile_figures(ui, tile);
    inspector::verdict_text(
        ui,
        tile.verdict.unwrap_or(Verdict::Drawn),
        &reason(tile, params.globe.culling()),
    );
}

pub fn show(context: &Context, params: &mut UiParams, bottom: f32) {
    let picked = params.lab.picked_model.as_ref();
    let Some(tile) = picked.and_then(|picked| picked.explain(&params.globe)) else {
        return;
    };
    let title = cards::ending(&params.globe.streamer.stack().title_of(tile.layer));
    let contents = |ui: &mut Ui, params: &UiParams| details(ui, params, &tile);
    inspector::card(context, params, "model inspector", &title, bottom, contents);
}
