//! Plots of recent frames, the table by level, and export.

use std::collections::BTreeMap;

use bevy_egui::egui::{self, Color32, RichText, Ui};
use egui_plot::{AxisHints, GridInput, GridMark, Line, Plot, PlotBounds};

use crate::{
    quadtree::{Counts, Verdict},
    viewer::{
        app::capture,
        palette,
        tools::lab::history::{History, Sample},
        ui::{
            params::UiParams,
            widgets::{
                cards::{self, grouped},
                round::{self, ONE_TWO_FIVE},
            },
        },
        units::Units,
    },
};

/// The least of 2, 4, 6, 10, 20 and so on that is over `highest`, so that its half is a round number too.
fn axis_top(highest: f64) -> f64 {
    const LEADING: [f64; 4] = [1.0, 2.0, 4.0, 6.0];
    let highest = highest.max(1.0);
    let mut tops = round::numbers_near(highest, &LEADING);
    tops.find(|top| *top > highest).unwrap_or(highest)
}

struct Series {
    name: &'static str,
    colour: Color32,
    /// Seconds before now, which are negative, and the figure then.
    points: Vec<[f64; 2]>,
}

impl Series {
    fn new(
        name: &'static str,
        colour: Color32,
        history: &History,
        figure: impl Fn(&Sample) -> f64,
    ) -> Self {
        let now = history.samples.back().map_or(0.0, |last| last.seconds);
        let point = |sample: &Sample| [sample.seconds - now, figure(sample)];
        Self {
            name,
            colour,
            points: history.samples.iter().map(point).collect(),
        }
    }
}

/// Three marks, at both ends and in the middle, whatever the plot's size.
fn marks_up_to(end: f64) -> impl Fn(GridInput) -> Vec<GridMark> {
    let step_size = end.abs() / 2.0;
    move |_| {
        [0.0, end / 2.0, end]
            .map(|value| GridMark { value, step_size })
            .into()
    }
}

fn plot(ui: &mut Ui, title: &str, all: Vec<Series>) {
    const HEIGHT: f32 = 96.0;
    /// The share of each axis that is added at its ends, to make room for their labels.
    const MARGIN: f64 = 0.12;
    let points = || all.iter().flat_map(|series| &series.points);
    let top = axis_top(points().map(|[_, figure]| *figure).fold(0.0, f64::max));
    let seconds = axis_top(points().map(|[time, _]| -time).fold(0.0, f64::max));
    let spacing = 8.0..=10.0;
    let time_axis = AxisHints::new_x().formatter(|mark, _| format!("{} s", mark.value + 0.0));
    let figure_axis = AxisHints::new_y().formatter(|mark, _| grouped(mark.value as usize));
    cards::caption(ui, title);
    let plot = Plot::new(title)
        .height(HEIGHT)
        .sense(egui::Sense::hover())
        .allow_zoom(false)
        .allow_scroll(false)
        .x_grid_spacer(marks_up_to(-seconds))
        .y_grid_spacer(marks_up_to(top))
        .custom_x_axes(vec![time_axis.label_spacing(spacing.clone())])
        .custom_y_axes(vec![figure_axis.label_spacing(spacing).min_thickness(38.0)]);
    plot.show(ui, |plot| {
        let min = [-seconds * (1.0 + MARGIN / 2.0), -top * MARGIN];
        let max = [seconds * MARGIN / 2.0, top * (1.0 + MARGIN)];
        plot.set_plot_bounds(PlotBounds::from_min_max(min, max));
        for series in all {
            plot.line(Line::new(series.name, series.points).color(series.colour));
        }
    });
}

/// From two to six round heights within a range. Powers of ten alone may give none.
fn height_marks(lowest: f64, highest: f64) -> Vec<GridMark> {
    const MAX_STEPS: u8 = 5;
    let min_step = (highest - lowest) / f64::from(MAX_STEPS);
    let mut round_steps = round::numbers_near(min_step, &ONE_TWO_FIVE);
    let Some(step_size) = round_steps.find(|step| *step >= min_step) else {
        return Vec::new();
    };
    let first = (lowest / step_size).ceil();
    (0..=MAX_STEPS)
        .map(|index| (first + f64::from(index)) * step_size)
        .take_while(|value| *value <= highest)
        .map(|value| GridMark { value, step_size })
        .collect()
}

