//! The switch for online data, and the line that offers it where the built-in Earth is coarse.

use bevy_egui::egui::Ui;

use crate::{
    geodesy::{Ellipsoid, Region},
    layer::{
        Role,
        presets::{ONLINE, online_hosts},
        sources::{buildings::TOWN, embedded::HEIGHTS_PER_DEGREE},
    },
    navigation::{SIGHTS, ScenicView},
    viewer::{
        Layer,
        input::actions::Action,
        layers::list::LayerList,
        ui::{params::UiParams, widgets::cards},
    },
};

/// The built-in Earth looks coarse from under this many metres above it.
const LOW: f64 = 40_000.0;

fn layers_named(layers: &LayerList, names: &[&str]) -> Vec<Layer> {
    let rows = layers
        .rows()
        .iter()
        .filter(|row| names.contains(&row.title.as_str()));
    rows.map(|row| row.layer).collect()
}

/// Replaces layers by others, at the bottom of the stack.
fn replace(layers: &mut LayerList, old: &[&str], new: &[&str], role: Option<Role>) {
    for layer in layers_named(layers, old) {
        layers.remove(layer);
    }
    for name in new {
        let layer = layers.add((*name).into(), role);
        layers.raise(layer, isize::MIN);
    }
}

pub fn switch(ui: &mut Ui, params: &mut UiParams) {
    let layers = &mut params.globe.layers;
    if layers_named(layers, &ONLINE).is_empty() {
        let button = ui
            .button("Go online")
            .on_hover_text("Terrain, imagery and buildings for the whole world");
        cards::log_position("Go online", &button);
        params.panels.asks_to_go_online ^= button.clicked();
    } else if ui
        .button("Go offline")
        .on_hover_text("Remove the online layers")
        .clicked()
    {
        replace(
            layers,
            &[ONLINE.as_slice(), &[TOWN]].concat(),
            &[TOWN],
            Some(Role::Model),
        );
    }
}

/// Names the hosts, and asks before any of them is contacted.
pub fn consent(ui: &mut Ui, params: &mut UiParams) {
    if !params.panels.asks_to_go_online {
        return;
    }
    ui.separator();
    ui.label("Terrain, imagery and buildings will be downloaded as you fly. No key is needed. These hosts will be asked:");
    for host in online_hosts() {
        ui.monospace(host);
    }
    ui.horizontal(|ui| {
        let is_agreed = ui.button("Download from them").clicked();
        if is_agreed {
            // The online buildings include the built-in town's.
            replace(&mut params.globe.layers, &[TOWN], &ONLINE, None);
        }
        params.panels.asks_to_go_online = !(is_agreed | ui.button("Stay offline").clicked());
    });
}

/// Whether the camera is low over the built-in Earth, away from its finer regions.
pub fn is_over_coarse_ground(params: &UiParams) -> bool {
    let eye = params.camera.pose.position;
    let stack = params.globe.streamer.stack();
    let under = Region::speck(eye.lon, eye.lat);
    eye.height - params.globe.height_at(eye.lon, eye.lat).unwrap_or(0.0) < LOW
        && !stack.has_remote_heights_in(&under)
        && stack.known_finest(&under, None) == HEIGHTS_PER_DEGREE
}

pub fn coarse_ground_hint(ui: &mut Ui, params: &mut UiParams) {
    let eye = Ellipsoid::WGS84.to_ecef(params.camera.pose.position).0;
    let distance = |sight: &ScenicView| {
        Ellipsoid::WGS84
            .to_ecef(sight.pose.position)
            .0
            .distance(eye)
    };
    let nearest = SIGHTS
        .into_iter()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)));
    ui.horizontal_wrapped(|ui| {
        ui.weak("Heights here are 9 km apart.");
        params.panels.asks_to_go_online |= ui.button("Go online").clicked();
        if let Some(sight) = nearest {
            let tooltip = "The nearest region that is built in at a finer resolution";
            params.button(
                ui,
                &format!("Fly to {}", sight.name),
                tooltip,
                Action::FlyTo(sight.pose),
            );
        }
    });
}
