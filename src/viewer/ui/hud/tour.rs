//! A stop of the tour: its caption, and what each mode draws there.

use bevy_egui::egui::{self, Color32, RichText, Ui, Vec2};

use crate::{
    navigation::TOUR,
    quadtree::{Culling, Estimate, Verdict},
    viewer::{
        input::actions::{Action, Touring},
        palette,
        ui::{panels::counts::capitalised, params::UiParams, widgets::cards},
    },
};

const BAR_HEIGHT: f32 = 5.0;
const OTHER_MODES: Color32 = Color32::from_gray(120);

fn mode_column(ui: &mut Ui, mode: Culling, estimate: &Estimate, max: usize, is_chosen: bool) {
    let count = estimate.drawn.len();
    let about = if estimate.is_exact { "" } else { "~" };
    ui.spacing_mut().item_spacing.y = 1.0;
    cards::caption(ui, &capitalised(mode));
    ui.label(
        RichText::new(format!("{about}{}", cards::grouped(count)))
            .size(16.0)
            .strong(),
    );
    let length = ui.available_width() * count as f32 / max.max(1) as f32;
    let (bar, _) =
        ui.allocate_exact_size(Vec2::new(length.max(1.0), BAR_HEIGHT), egui::Sense::hover());
    let colour = if is_chosen {
        palette::for_egui(palette::of(Verdict::Drawn))
    } else {
        OTHER_MODES
    };
    ui.painter().rect_filled(bar, 1.0, colour);
}

fn modes(ui: &mut Ui, params: &UiParams) {
    let mut modes: Vec<_> = params.lab.modes.iter().collect();
    modes.sort_by_key(|(mode, _)| *mode as u8);
    let Some(max) = modes.iter().map(|(_, estimate)| estimate.drawn.len()).max() else {
        return;
    };
    ui.separator();
    ui.weak("Tiles that each mode draws here; ~ marks an estimate");
    ui.columns(modes.len(), |columns| {
        for (ui, (mode, estimate)) in columns.iter_mut().zip(modes) {
            mode_column(ui, *mode, estimate, max, *mode == params.globe.culling());
        }
    });
}

pub fn show(
    ui: &mut Ui,
    params: &mut UiParams,
    Touring {
        stop, is_paused, ..
    }: Touring,
) {
    ui.horizontal(|ui| {
        cards::title(ui, TOUR[stop].name);
        ui.weak(format!("{} of {}", stop + 1, TOUR.len()));
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            params.button(ui, "End tour", "Stay here (T or Esc)", Action::ToggleTour);
            params.button(ui, "Next", "Fly on to the next stop", Action::NextTourStop);
            let pause = if is_paused { "Resume" } else { "Pause" };
            params.button(
                ui,
                pause,
                "Stay at each stop until Next is pressed",
                Action::ToggleTourPause,
            );
            ui.add_enabled_ui(stop > 0, |ui| {
                params.button(
                    ui,
                    "Back",
                    "Fly to the stop before",
                    Action::PreviousTourStop,
                )
            });
        });
    });
    ui.label(TOUR[stop].caption);
    modes(ui, params);
}
