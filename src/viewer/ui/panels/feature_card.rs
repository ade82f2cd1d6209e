//! The chosen feature: its properties, and for a track its profile, which is linked to a marker on the globe.

use bevy_egui::egui::{self, Color32, Context, RichText, Stroke, Ui};
use egui_plot::{Line, Plot, VLine};

use super::{object_card, photo_card, plots};
use crate::{
    features::{Track, TrackPoint},
    navigation::{TRACK_SECONDS, TrackCamera},
    time::Clock,
    viewer::{
        tools::feature_selection::SelectedFeature,
        ui::{hud::marks::on_screen, params::UiParams, widgets::cards},
        units::Units,
    },
};

const TERRAIN: Color32 = Color32::from_gray(170);
const RECORDED: Color32 = Color32::from_rgb(255, 140, 70);
const MARKER_RADIUS: f32 = 6.5;
/// Points. More properties than fit are scrolled, and beside a profile there is less room.
const LIST_HEIGHT: f32 = 170.0;
const LIST_HEIGHT_WITH_PROFILE: f32 = 40.0;
const MAX_CHARACTERS: usize = 4000;
const SPEEDS: std::ops::RangeInclusive<f64> = 0.1..=10.0;

pub fn property_list<'a>(
    ui: &mut Ui,
    properties: impl Iterator<Item = (&'a str, &'a str)>,
    height: f32,
) {
    egui::ScrollArea::vertical()
        .max_height(height)
        .auto_shrink([false, true])
        .show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 1.0;
            for (name, value) in properties {
                ui.horizontal_wrapped(|ui| {
                    ui.weak(name);
                    ui.label(value.chars().take(MAX_CHARACTERS).collect::<String>());
                });
            }
        });
}

/// Returns the distance that the pointer is over.
fn profile(ui: &mut Ui, track: &Track, cursor: Option<f64>, units: Units) -> Option<f64> {
    let curve = |height: fn(&TrackPoint) -> Option<f64>| -> Vec<_> {
        track
            .points
            .iter()
            .filter_map(|point| Some(plots::profile_point(units, point.distance, height(point)?)))
            .collect()
    };
    let shown = plots::profile(Plot::new("track profile"), units)
        .show_x(false)
        .show(ui, |plot| {
            plot.line(plots::ground_line(
                "Terrain",
                &curve(|point| Some(point.terrain)),
            ));
            plot.line(
                Line::new("Recorded", curve(|point| point.recorded))
                    .color(RECORDED)
                    .width(1.8),
            );
            if let Some(distance) = cursor {
                plot.vline(
                    VLine::new("Marker", distance / units.long().metres).color(Color32::WHITE),
                );
            }
            plot.pointer_coordinate()
        });
    let pointer = shown.inner.filter(|_| shown.response.hovered())?;
    Some((pointer.x * units.long().metres).clamp(0.0, track.length))
}

fn legend(ui: &mut Ui, track: &Track, cursor: Option<f64>, units: Units) {
    let point = cursor.map(|distance| track.at(distance));
    let entry = |name: &str, metres: Option<f64>| {
        metres.map_or(name.into(), |metres| {
            format!("{name} {}", units.height(metres))
        })
    };
    ui.horizontal(|ui| {
        ui.colored_label(TERRAIN, entry("Terrain", point.map(|point| point.terrain)));
        if track.is_recorded {
            ui.colored_label(
                RECORDED,
                entry("Recorded", point.and_then(|point| point.recorded)),
            );
        }
        ui.weak(cursor.map_or("above sea level".into(), |distance| {
            format!("at {}", units.length(distance))
        }));
    });
}

fn pace(ui: &mut Ui, track_camera: &mut TrackCamera) {
    ui.horizontal(|ui| {
        track_camera.is_paused ^= ui
            .button(if track_camera.is_paused {
                "Play"
            } else {
                "Pause"
            })
            .clicked();
        ui.add(
            egui::Slider::new(&mut track_camera.speed, SPEEDS)
                .logarithmic(true)
                .prefix("×")
                .max_decimals(1)
                .text("Speed"),
        );
    });
}

