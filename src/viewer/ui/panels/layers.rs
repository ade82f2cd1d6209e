//! The Layers panel: adding layers, their order, their options and their state.

use bevy_egui::egui::{self, RichText, Ui};
use clap::ValueEnum;

use super::folders;
use crate::{
    format::raster::Encoding,
    io::{self, Location},
    layer::{
        Datum, LayerSpec, MAX_OFFSET, ModelPosition, Role, StackEntry, open::opener::BUILT_IN,
        presets::PRESETS, source::Origin,
    },
    viewer::{
        Layer, LayerState,
        layers::loader::DialogKind,
        ui::{
            params::UiParams,
            widgets::cards::{self, WARNING, ending},
        },
    },
};

const ADDRESS_WIDTH: f32 = 200.0;
const SMALL_TEXT: f32 = 11.0;

fn ready_made_menu(ui: &mut Ui, params: &mut UiParams) {
    let built_in = BUILT_IN
        .into_iter()
        .map(|(name, role)| (name, role, "built in"));
    let presets = PRESETS
        .iter()
        .map(|preset| (preset.name, preset.role, "online"));
    for (name, role, origin) in built_in.chain(presets) {
        if ui
            .button(format!("{name} ({}, {origin})", role.name()))
            .clicked()
        {
            params
                .loader
                .add(&mut params.globe, name.into(), Some(role));
        }
    }
}

fn add_buttons(ui: &mut Ui, params: &mut UiParams) {
    ui.horizontal(|ui| {
        let files = "Tracks, models, archives, rasters, manifests or a saved stack. You can also drop \
                     them on the window";
        if ui.button("Files…").on_hover_text(files).clicked() {
            params.loader.choose(DialogKind::Files);
        }
        if ui
            .button("Folder…")
            .on_hover_text("A folder of tiles or of rasters")
            .clicked()
        {
            params.loader.choose(DialogKind::Folder);
        }
        ui.menu_button("Presets", |ui| ready_made_menu(ui, params));
        let tooltip = "Save these layers, without keys or tokens, to a file that can be added \
                       again. If a new path ending in .json is typed below, it is saved there";
        if ui.button("Save…").on_hover_text(tooltip).clicked() {
            let typed = match Location::parse(params.panels.address.trim()) {
                Ok(Location::Local(path))
                    if path.extension().is_some_and(|ending| ending == "json")
                        && !path.exists() =>
                {
                    Some(path)
                }
                _ => None,
            };
            params.loader.save(&params.globe, typed);
        }
    });
    ui.horizontal(|ui| {
        let field =
            egui::TextEdit::singleline(&mut params.panels.address).hint_text("URL, path or ion:ID");
        let field = ui.add(field.desired_width(ADDRESS_WIDTH));
        let is_entered =
            field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
        field.on_hover_text(
            "Whatever the command line takes: a manifest, a {z}/{x}/{y} template, a file or a \
             folder",
        );
        let is_clicked = ui
            .button("Add")
            .on_hover_text("Put it on top of the other layers")
            .clicked();
        if (is_entered || is_clicked) && !params.panels.address.trim().is_empty() {
            let address = std::mem::take(&mut params.panels.address);
            params
                .loader
                .add(&mut params.globe, address.trim().into(), None);
        }
    });
}

fn small(ui: &mut Ui, text: RichText) {
    ui.add(egui::Label::new(text.size(SMALL_TEXT)).wrap());
}

fn choice<T: Copy + PartialEq>(
    ui: &mut Ui,
    label: &str,
    value: &mut T,
    options: &[(T, String)],
) -> egui::Response {
    let shown = options
        .iter()
        .find(|(option, _)| option == value)
        .map_or("", |(_, name)| name);
    let picker = egui::ComboBox::from_id_salt(label).selected_text(format!("{label}: {shown}"));
    let picker = picker.show_ui(ui, |ui| {
        for (option, name) in options {
            ui.selectable_value(value, *option, name);
        }
    });
    picker.response
}

fn terrain_options(ui: &mut Ui, spec: &mut LayerSpec) {
    let datums: Vec<_> = Datum::value_variants()
        .iter()
        .map(|datum| (*datum, datum.name()))
        .collect();
    let named = Encoding::value_variants()
        .iter()
        .map(|encoding| (Some(*encoding), encoding.name().into()));
    let encodings: Vec<_> = [(None, "auto".into())].into_iter().chain(named).collect();
    ui.horizontal_wrapped(|ui| {
        choice(ui, "Datum", &mut spec.datum, &datums)
            .on_hover_text("What its heights are measured from");
        choice(ui, "Encoding", &mut spec.read_options.encoding, &encodings)
            .on_hover_text("How its images encode heights");
    });
}

