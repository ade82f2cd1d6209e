//! Where to begin: the tour, and the mountains that are built in.

use bevy_egui::egui::{self, Context, RichText, Ui};

use crate::{
    navigation::SIGHTS,
    viewer::{
        input::actions::Action,
        ui::{params::UiParams, widgets::cards},
    },
};

const WIDTH: f32 = 400.0;

pub fn sights(ui: &mut Ui, params: &mut UiParams) {
    ui.horizontal_wrapped(|ui| {
        for sight in SIGHTS {
            params.button(ui, sight.name, "Fly there", Action::FlyTo(sight.pose));
        }
    });
}

/// Shows the welcome card. Using any of its buttons closes it.
pub fn show(context: &Context, params: &mut UiParams, lift: f32) {
    cards::bottom_card(context, "welcome", WIDTH, lift, |ui| {
        ui.spacing_mut().item_spacing.y = 7.0;
        if cards::closable_heading(ui, "Welcome to horizon-globe") {
            params.panels.end_welcome();
        }
        ui.label(
            "It draws only the ground that can be seen, and shows what it leaves out. Drag to \
             move, scroll to zoom, and hold Ctrl to tilt.",
        );
        let tour = egui::Button::new(RichText::new("Take the tour").strong()).fill(cards::ACCENT);
        if ui.add_sized([WIDTH, 28.0], tour).clicked() {
            params.send(Action::ToggleTour);
        }
        cards::caption(ui, "Or fly to real mountains");
        sights(ui, params);
    });
}