fn of_track(ui: &mut Ui, chosen: &mut SelectedFeature, clock: &mut Clock, units: Units) {
    let track = match &chosen.track {
        Some(Ok(track)) => track,
        Some(Err(error)) => {
            ui.colored_label(cards::WARNING, format!("No profile: {}", error.advice()));
            return;
        }
        None => return,
    };
    ui.horizontal(|ui| {
        let figures = format!(
            "{}, {} up and {} down",
            units.length(track.length),
            units.height(track.climb),
            units.height(track.descent)
        );
        let origin = if track.is_recorded {
            "From its recorded heights"
        } else {
            "From the terrain, as it has no heights"
        };
        ui.label(RichText::new(figures).strong())
            .on_hover_text(origin);
        let button = ui.button(if chosen.track_camera.is_some() {
            "Stop"
        } else {
            "Follow"
        });
        if button
            .on_hover_text("Fly along it. Point at the profile to skip")
            .clicked()
        {
            chosen.track_camera = chosen
                .track_camera
                .is_none()
                .then(|| TrackCamera::starting_at(0.0));
            if let Some(path) = &chosen.path {
                let is_under_way =
                    (*path.times().start()..*path.times().end()).contains(&clock.time);
                clock.play_from(
                    if is_under_way {
                        clock.time
                    } else {
                        *path.times().start()
                    },
                    (path.duration() / TRACK_SECONDS).round().max(1.0),
                );
                clock.is_playing = chosen.track_camera.is_some();
            }
        }
    });
    match (&chosen.path, &mut chosen.track_camera) {
        (Some(path), _) => object_card::of_path(ui, path, clock.time, units),
        (None, Some(track_camera)) => pace(ui, track_camera),
        (None, None) => {}
    }
    if let Some(distance) = profile(ui, track, chosen.cursor, units) {
        chosen.cursor = Some(distance);
        if let Some(track_camera) = &mut chosen.track_camera {
            track_camera.distance = distance;
            if let Some(path) = &chosen.path {
                clock.time = path
                    .at_distance(distance / track.length.max(f64::MIN_POSITIVE) * path.length())
                    .time;
            }
        }
    }
    legend(ui, track, chosen.cursor, units);
}

pub fn show(ui: &mut Ui, params: &mut UiParams) {
    let Some(chosen) = &mut params.choice.chosen else {
        return;
    };
    let overlay = chosen.overlay.clone();
    let feature = overlay.feature(chosen.feature);
    let name = if feature.name.is_empty() {
        format!("Feature {}", chosen.feature + 1)
    } else {
        feature.name.clone()
    };
    let is_closed = cards::closable_heading(ui, &cards::shortened(&name));
    property_list(
        ui,
        feature.properties.iter(),
        if chosen.track.is_some() {
            LIST_HEIGHT_WITH_PROFILE
        } else {
            LIST_HEIGHT
        },
    );
    of_track(ui, chosen, &mut params.clock, params.panels.units);
    if chosen.is_measuring() {
        ui.weak("Measuring its profile…");
    }
    if is_closed || chosen.track_camera.is_some() && ui.ui_contains_pointer() {
        params.pacing.keep_going();
    }
    params.choice.chosen.take_if(|_| is_closed);
    photo_card::show(ui, params);
}

pub fn marker(context: &Context, params: &UiParams) {
    let Some(SelectedFeature {
        track: Some(Ok(track)),
        cursor: Some(distance),
        flies,
        ..
    }) = &params.choice.chosen
    else {
        return;
    };
    let position = track.at(*distance).position(*flies);
    let drawn_ground = params
        .globe
        .height_at(position.lon, position.lat)
        .filter(|_| !flies);
    let height = drawn_ground.unwrap_or(position.height * params.globe.exaggeration());
    if let Some(place) = on_screen(context, &params.globe, position.at_height(height)) {
        let painter = context.layer_painter(egui::LayerId::background());
        painter.circle(
            place,
            MARKER_RADIUS,
            cards::ACCENT,
            Stroke::new(2.0, Color32::WHITE),
        );
    }
}