fn opacity_slider(ui: &mut Ui, params: &mut UiParams, layer: Layer, spec: &mut LayerSpec) {
    let dragged = params
        .panels
        .dragged_opacity
        .take_if(|(dragged, _)| *dragged == layer);
    let mut opacity = dragged.map_or(spec.opacity, |(_, opacity)| opacity);
    let slider = egui::Slider::new(&mut opacity, 0.0..=1.0)
        .clamping(egui::SliderClamping::Edits)
        .max_decimals(2);
    if ui.add(slider.text("Opacity")).dragged() {
        params.panels.dragged_opacity = Some((layer, opacity));
    } else {
        spec.opacity = opacity;
    }
}

fn model_options(ui: &mut Ui, params: &mut UiParams, entry: &StackEntry, spec: &mut LayerSpec) {
    let offset = &mut spec.read_options.offset;
    let fit = params.ground_fits.of(entry.id);
    if let Some(warning) = fit.and_then(|fit| fit.warning(*offset)) {
        small(ui, RichText::new(warning).color(WARNING));
    }
    ui.horizontal(|ui| {
        ui.label("Raise by");
        // A new offset loads the model again, so a dragged one applies only when it is released.
        let dragged = params
            .panels
            .dragged_offset
            .take_if(|(layer, _)| *layer == entry.id);
        let mut metres = dragged.map_or(*offset, |(_, metres)| metres);
        let field = egui::DragValue::new(&mut metres)
            .range(-MAX_OFFSET..=MAX_OFFSET)
            .speed(0.2)
            .suffix(" m");
        if ui.add(field.update_while_editing(false)).dragged() {
            params.panels.dragged_offset = Some((entry.id, metres));
        } else {
            *offset = metres;
        }
        let button = ui.add_enabled(fit.is_some(), egui::Button::new("Put on the ground"));
        cards::log_position("Put on the ground", &button);
        let is_clicked = button
            .on_hover_text("Raise or lower it until its base meets the terrain")
            .clicked();
        if let Some(fit) = fit.filter(|_| is_clicked) {
            *offset = fit.offset_from(*offset);
        }
    });
}

/// Offers to put a model that is not georeferenced on the ground in the middle of the view.
fn place_button(ui: &mut Ui, params: &mut UiParams, layer: Layer, mut spec: LayerSpec) {
    let button = ui.small_button("Put it in the middle of the view");
    cards::log_position("Put it here", &button);
    if button.clicked() {
        let middle = params
            .globe
            .seen
            .and_then(|view| params.globe.ground_at(view.size / 2.0));
        let place = middle.unwrap_or(params.camera.pose.position);
        spec.read_options.position = Some(ModelPosition::on_ground(place.lon, place.lat));
        params.globe.layers.set_spec(layer, spec);
        params.loader.fly_when_open(layer);
    }
}

/// The buttons, from the right.
fn row_buttons(ui: &mut Ui, params: &mut UiParams, layer: Layer, entry: Option<&StackEntry>) {
    ui.spacing_mut().item_spacing.x = 2.0;
    let mut is_clicked =
        |label: &str, tooltip: &str| ui.small_button(label).on_hover_text(tooltip).clicked();
    if is_clicked("×", "Remove this layer") {
        params.globe.layers.remove(layer);
    }
    if is_clicked("⏷", "Move it down, under the next layer") {
        params.globe.layers.raise(layer, -1);
    }
    if is_clicked("⏶", "Move it up, over the next layer") {
        params.globe.layers.raise(layer, 1);
    }
    if let Some(metadata) = entry
        .and_then(StackEntry::metadata)
        .filter(|metadata| metadata.highlight.is_some())
        && is_clicked("Go", "Fly to this layer")
    {
        params.loader.fly_to(&params.globe, metadata);
    }
}

fn description(ui: &mut Ui, params: &UiParams, entry: &StackEntry) {
    let Some(metadata) = entry.metadata() else {
        return;
    };
    let origin = match metadata.origin {
        Origin::BuiltIn => "built in",
        Origin::Local => "on this computer",
        Origin::Remote => "online",
    };
    let hidden = if entry.spec.is_hidden { ", hidden" } else { "" };
    small(
        ui,
        RichText::new(format!("{}, {origin}{hidden}", metadata.role.name())).weak(),
    );
    if !metadata.credits.is_empty() {
        let pieces: Vec<_> = metadata
            .credits
            .iter()
            .map(|piece| piece.text.as_str())
            .collect();
        small(ui, RichText::new(pieces.join(" ")).weak());
    }
    let layer_warnings = &params.globe.streamer.status().layer_warnings;
    for layer_warning in layer_warnings
        .iter()
        .filter(|layer_warning| layer_warning.layer == entry.id)
    {
        small(ui, RichText::new(&layer_warning.text).color(WARNING));
    }
}