/// A point of a profile, from metres along it and metres up.
pub fn profile_point(units: Units, distance: f64, height: f64) -> [f64; 2] {
    [
        distance / units.long().metres,
        height / units.short().metres,
    ]
}

/// The ground of a profile, filled down to its lowest point. Of many points, the highest in each short run is kept.
pub fn ground_line(name: &str, points: &[[f64; 2]]) -> Line<'static> {
    const MAX_POINTS: usize = 800;
    const COLOUR: Color32 = Color32::from_gray(170);
    let lowest = points
        .iter()
        .map(|[_, height]| *height)
        .fold(f64::MAX, f64::min);
    let runs = points.chunks(points.len().div_ceil(MAX_POINTS).max(1));
    let highest = runs.filter_map(|run| run.iter().copied().max_by(|a, b| a[1].total_cmp(&b[1])));
    Line::new(name, highest.collect::<Vec<_>>())
        .color(COLOUR)
        .fill(lowest as f32)
}

/// Styles a plot as a fixed profile, of points from [`profile_point`].
pub fn profile(plot: Plot, units: Units) -> Plot {
    const HEIGHT: f32 = 110.0;
    let distance_axis = AxisHints::new_x()
        .formatter(move |mark, _| format!("{} {}", mark.value as f32, units.long().symbol));
    let height_axis = AxisHints::new_y()
        .formatter(move |mark, _| format!("{} {}", mark.value as f32, units.short().symbol));
    plot.height(HEIGHT)
        .allow_drag(false)
        .allow_zoom(false)
        .allow_scroll(false)
        .allow_boxed_zoom(false)
        .show_y(false)
        .grid_spacing(6.0..=150.0)
        .y_grid_spacer(|GridInput { bounds, .. }| height_marks(bounds.0, bounds.1))
        .custom_x_axes(vec![distance_axis.label_spacing(34.0..=36.0)])
        .custom_y_axes(vec![
            height_axis.label_spacing(10.0..=12.0).min_thickness(52.0),
        ])
}

fn by_level(ui: &mut Ui, params: &UiParams) {
    let mut levels = BTreeMap::<u8, Counts>::new();
    for stop in &params.globe.selection().stops {
        levels.entry(stop.id.level).or_default().add(stop.verdict);
    }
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
                for verdict in Verdict::ALL {
                    ui.label(counts.of(verdict).to_string());
                }
                ui.end_row();
            }
        });
}

pub fn show(ui: &mut Ui, params: &mut UiParams) {
    let count = |verdict| {
        let colour = palette::for_egui(palette::of(verdict));
        Series::new(palette::name(verdict), colour, &params.history, |sample| {
            sample.counts.of(verdict) as f64
        })
    };
    plot(ui, "Tiles", Verdict::ALL.map(count).into());
    let micros = Series::new(
        "Selection",
        Color32::LIGHT_GRAY,
        &params.history,
        |sample| sample.select_micros.into(),
    );
    plot(ui, "Selection, microseconds", vec![micros]);
    if ui
        .button("Export CSV")
        .on_hover_text("Save the plotted samples to your documents folder")
        .clicked()
    {
        params.notices.write(capture::save_new("csv", |path| {
            crate::io::output::write_file(path, params.history.to_csv().as_bytes())
        }));
    }
    by_level(ui, params);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn heights(lowest: f64, highest: f64) -> Vec<f64> {
        let marks = height_marks(lowest, highest);
        marks.iter().map(|mark| mark.value).collect()
    }

    #[test]
    fn an_axis_ends_above_its_figures_at_a_number_with_a_round_half() {
        let tops = [0.0, 1.0, 2.0, 59.0, 60.0, 100.0].map(axis_top);
        assert_eq!(tops, [2.0, 2.0, 4.0, 60.0, 100.0, 200.0]);
    }

    #[test]
    fn a_profile_has_round_heights_whatever_its_range() {
        assert_eq!(heights(612.0, 688.0), [620.0, 640.0, 660.0, 680.0]);
        assert_eq!(heights(550.0, 2350.0), [1000.0, 1500.0, 2000.0]);
        assert_eq!(heights(-1.5, 2.5), [-1.0, 0.0, 1.0, 2.0]);
        assert!(heights(7.0, 7.0).is_empty());
    }
}
