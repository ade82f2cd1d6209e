//! What the colours of the heights and slopes layers stand for.

use bevy_egui::egui::{Align2, Context, Ui, Vec2};

use crate::{
    layer::Derived,
    viewer::{
        palette::{HEIGHT_RAMP, Rgb, SLOPE_CLASSES},
        ui::{params::UiParams, widgets::cards},
    },
};

fn column(ui: &mut Ui, heading: &str, stops: &[(f32, Rgb)], label: impl Fn(f32) -> String) {
    ui.vertical(|ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        ui.strong(heading);
        for (value, colour) in stops.iter().rev() {
            ui.horizontal(|ui| {
                cards::swatch(ui, *colour);
                ui.label(label(*value));
            });
        }
    });
}

pub fn show(context: &Context, params: &UiParams) {
    let is_shown = |kind| params.globe.streamer.stack().opacity_of(kind) > 0.0;
    if !is_shown(Derived::Heights) && !is_shown(Derived::Slopes) {
        return;
    }
    cards::card(context, "legend", Align2::RIGHT_CENTER, Vec2::ZERO, |ui| {
        ui.style_mut().wrap_mode = Some(bevy_egui::egui::TextWrapMode::Extend);
        ui.horizontal_top(|ui| {
            if is_shown(Derived::Heights) {
                column(ui, "Above sea", &HEIGHT_RAMP, |metres| {
                    params.panels.units.height(metres.into())
                });
            }
            if is_shown(Derived::Slopes) {
                column(ui, "Slope", &SLOPE_CLASSES, |degrees| {
                    format!("from {degrees}°")
                });
            }
        });
    });
}
