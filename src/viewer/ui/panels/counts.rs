//! The mode switch, the counts and the statistics.

use std::time::Duration;

use bevy_egui::egui::{self, Align, Align2, Color32, RichText, Ui};

use crate::{
    navigation::showcase,
    quadtree::{Counts, Culling, Verdict},
    viewer::{
        input::{actions::Action, hotkeys::MODES},
        palette,
        ui::{
            params::UiParams,
            widgets::cards::{self, WARNING, figure, grouped},
        },
    },
};

pub fn capitalised(mode: Culling) -> String {
    mode.name()[..1].to_uppercase() + &mode.name()[1..]
}

fn meaning(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Drawn => "Tiles that passed every test",
        Verdict::Frustum => "Tiles outside the view",
        Verdict::Horizon => {
            "Tiles in view, but behind the curve of the Earth. One coarse tile may stand \
             for many fine ones"
        }
        Verdict::Terrain => "Tiles in front of the horizon, but behind nearer ground",
    }
}

fn stacked_bar(ui: &mut Ui, counts: Counts) {
    const HEIGHT: f32 = 8.0;
    let (mut rest, response) = cards::row(ui, HEIGHT);
    let per_tile = rest.width() / counts.total().max(1) as f32;
    for verdict in Verdict::ALL {
        let (part, after) =
            rest.split_left_right_at_x(rest.left() + counts.of(verdict) as f32 * per_tile);
        ui.painter()
            .rect_filled(part, 0.0, palette::for_egui(palette::of(verdict)));
        rest = after;
    }
    response.on_hover_text("Each verdict's share of the tiles at which the traversal stopped");
}

fn comparison(ui: &mut Ui, params: &mut UiParams) {
    let mode = params.globe.culling();
    let name = capitalised(mode.rival());
    let Some(comparison) = &params.lab.comparison else {
        ui.weak(format!("{name} is compared once the view rests."));
        return;
    };
    let Some((thrifty, saving)) = comparison.saving() else {
        let (place, pose) = showcase(mode);
        ui.horizontal_wrapped(|ui| {
            ui.weak(format!("{name} agrees here."));
            if ui
                .link(format!("They differ {place}"))
                .on_hover_text("Fly there")
                .clicked()
            {
                params.send(Action::FlyTo(pose));
            }
        });
        return;
    };
    let about = if comparison.rival.is_exact { "" } else { "~" };
    let text = format!(
        "{name} would draw {about}{}: {} saves {:.0}%",
        comparison.rival.drawn.len(),
        thrifty.name(),
        100.0 * saving
    );
    ui.label(text).on_hover_text(
        "The other horizon mode in this same view. A ~ marks an estimate: its extra tiles are not \
         downloaded just to count them",
    );
}

pub fn headline(ui: &mut Ui, counts: Counts) {
    const SIZE: f32 = 30.0;
    const HEIGHT: f32 = 46.0;
    let drawn = counts.of(Verdict::Drawn);
    let drawn_colour =
        palette::for_egui(palette::of(Verdict::Drawn)).lerp_to_gamma(Color32::WHITE, 0.3);
    let figures = [
        ("Tiles drawn", drawn, drawn_colour, Align::Min),
        (
            "Culled",
            counts.total() - drawn,
            Color32::from_gray(225),
            Align::Max,
        ),
    ];
    let (rect, _) = cards::row(ui, HEIGHT);
    for (name, count, colour, side) in figures {
        let figure = RichText::new(grouped(count)).size(SIZE).color(colour);
        cards::paint_text(
            ui,
            rect,
            Align2([side, Align::Min]),
            cards::caption_text(name),
        );
        cards::paint_text(ui, rect, Align2([side, Align::Max]), figure);
    }
}

fn mode_switch(ui: &mut Ui, params: &mut UiParams) {
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        ui.spacing_mut().button_padding = egui::vec2(5.0, 4.0);
        for (key, mode) in (1..).zip(MODES) {
            let tooltip = |ui: &mut Ui| {
                let help = cards::help_of(&mode);
                ui.label(format!(
                    "{help} ({key}). C flips between sphere and ellipsoid"
                ));
            };
            let button =
                egui::Button::new(capitalised(mode)).selected(params.globe.culling() == mode);
            let response = ui.add(button).on_hover_ui(tooltip);
            cards::log_position(mode.name(), &response);
            if response.clicked() {
                params.send(Action::SetCulling(mode));
            }
        }
    });
}

