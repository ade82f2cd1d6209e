//! The selected satellite or vehicle: its figures, and the button that follows it.

use bevy_egui::egui::Ui;

use crate::{
    features::fleet::Body,
    geodesy::{Ecef, Ellipsoid, format_position},
    time::{Satellite, TimedPath, readable_duration, readable_time},
    viewer::{
        input::actions::Action,
        palette,
        ui::{params::UiParams, widgets::cards},
        units::Units,
    },
};

fn row(ui: &mut Ui, name: &str, value: String) {
    cards::figure(ui, None, name, value, name);
}

fn of_satellite(ui: &mut Ui, satellite: &Satellite, time: f64, units: Units) {
    let elements = &satellite.elements;
    let [perigee, apogee] = satellite.heights().map(|metres| units.length(metres));
    row(
        ui,
        "Catalogue number",
        format!("{}  {}", elements.id, elements.designator),
    );
    row(
        ui,
        "Orbit",
        format!("{perigee} to {apogee}, at {:.1}°", elements.inclination),
    );
    row(ui, "Period", readable_duration(satellite.period()));
    row(
        ui,
        "Elements of",
        format!("{} UTC", readable_time(elements.epoch)),
    );
    if satellite.is_stale_at(time) {
        let age = readable_duration((time - elements.epoch).abs());
        ui.colored_label(
            cards::WARNING,
            format!("That is {age} from the clock, so its position cannot be trusted."),
        );
    }
}

pub fn of_path(ui: &mut Ui, path: &TimedPath, time: f64, units: Units) {
    let speed = |metres_a_second: f64| units.speed(metres_a_second);
    row(
        ui,
        "Start",
        format!("{} UTC", readable_time(*path.times().start())),
    );
    row(
        ui,
        "End",
        format!("{} UTC", readable_time(*path.times().end())),
    );
    row(
        ui,
        "Duration",
        format!(
            "{}, at {}",
            readable_duration(path.duration()),
            speed(path.length() / path.duration())
        ),
    );
    if path.times().contains(&time) {
        row(ui, "Speed now", speed(path.speed_at(time)));
    }
}

pub fn show(ui: &mut Ui, params: &mut UiParams) {
    let Some((object, body)) = params.moving.selected() else {
        return;
    };
    let is_closed = cards::closable_heading(ui, &cards::shortened(body.name()));
    match body {
        Body::Satellite(satellite) => {
            of_satellite(ui, satellite, params.clock.time, params.panels.units)
        }
        Body::Vehicle(vehicle, _) => {
            of_path(ui, &vehicle.path, params.clock.time, params.panels.units)
        }
    }
    if let Some(placement) = object.placement {
        let position = Ellipsoid::WGS84.to_geodetic(Ecef(placement.position));
        row(
            ui,
            "Position",
            format!(
                "{}  {}",
                format_position(position),
                params.panels.units.altitude(position.height)
            ),
        );
        cards::figure(
            ui,
            Some(palette::of(placement.verdict)),
            "Verdict",
            palette::name(placement.verdict),
            "The test that hides it, if any",
        );
        let label = if params.moving.is_following() {
            "Stop following"
        } else {
            "Follow"
        };
        params.button(
            ui,
            label,
            "Carry the camera with it, as the clock plays",
            Action::ToggleFollow,
        );
    } else {
        ui.weak("It has no position: it has decayed, or its elements are years from the clock.");
    }
    if is_closed {
        params.moving.select(None);
        params.pacing.keep_going();
    }
}
