//! A list of things that can each be opened or removed.

use bevy_egui::egui::{Align, Layout, Ui};

use super::cards;

pub struct Row {
    pub number: u32,
    pub name: String,
    pub summary: String,
}

/// Each holds a row's number.
pub enum Click {
    Open(u32),
    Remove(u32),
}

/// `open` is the number of the row to highlight.
pub fn show(ui: &mut Ui, rows: impl Iterator<Item = Row>, open: Option<u32>) -> Option<Click> {
    let mut click = None;
    for Row {
        number,
        name,
        summary,
    } in rows
    {
        ui.horizontal(|ui| {
            let label = ui.selectable_label(open == Some(number), cards::ending(&name));
            cards::log_position(&name, &label);
            if label.clicked() {
                click = Some(Click::Open(number));
            }
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if ui.small_button("×").on_hover_text("Remove it").clicked() {
                    click = Some(Click::Remove(number));
                }
                ui.weak(summary);
            });
        });
    }
    click
}