fn verdicts(ui: &mut Ui, params: &UiParams) {
    let counts = params.globe.tile_counts();
    ui.spacing_mut().item_spacing.y = 0.0;
    for verdict in [Verdict::Frustum, Verdict::Horizon, Verdict::Terrain] {
        let count = RichText::new(grouped(counts.of(verdict))).strong();
        figure(
            ui,
            Some(palette::of(verdict)),
            palette::name(verdict),
            count,
            meaning(verdict),
        );
    }
    if !params.lab.difference.is_empty() {
        let tooltip = "Tiles that the sphere keeps and the ellipsoid culls (X)";
        let count = grouped(params.lab.difference.len());
        figure(
            ui,
            Some(palette::DIFFERENCE),
            "Kept only by the sphere",
            count,
            tooltip,
        );
        let stops = params.globe.selection().stops.iter();
        let filled = stops
            .filter(|stop| params.lab.difference.contains(&stop.patch))
            .count();
        let outlined = params.lab.difference.len() - filled;
        if outlined > 0 {
            ui.weak(format!(
                "{} filled; {} not loaded, so only outlined",
                grouped(filled),
                grouped(outlined)
            ));
        }
    }
}

/// One line, with a swatch for each verdict.
fn counts_of(ui: &mut Ui, name: &str, counts: Counts) {
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        ui.label(name);
        for verdict in Verdict::ALL {
            cards::swatch(ui, palette::of(verdict));
            ui.label(grouped(counts.of(verdict)))
                .on_hover_text(palette::name(verdict));
        }
    });
}

/// What stands under the headline.
pub fn summary(ui: &mut Ui, params: &mut UiParams) {
    let counts = params.globe.tile_counts();
    stacked_bar(ui, counts);
    ui.scope(|ui| verdicts(ui, params));
    ui.add_space(4.0);
    mode_switch(ui, params);
    comparison(ui, params);
    let globe = &params.globe;
    // A lone root outside the view, such as the built-in town from elsewhere, is not worth a row.
    if globe.model_counts().total() > globe.model_counts().of(Verdict::Frustum).min(1) {
        counts_of(ui, "Models", globe.model_counts());
    }
    if globe.objects.total() > 0 {
        counts_of(ui, "Objects", globe.objects);
    }
    if params.moving.fleet.counts.total() > 0 {
        counts_of(ui, "Moving", params.moving.fleet.counts);
    }
    let points = params.labels.placer.feature_counts();
    if points.total() > 0 {
        counts_of(ui, "Points", points);
    }
    let rules = globe.rules();
    if rules.max_screen_error > globe.streamer.tileset_options.max_screen_error {
        ui.colored_label(
            WARNING,
            format!(
                "Over budget: screen error relaxed to {:.1} px",
                rules.max_screen_error
            ),
        )
        .on_hover_text(
            "This view would need more than --max-tiles or --memory allows, so it is drawn with \
             less detail",
        );
    }
    let models = globe.streamer.models();
    if models.relaxation() > 1.0 {
        let pixels = globe.streamer.tileset_options.max_model_error * models.relaxation();
        ui.colored_label(
            WARNING,
            format!("Over budget: model error relaxed to {pixels:.0} px"),
        )
        .on_hover_text("The models in this view would need more than --memory allows");
    }
    if rules.sliver_relaxation > 1.0 {
        ui.colored_label(WARNING, "Narrow tiles at the pole have less detail")
            .on_hover_text(
                "A mesh layer fixes the shape of the tiles, and near a pole they are very many",
            );
    }
}

pub fn statistics(ui: &mut Ui, params: &mut UiParams) {
    let globe = &params.globe;
    let history = &params.history;
    let models = globe.streamer.models().selection();
    let settle_time = match globe.streamer.status().settle_time {
        Some(Duration::ZERO) => "no wait".into(),
        Some(time) => format!("{:.2} s", time.as_secs_f64()),
        None => "…".into(),
    };
    let rows = [
        (
            "Visited tiles",
            grouped(globe.selection().visited),
            "Tiles that the traversal tested, parents included",
        ),
        (
            "Triangles",
            grouped(globe.selection().triangles),
            "Triangles of ground in the drawn tiles, without their skirts",
        ),
        (
            "Model triangles",
            grouped(models.triangles),
            "Triangles in the drawn tiles of models, with those of every instance",
        ),
        (
            "Model points",
            grouped(models.points),
            "Points in the drawn tiles of point clouds",
        ),
        (
            "Loading",
            grouped(globe.streamer.status().loading),
            "Tiles that this view is waiting for",
        ),
        (
            "Time to settle",
            settle_time,
            "The last wait for tiles: from when the view first lacked one until it had them all",
        ),
        (
            "Memory",
            format!(
                "{} of {} MiB",
                globe.streamer.bytes() >> 20,
                globe.streamer.tileset_options.memory >> 20
            ),
            "Held by tiles, GPU included; see --memory",
        ),
        (
            "Selection time",
            format!(
                "{:.0} µs",
                history.recent(|sample| Some(sample.select_micros))
            ),
            "One traversal from the roots, with every test",
        ),
        (
            "Frame time",
            format!("{:.1} ms", history.recent(|sample| sample.frame_millis)),
            "While moving. At rest nothing is redrawn",
        ),
    ];
    for (name, value, tooltip) in rows {
        figure(ui, None, name, value, tooltip);
    }
}
