//! A KML file's folders in the Layers panel, each with a switch.

use bevy_egui::egui::{self, Ui};

use crate::{
    layer::{LayerSpec, sources::features::Overlay},
    viewer::ui::widgets::cards::shortened,
};

const INDENT: f32 = 10.0;
const MAX_HEIGHT: f32 = 180.0;

fn lineage(overlay: &Overlay, folder: usize) -> impl Iterator<Item = usize> {
    overlay.document.lineage(Some(folder))
}

/// Shows or hides a folder, overriding the settings of its subfolders.
fn switch(overlay: &Overlay, folder: usize, is_shown: bool, spec: &mut LayerSpec) {
    let folders = &overlay.document.folders;
    for inner in
        (0..folders.len()).filter(|inner| lineage(overlay, *inner).any(|outer| outer == folder))
    {
        spec.read_options.folders.remove(&folders[inner].name);
    }
    spec.read_options
        .folders
        .insert(folders[folder].name.clone(), is_shown);
}

pub fn show(ui: &mut Ui, overlay: &Overlay, spec: &mut LayerSpec) {
    let folders = &overlay.document.folders;
    if folders.is_empty() {
        return;
    }
    ui.collapsing(format!("Folders ({})", folders.len()), |ui| {
        let list = egui::ScrollArea::both()
            .max_height(MAX_HEIGHT)
            .min_scrolled_height(MAX_HEIGHT);
        list.show_rows(
            ui,
            ui.spacing().interact_size.y,
            folders.len(),
            |ui, rows| {
                for folder in rows {
                    let mut is_shown = overlay.shown_folders[folder];
                    ui.horizontal(|ui| {
                        ui.add_space(INDENT * (lineage(overlay, folder).count() - 1) as f32);
                        if ui
                            .checkbox(&mut is_shown, shortened(&folders[folder].name))
                            .changed()
                        {
                            switch(overlay, folder, is_shown, spec);
                        }
                    });
                }
            },
        );
    });
}