/// A searchable list of the layers that a service offers.
fn service_layers(
    ui: &mut Ui,
    params: &mut UiParams,
    layer: Layer,
    mut spec: LayerSpec,
    choices: &[io::LayerChoice],
) {
    const MAX_LISTED: usize = 12;
    let hint = format!("Search its {} layers", choices.len());
    ui.add(egui::TextEdit::singleline(&mut params.panels.layer_search).hint_text(hint));
    let typed = params.panels.layer_search.to_lowercase();
    let is_match = |choice: &&io::LayerChoice| {
        [&choice.name, &choice.title]
            .iter()
            .any(|text| text.to_lowercase().contains(typed.trim()))
    };
    let mut matches = choices.iter().filter(is_match);
    for choice in matches.by_ref().take(MAX_LISTED) {
        if ui
            .add(egui::Button::new(&choice.title).truncate())
            .on_hover_text(&choice.name)
            .clicked()
        {
            spec.read_options.name = Some(choice.name.clone());
            params.globe.layers.set_spec(layer, spec.clone());
            params.loader.fly_when_open(layer);
        }
    }
    if let more @ 1.. = matches.count() {
        small(ui, RichText::new(format!("and {more} more")).weak());
    }
}

fn row(ui: &mut Ui, params: &mut UiParams, layer: Layer) {
    let Some(row) = params.globe.layers.row(layer) else {
        return;
    };
    let title = row.title.clone();
    let state = row.state();
    let entry = row.entry.clone();
    let mut spec = entry
        .as_ref()
        .filter(|_| state == LayerState::Open)
        .map(|entry| entry.spec.clone());
    ui.horizontal(|ui| {
        let mut is_shown = spec.as_ref().is_some_and(|spec| !spec.is_hidden);
        ui.add_enabled(
            spec.is_some(),
            egui::Checkbox::new(&mut is_shown, ending(&title)),
        )
        .on_hover_text(&title)
        .on_disabled_hover_text(&title);
        if let Some(spec) = &mut spec {
            spec.is_hidden = !is_shown;
        }
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            row_buttons(ui, params, layer, entry.as_ref())
        });
    });
    match (state, entry, spec) {
        (LayerState::Open, Some(entry), Some(mut spec)) => {
            description(ui, params, &entry);
            match entry.role() {
                Some(Role::Imagery) => opacity_slider(ui, params, layer, &mut spec),
                Some(Role::Overlay) => {
                    opacity_slider(ui, params, layer, &mut spec);
                    if let Some(overlay) = entry.open_sources().find_map(|source| source.overlay())
                    {
                        folders::show(ui, overlay, &mut spec);
                    }
                }
                Some(Role::Model) => model_options(ui, params, &entry, &mut spec),
                _ => terrain_options(ui, &mut spec),
            }
            if spec != entry.spec {
                params.globe.layers.set_spec(layer, spec);
            }
        }
        (
            LayerState::Failed(_),
            Some(StackEntry {
                spec,
                sources: Err(error),
                ..
            }),
            _,
        ) if !error.choices.is_empty() => {
            service_layers(ui, params, layer, spec, &error.choices);
        }
        (LayerState::Failed(cause), Some(entry), _) => {
            small(ui, RichText::new(cause).color(WARNING));
            if entry
                .sources
                .as_ref()
                .is_err_and(|error| error.needs_position)
            {
                place_button(ui, params, layer, entry.spec);
            } else if ui.small_button("Try again").clicked() {
                params.globe.layers.set_spec(layer, entry.spec);
            }
        }
        _ => small(ui, RichText::new("opening…").weak()),
    }
}

pub fn show(ui: &mut Ui, params: &mut UiParams) {
    add_buttons(ui, params);
    for layer in params.globe.layers().into_iter().rev() {
        ui.separator();
        ui.push_id(layer, |ui| row(ui, params, layer));
    }
    ui.separator();
    small(
        ui,
        RichText::new(
            "The built-in Earth lies under every layer, and shows where they have nothing.",
        )
        .weak(),
    );
}
