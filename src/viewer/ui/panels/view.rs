//! Detail, exaggeration, light and units.

use std::ops::RangeInclusive;

use bevy_egui::egui::{Slider, SliderClamping, Ui};

use super::lab;
use crate::{
    navigation::DebugDrawing,
    stream::TilesetOptions,
    viewer::{
        ui::{params::UiParams, widgets::cards},
        units::Units,
    },
};

/// The sliders' ranges. Values outside them may be typed.
const SCREEN_ERRORS: RangeInclusive<f64> = 0.5..=32.0;
const MODEL_ERRORS: RangeInclusive<f64> = 1.0..=64.0;
const EXAGGERATIONS: RangeInclusive<f64> = 0.25..=20.0;
const SLIDER_WIDTH: f32 = 120.0;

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

fn light(ui: &mut Ui, is_sunlit: &mut bool) {
    ui.horizontal(|ui| {
        ui.radio_value(is_sunlit, false, "Fixed light")
            .on_hover_text("Always from the left, so that relief shows everywhere");
        ui.radio_value(is_sunlit, true, "Sunlight")
            .on_hover_text("The real sun, at the time on the timeline");
    });
}

fn unit_switch(ui: &mut Ui, units: &mut Units) {
    ui.horizontal(|ui| {
        for (choice, name) in [
            (Units::Metric, "Metres"),
            (Units::Imperial, "Feet and miles"),
        ] {
            cards::log_position(name, &ui.radio_value(units, choice, name));
        }
    });
}

pub fn show(ui: &mut Ui, params: &mut UiParams) {
    lab::aid_switch(ui, params, DebugDrawing::Labels);
    let before = (
        params.globe.streamer.tileset_options,
        params.clock.is_sunlit,
    );
    ui.spacing_mut().slider_width = SLIDER_WIDTH;
    detail(ui, &mut params.globe.streamer.tileset_options);
    light(ui, &mut params.clock.is_sunlit);
    unit_switch(ui, &mut params.panels.units);
    if before
        != (
            params.globe.streamer.tileset_options,
            params.clock.is_sunlit,
        )
    {
        params.pacing.keep_going();
    }
}
