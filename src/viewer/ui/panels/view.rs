//! Detail, exaggeration and light.

use std::ops::RangeInclusive;

use bevy_egui::egui::{Slider, SliderClamping, Ui};

use super::lab;
use crate::{
    navigation::DebugDrawing, stream::TilesetOptions, time::Moment, viewer::ui::params::UiParams,
};

/// In seconds.
const MINUTE: i64 = 60;
const DAY: i64 = 86_400;
const DAYS_IN_YEAR: i64 = 365;
/// The sliders' ranges. Values outside them may be typed.
const SCREEN_ERRORS: RangeInclusive<f64> = 0.5..=32.0;
const MODEL_ERRORS: RangeInclusive<f64> = 1.0..=64.0;
const EXAGGERATIONS: RangeInclusive<f64> = 0.25..=20.0;
const SLIDER_WIDTH: f32 = 120.0;

fn sun_sliders(ui: &mut Ui, time: &mut Moment) {
    let year = jiff::Timestamp::from_second(time.0).map_or(1970, |time| {
        jiff::tz::TimeZone::UTC.to_datetime(time).year()
    });
    let new_year = Moment::parse(&format!("{year:04}-01-01")).map_or(time.0, |start| start.0);
    let mut day = (time.0 - new_year) / DAY;
    let mut minute = time.0.rem_euclid(DAY) / MINUTE;
    let date = ui
        .add(
            Slider::new(&mut day, 0..=DAYS_IN_YEAR - 1)
                .clamping(SliderClamping::Edits)
                .show_value(false)
                .text("Date"),
        )
        .on_hover_text("The day of the year");
    let hour = ui
        .add(
            Slider::new(&mut minute, 0..=DAY / MINUTE - 1)
                .show_value(false)
                .text("Time"),
        )
        .on_hover_text("The time of day, UTC");
    if date.changed() || hour.changed() {
        *time = Moment(new_year + day * DAY + minute * MINUTE);
    }
    ui.horizontal(|ui| {
        ui.label(format!("{} UTC", time.to_string().replace('T', " ")));
        if ui
            .button("Now")
            .on_hover_text("Put the sun where it is at this moment")
            .clicked()
        {
            *time = Moment::now();
        }
    });
}

fn logarithmic<'a>(value: &'a mut f64, range: RangeInclusive<f64>, name: &str) -> Slider<'a> {
    Slider::new(value, range)
        .logarithmic(true)
        .clamping(SliderClamping::Edits)
        .max_decimals(2)
        .text(name)
}

fn detail(ui: &mut Ui, tileset_options: &mut TilesetOptions) {
    let error = logarithmic(
        &mut tileset_options.max_screen_error,
        SCREEN_ERRORS,
        "Screen error",
    );
    let tooltip =
        "The pixels of error allowed before a tile is refined. Less is sharper and slower";
    ui.add(error).on_hover_text(tooltip);
    let model_error = logarithmic(
        &mut tileset_options.max_model_error,
        MODEL_ERRORS,
        "Model error",
    );
    ui.add(model_error)
        .on_hover_text("The same for models, as CesiumJS measures it");
    let exaggeration = logarithmic(
        &mut tileset_options.exaggeration,
        EXAGGERATIONS,
        "Exaggeration",
    );
    ui.add(exaggeration)
        .on_hover_text("Multiplies every height");
}

/// `time` is `None` for the fixed light.
fn light(ui: &mut Ui, time: &mut Option<Moment>) {
    ui.horizontal(|ui| {
        let fixed = ui
            .radio(time.is_none(), "Fixed light")
            .on_hover_text("Always from the left, so that relief shows everywhere");
        if fixed.clicked() {
            *time = None;
        }
        let real = ui
            .radio(time.is_some(), "Sunlight")
            .on_hover_text("The real sun, at a date and time");
        if real.clicked() {
            time.get_or_insert_with(Moment::now);
        }
    });
    if let Some(time) = time {
        sun_sliders(ui, time);
    }
}

pub fn show(ui: &mut Ui, params: &mut UiParams) {
    lab::aid_switch(ui, params, DebugDrawing::Labels);
    let before = (params.globe.streamer.tileset_options, params.sun.0);
    ui.spacing_mut().slider_width = SLIDER_WIDTH;
    detail(ui, &mut params.globe.streamer.tileset_options);
    light(ui, &mut params.sun.0);
    if before != (params.globe.streamer.tileset_options, params.sun.0) {
        params.pacing.keep_going();
    }
}
