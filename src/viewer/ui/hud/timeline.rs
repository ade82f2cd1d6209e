//! The clock's controls: play, speed, the scrubber, the date and now.

use std::ops::RangeInclusive;

use bevy_egui::egui::{self, Slider, SliderClamping, Ui};

use crate::{
    time::{Clock, DAY, Moment, parse_time, readable_time},
    viewer::ui::{params::UiParams, widgets::cards},
};

const SPEEDS: [f64; 8] = [-60.0, 1.0, 10.0, 30.0, 60.0, 300.0, 1200.0, 7200.0];

/// Whether anything on view depends on the time.
pub fn is_needed(params: &UiParams) -> bool {
    params.clock.is_sunlit
        || params.clock.is_playing
        || params.motion.standing.is_some()
        || !params.moving.fleet.objects.is_empty()
}

/// The times that the scrubber spans: the tracks', if the clock is among them, or else the day's.
fn span(params: &UiParams) -> RangeInclusive<f64> {
    let time = params.clock.time;
    let midnight = (time / DAY).floor() * DAY;
    let of_tracks = params
        .moving
        .fleet
        .track_times()
        .filter(|times| times.contains(&time));
    of_tracks.unwrap_or(midnight..=midnight + DAY - 1.0)
}

fn controls(ui: &mut Ui, clock: &mut Clock) {
    let play = ui.button(if clock.is_playing { "Pause" } else { "Play" });
    cards::log_position("Play", &play);
    clock.is_playing ^= play.clicked();
    egui::ComboBox::from_id_salt("speed")
        .width(58.0)
        .selected_text(format!("×{:.0}", clock.speed))
        .show_ui(ui, |ui| {
            for speed in SPEEDS {
                ui.selectable_value(&mut clock.speed, speed, format!("×{speed}"));
            }
        });
    // Dragging the date moves it by whole days, which shows the seasons.
    let mut days = (clock.time / DAY).floor();
    let time_of_day = clock.time - days * DAY;
    let date = egui::DragValue::new(&mut days)
        .speed(0.5)
        .range(-25_567.0..=84_005.0)
        .update_while_editing(false)
        .custom_formatter(|days, _| readable_time(days.floor() * DAY)[..10].into())
        .custom_parser(|text| Some((parse_time(text)? / DAY).floor()));
    if ui
        .add(date)
        .on_hover_text("Drag, or click and type a date")
        .changed()
    {
        clock.time = days.floor() * DAY + time_of_day;
    }
    ui.label(format!("{} UTC", &readable_time(clock.time)[11..]));
    if ui.button("Now").clicked() {
        clock.time = Moment::now().0 as f64;
    }
    ui.checkbox(&mut clock.is_sunlit, "Sun")
        .on_hover_text("Light by the sun at this time");
}

fn old_elements(ui: &mut Ui, params: &mut UiParams) {
    let fleet = &params.moving.fleet;
    // A large catalogue always has a few old sets. Each one's card says so.
    if fleet.epochs.are_mostly_stale_at(params.clock.time)
        && let Some(warning) = fleet.epochs.warning_at(params.clock.time)
    {
        ui.colored_label(cards::WARNING, format!("Warning: {warning}."));
        if ui.button("Set the clock to their date").clicked()
            && let Some(epoch) = fleet.layers.iter().rev().find_map(|layer| layer.epoch())
        {
            params.clock.time = epoch;
        }
    }
}

pub fn show(ui: &mut Ui, params: &mut UiParams) {
    let before = params.clock.0;
    old_elements(ui, params);
    let span = span(params);
    ui.horizontal(|ui| controls(ui, &mut params.clock));
    ui.scope(|ui| {
        ui.spacing_mut().slider_width = ui.available_width();
        let scrubber = Slider::new(&mut params.clock.time, span)
            .show_value(false)
            .smart_aim(false);
        ui.add(scrubber.clamping(SliderClamping::Never));
    });
    if params.clock.0 != before {
        params.pacing.keep_going();
    }
}
