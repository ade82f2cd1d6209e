//! The source picker.

use bevy_egui::egui::{self, Ui};
use clap::ValueEnum;

use super::Desk;
use crate::{
    format::raster::Encoding,
    io::without_secrets,
    source::presets::{ONLINE, PRESETS},
    terrain::{Datum, Role, Sources},
};

/// The addresses being typed, for terrain and for imagery.
#[derive(Default)]
pub struct Drafts([String; 2]);

fn open(desk: &mut Desk, sources: Sources) {
    desk.board.open(sources, true);
    desk.pace.keep_going();
}

/// Switches between the embedded Earth and the keyless online one.
pub fn online_button(ui: &mut Ui, desk: &mut Desk) {
    let online = Sources::default()
        .with(Role::Terrain, ONLINE[0])
        .with(Role::Imagery, ONLINE[1]);
    let (label, tooltip, sources) = match desk.globe.sources == online {
        true => (
            "Go offline",
            "Back to the Earth that is built in",
            Sources::default(),
        ),
        false => (
            "Go online",
            "Download high-resolution terrain from Mapterhorn and Sentinel-2 imagery from EOX. No key is needed",
            online,
        ),
    };
    if ui.button(label).on_hover_text(tooltip).clicked() {
        open(desk, sources);
    }
}

fn layer(ui: &mut Ui, desk: &mut Desk, role: Role, built_in: &[&'static str]) {
    let (present, mut chosen) = (without_secrets(desk.globe.sources.of(role)), None);
    let presets = PRESETS
        .iter()
        .filter(|preset| preset.is_terrain == (role == Role::Terrain))
        .map(|preset| (preset.name, " (online)"));
    // The end of an address says most about it.
    let surplus = present.chars().count().saturating_sub(24);
    let ending: String = (surplus > 0)
        .then_some('…')
        .into_iter()
        .chain(present.chars().skip(surplus))
        .collect();
    let picker = egui::ComboBox::from_label(format!("{role:?}"))
        .width(190.0)
        .selected_text(ending)
        .show_ui(ui, |ui| {
            for (name, remark) in built_in.iter().map(|name| (*name, "")).chain(presets) {
                if ui
                    .selectable_label(present == name, format!("{name}{remark}"))
                    .clicked()
                {
                    chosen = Some(name.to_owned());
                }
            }
        });
    picker
        .response
        .on_hover_text("A built-in layer or a public service");
    ui.horizontal(|ui| {
        let draft = &mut desk.panels.drafts.0[role as usize];
        let field = ui.add(
            egui::TextEdit::singleline(draft)
                .hint_text("URL, path or ion:ID")
                .desired_width(190.0),
        );
        let is_entered =
            field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
        field.on_hover_text("A manifest, a {z}/{x}/{y} template, a folder or an archive");
        if (ui
            .button("Open")
            .on_hover_text("Use this address")
            .clicked()
            || is_entered)
            && !draft.trim().is_empty()
        {
            chosen = Some(draft.clone());
        }
    });
    if let Some(source) = chosen {
        open(desk, desk.globe.sources.clone().with(role, &source));
    }
}

fn choice<T: Copy + PartialEq>(
    ui: &mut Ui,
    label: &str,
    tooltip: &str,
    value: &mut T,
    options: &[(T, String)],
) {
    let shown = options
        .iter()
        .find(|(option, _)| option == value)
        .map_or("", |(_, name)| name);
    let picker = egui::ComboBox::from_label(label)
        .width(110.0)
        .selected_text(shown)
        .show_ui(ui, |ui| {
            options
                .iter()
                .for_each(|(option, name)| _ = ui.selectable_value(value, *option, name));
        });
    picker.response.on_hover_text(tooltip);
}

pub fn show(ui: &mut Ui, desk: &mut Desk) {
    layer(
        ui,
        desk,
        Role::Terrain,
        &["embedded", "embedded-seabed", "ellipsoid"],
    );
    let mut sources = desk.globe.sources.clone();
    let datums: Vec<_> = Datum::value_variants()
        .iter()
        .map(|datum| (*datum, format!("{datum:?}").to_lowercase()))
        .collect();
    choice(
        ui,
        "Datum",
        "What the terrain's heights are measured from",
        &mut sources.datum,
        &datums,
    );
    let named = Encoding::value_variants()
        .iter()
        .map(|encoding| (Some(*encoding), encoding.name().into()));
    let encodings: Vec<_> = [(None, "auto".into())].into_iter().chain(named).collect();
    choice(
        ui,
        "Encoding",
        "How terrain pictures encode heights",
        &mut sources.encoding,
        &encodings,
    );
    if sources != desk.globe.sources {
        open(desk, sources);
    }
    ui.add_space(4.0);
    layer(ui, desk, Role::Imagery, &["embedded", "none"]);
    ui.weak("You can also drop a file or folder on the window.");
}
