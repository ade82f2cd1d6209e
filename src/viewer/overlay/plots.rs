//! Plots of recent frames, the table by level, and export.

use std::collections::BTreeMap;

use bevy_egui::egui::{self, Color32, RichText, Ui};
use egui_plot::{AxisHints, Line, Plot};

use super::desk::Desk;
use crate::{
    quadtree::{Counts, Verdict},
    viewer::{capture, lab::history::Sample, palette},
};

fn plot(ui: &mut Ui, title: &str, lines: Vec<Line>) {
    ui.weak(title);
    let plot = Plot::new(title)
        .height(78.0)
        .include_y(0.0)
        .show_axes([false, true])
        .show_grid([false, true])
        .grid_spacing(4.0..=60.0)
        .custom_y_axes(vec![
            AxisHints::new_y()
                .min_thickness(32.0)
                .label_spacing(10.0..=14.0),
        ]);
    plot.allow_drag(false)
        .allow_zoom(false)
        .allow_scroll(false)
        .allow_boxed_zoom(false)
        .show(ui, |plot| {
            lines.into_iter().for_each(|line| plot.line(line));
        });
}

fn by_level(ui: &mut Ui, desk: &Desk) {
    let mut levels = BTreeMap::<u8, Counts>::new();
    desk.globe
        .selection()
        .stops
        .iter()
        .for_each(|stop| levels.entry(stop.id.level).or_default().add(stop.verdict));
    egui::Grid::new("levels")
        .striped(true)
        .min_col_width(46.0)
        .min_row_height(14.0)
        .show(ui, |ui| {
            ui.weak("Level");
            for verdict in Verdict::ALL {
                ui.label(RichText::new(format!("{verdict:?}")).color(
                    palette::for_egui(palette::of(verdict)).lerp_to_gamma(Color32::WHITE, 0.3),
                ));
            }
            ui.end_row();
            for (level, counts) in levels {
                ui.weak(level.to_string());
                Verdict::ALL
                    .into_iter()
                    .for_each(|verdict| _ = ui.label(counts.of(verdict).to_string()));
                ui.end_row();
            }
        });
}

pub fn show(ui: &mut Ui, desk: &mut Desk) {
    let line = |name: &str, colour: Color32, figure: &dyn Fn(&Sample) -> f64| {
        Line::new(
            name,
            desk.history
                .samples
                .iter()
                .map(|sample| [sample.seconds, figure(sample)])
                .collect::<Vec<_>>(),
        )
        .color(colour)
    };
    let count = |verdict| {
        line(
            palette::name(verdict),
            palette::for_egui(palette::of(verdict)),
            &|sample| sample.counts.of(verdict) as f64,
        )
    };
    plot(ui, "Tiles", Verdict::ALL.map(count).into());
    plot(
        ui,
        "Selection time, µs",
        vec![line("Selection", Color32::LIGHT_GRAY, &|sample| {
            sample.select_micros.into()
        })],
    );
    if ui
        .button("Export CSV")
        .on_hover_text("Save the plotted samples to your documents folder")
        .clicked()
    {
        let path = capture::new_file("csv");
        let saved = std::fs::write(&path, desk.history.to_csv())
            .map(|()| format!("Saved {}", path.display()));
        desk.notices.write(
            saved
                .map_err(|cause| format!("Cannot write {}: {cause}", path.display()))
                .into(),
        );
    }
    by_level(ui, desk);
}
