//! The overlay's look, and small pieces that several panels use.

use bevy_egui::{
    EguiContexts,
    egui::{self, Align2, Color32, Context, Ui, Vec2},
};

use crate::viewer::palette::{self, Rgb};

pub const WARNING: Color32 = Color32::from_rgb(255, 200, 110);
const MARGIN: f32 = 10.0;

pub fn set_style(mut contexts: EguiContexts) {
    let Ok(context) = contexts.ctx_mut() else {
        return;
    };
    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        let visuals = &mut style.visuals;
        visuals.window_fill = Color32::from_rgba_unmultiplied(16, 20, 28, 251);
        visuals.window_stroke = egui::Stroke::new(1.0, Color32::from_white_alpha(14));
        visuals.window_shadow = egui::Shadow::NONE;
        visuals.weak_text_color = Some(Color32::from_gray(150));
        visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(205);
        visuals.widgets.inactive.fg_stroke.color = Color32::from_gray(215);
        visuals.widgets.inactive.weak_bg_fill = Color32::from_rgb(44, 51, 64);
        visuals.widgets.inactive.bg_fill = Color32::from_rgb(52, 60, 75);
        // A blinking cursor would keep the window redrawing.
        visuals.text_cursor.blink = false;
        style.interaction.selectable_labels = false;
        // A floating bar would lie over the buttons at the right.
        style.spacing.scroll = egui::style::ScrollStyle::solid();
        style.spacing.item_spacing = Vec2::new(6.0, 4.0);
    });
}

/// A floating box, held `inset` further in than the usual margin from a corner or an edge.
pub fn card(
    context: &Context,
    name: &str,
    anchor: Align2,
    inset: Vec2,
    contents: impl FnOnce(&mut Ui),
) {
    let area = egui::Area::new(egui::Id::new(name))
        .anchor(anchor, -anchor.to_sign() * (inset + Vec2::splat(MARGIN)))
        .fade_in(false);
    area.show(context, |ui| {
        egui::Frame::window(ui.style())
            .inner_margin(9)
            .show(ui, contents)
    });
}

pub fn swatch(ui: &mut Ui, colour: Rgb) {
    let (rect, _) = ui.allocate_exact_size(Vec2::splat(10.0), egui::Sense::hover());
    ui.painter()
        .rect_filled(rect, 2.0, palette::for_egui(colour));
}

/// A name on the left and a value on the right.
pub fn figure(
    ui: &mut Ui,
    colour: Option<Rgb>,
    name: &str,
    value: impl Into<egui::WidgetText>,
    tooltip: &str,
) {
    let row = ui.horizontal(|ui| {
        colour.into_iter().for_each(|colour| swatch(ui, colour));
        ui.label(name);
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            ui.label(value)
        });
    });
    row.response.on_hover_text(tooltip);
}

/// A heading with a button that closes its card. Returns whether that was clicked.
pub fn closable_heading(ui: &mut Ui, title: &str) -> bool {
    let row = ui.horizontal(|ui| {
        ui.strong(title);
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            ui.small_button("×").on_hover_text("Close (Esc)").clicked()
        })
    });
    row.inner.inner
}

pub fn grouped(number: usize) -> String {
    let digits = number.to_string();
    let is_break = |at: usize| at > 0 && (digits.len() - at).is_multiple_of(3);
    digits
        .char_indices()
        .flat_map(|(at, digit)| is_break(at).then_some(',').into_iter().chain([digit]))
        .collect()
}

pub fn length(metres: f64) -> String {
    let sign = if metres <= -0.5 { "-" } else { "" };
    match metres.abs() {
        size if size < 10_000.0 => format!("{sign}{} m", grouped(size.round() as usize)),
        size if size < 100_000.0 => format!("{sign}{:.1} km", size / 1000.0).replace(".0 ", " "),
        size => format!("{sign}{} km", grouped((size / 1000.0).round() as usize)),
    }
}
