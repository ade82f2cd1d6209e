//! The card of a sight line or a viewshed: its places and settings, what it found, and its exports.

use std::{ops::RangeInclusive, path::Path};

use bevy_egui::egui::{DragValue, ProgressBar, RichText, Ui};

use super::{commands, sight_profile};
use crate::{
    analysis::{
        FREQUENCIES, Obstacle, Provenance, RADIO_REFRACTION, Sight, USUAL_REFRACTION, Viewshed,
        ViewshedFormat,
    },
    io::output,
    layer::Stack,
    viewer::{
        app::capture,
        input::actions::Notice,
        tools::visibility::{Analysis, Answer, Question, Tool, ToolSettings},
        ui::{
            hud::sight_marks::{BLOCKED, CLEAR, MARKER_NAMES},
            params::UiParams,
            widgets::{cards, place_box},
        },
        units::Units,
    },
};

/// In metres.
const HEIGHTS: RangeInclusive<f64> = 0.0..=20_000.0;
const RADII: RangeInclusive<f64> = 100.0..=500_000.0;
/// In megahertz.
const USUAL_FREQUENCY: f64 = 868.0;
const USUAL_SECTOR: [f64; 2] = [315.0, 45.0];
/// A link is good if this share of its first Fresnel zone is clear.
const GOOD_FRESNEL_SHARE: f64 = 0.6;
/// Of the feature that blocks a line.
const MAX_PROPERTIES: usize = 3;

/// A row for one place, with its height above the ground.
fn place_row(ui: &mut Ui, question: &mut Question, index: usize, units: Units) {
    let name = MARKER_NAMES[index];
    let height = match index {
        0 => &mut question.settings.eye_height,
        _ => &mut question.settings.target_height,
    };
    let row = ui.horizontal(|ui| {
        ui.monospace(name);
        // The second place cannot come before the first.
        let typed = ui.add_enabled_ui(index <= question.places.len(), |ui| {
            place_box::show(
                ui,
                &format!("place {name}"),
                question.places.get(index).copied(),
            )
        });
        cards::length_box(ui, height, units.short(), HEIGHTS).on_hover_text("Above the ground");
        typed.inner
    });
    match row.inner {
        Some(Ok(typed)) => {
            *height = typed
                .above_ground
                .unwrap_or(*height)
                .clamp(*HEIGHTS.start(), *HEIGHTS.end());
            match question.places.get_mut(index) {
                Some(place) => *place = typed.place,
                None => question.places.push(typed.place),
            }
        }
        Some(Err(cause)) => _ = ui.colored_label(cards::WARNING, cause.to_string()),
        None => {}
    }
}

fn refraction_box(ui: &mut Ui, refraction: &mut f64) {
    ui.label("Refraction");
    ui.add(
        DragValue::new(refraction)
            .range(-1.0..=1.0)
            .speed(0.005)
            .max_decimals(2),
    )
    .on_hover_text("0.13 for light, 0.25 for radio, 0 for straight lines");
}

/// Ticking the box also changes the refraction of light to that of radio, and unticking it changes it back.
fn line_settings(ui: &mut Ui, refraction: &mut f64, frequency: &mut Option<f64>) {
    ui.horizontal(|ui| {
        let mut is_radio = frequency.is_some();
        let switch = ui
            .checkbox(&mut is_radio, "Radio")
            .on_hover_text("Show the first Fresnel zone");
        cards::log_position("Radio", &switch);
        if switch.changed() {
            *frequency = is_radio.then_some(USUAL_FREQUENCY);
            let [before, after] = if is_radio {
                [USUAL_REFRACTION, RADIO_REFRACTION]
            } else {
                [RADIO_REFRACTION, USUAL_REFRACTION]
            };
            *refraction = if *refraction == before {
                after
            } else {
                *refraction
            };
        }
        if let Some(megahertz) = frequency {
            ui.add(DragValue::new(megahertz).range(FREQUENCIES).suffix(" MHz"));
        }
        refraction_box(ui, refraction);
    });
}

fn viewshed_settings(ui: &mut Ui, settings: &mut ToolSettings, units: Units) {
    ui.horizontal(|ui| {
        ui.label("Target height");
        cards::length_box(ui, &mut settings.target_height, units.short(), HEIGHTS).on_hover_text(
            "A place counts as seen if a point this high above it is. The command's default is 0",
        );
        ui.label("Radius");
        cards::length_box(ui, &mut settings.radius, units.long(), RADII);
    });
    ui.horizontal(|ui| {
        let mut has_sector = settings.azimuth.is_some();
        if ui
            .checkbox(&mut has_sector, "Sector")
            .on_hover_text("Look only clockwise from one bearing to another")
            .changed()
        {
            settings.azimuth = has_sector.then_some(USUAL_SECTOR);
        }
        for degrees in settings.azimuth.iter_mut().flatten() {
            ui.add(
                DragValue::new(degrees)
                    .range(0.0..=360.0)
                    .max_decimals(0)
                    .suffix("°"),
            );
        }
        refraction_box(ui, &mut settings.refraction);
    });
}

/// Shows the layers that an answer used, and any warning.
pub fn basis(ui: &mut Ui, provenance: &Provenance, warning: Option<String>) {
    ui.weak(format!("Terrain: {}", provenance.summary()));
    if let Some(warning) = warning {
        ui.colored_label(cards::WARNING, format!("Warning: {warning}."));
    }
}

fn obstacle(ui: &mut Ui, sight: &Sight) {
    if let Some(Obstacle::Model {
        layer, properties, ..
    }) = &sight.blocked_by
    {
        let first = properties.iter().take(MAX_PROPERTIES);
        let details: String = first
            .map(|(name, value)| format!(", {name} {}", cards::shortened(value)))
            .collect();
        ui.label(format!(
            "In the way: the model {}{details}",
            cards::ending(layer)
        ));
    }
}

fn of_line(ui: &mut Ui, sight: &Sight, frequency: Option<f64>, units: Units) {
    let amount = units.fine_height(sight.tightest.clearance.abs());
    let place = units.length(sight.tightest.distance);
    let (verdict, colour) = match sight.is_visible() {
        true => (
            format!("Visible, with {amount} to spare at {place} from A"),
            CLEAR,
        ),
        false => (
            format!("Blocked, by up to {amount} at {place} from A"),
            BLOCKED,
        ),
    };
    ui.label(RichText::new(verdict).color(colour));
    obstacle(ui, sight);
    let least = match sight.min_height_to {
        Some(0.0) => "B is seen down to the ground".into(),
        Some(metres) => format!("B is seen from {} up", units.fine_height(metres)),
        None => "B is hidden at any height".into(),
    };
    ui.label(format!(
        "{} on a bearing of {:.0}°. {least}",
        units.length(sight.distance),
        sight.bearing
    ));
    if let Some(fresnel) = frequency.map(|megahertz| sight.fresnel(megahertz)) {
        let colour = if fresnel.share >= GOOD_FRESNEL_SHARE {
            CLEAR
        } else {
            cards::WARNING
        };
        let radius = units.fine_height(fresnel.radius);
        let text = format!(
            "Fresnel zone: {:.2} of its {radius} radius, at {}",
            fresnel.share,
            units.length(fresnel.at.distance)
        );
        ui.colored_label(colour, text).on_hover_text(
            "The least clearance as a share of the first zone. A good link has 0.6 or more",
        );
    }
    basis(ui, &sight.provenance, sight.warning());
    sight_profile::show(ui, sight, frequency, units);
}

fn of_viewshed(ui: &mut Ui, viewshed: &Viewshed, share: f64, area: f64, units: Units) {
    ui.label(format!(
        "{} ({:.1}%) is in sight, shown in yellow. Cells of {}",
        units.area(area),
        100.0 * share,
        units.length(viewshed.resolution())
    ))
    .on_hover_text("Ground that several viewsheds hold is orange");
    if viewshed.share_hidden_by_models() > 0.0 {
        ui.label(format!(
            "Models hide {:.1}% more.",
            100.0 * viewshed.share_hidden_by_models()
        ));
    }
    basis(ui, &viewshed.provenance, viewshed.warning());
}

/// Returns what to tell the user, if a button was pressed.
fn save_buttons(ui: &mut Ui, answer: &Answer, frequency: Option<f64>) -> Option<Notice> {
    const DESTINATION: &str = "To your documents folder";
    match answer {
        Answer::Line(sight) => {
            ui.label("Save the profile as");
            let save =
                |path: &Path| output::write_file(path, sight.profile_csv(frequency).as_bytes());
            cards::button(ui, "CSV", DESTINATION).then(|| capture::save_new("csv", save))
        }
        Answer::Viewshed { viewshed, .. } => {
            ui.label("Save as");
            let chosen = ViewshedFormat::ALL
                .map(|format| cards::button(ui, format.name(), DESTINATION).then_some(format));
            let format = chosen.into_iter().flatten().next()?;
            Some(capture::save_new(format.extensions()[0], |path| {
                viewshed.save(path, format)
            }))
        }
    }
}

fn copy_button(ui: &mut Ui, analysis: &Analysis, stack: &Stack) -> Option<Notice> {
    let tooltip = "Copy the command line that gives this answer. Keys and tokens are left out";
    cards::button(ui, "Copy as command", tooltip).then(|| {
        ui.ctx().copy_text(commands::of_analysis(analysis, stack));
        Notice::info(format!(
            "Copied {} as a command",
            analysis.title().to_lowercase()
        ))
    })
}

fn settings(ui: &mut Ui, analysis: &mut Analysis, units: Units) {
    let question = &mut analysis.question;
    match question.places.len() {
        _ if question.is_complete() => {}
        0 => _ = ui.label("Click the ground where the observer stands, or type it."),
        _ => _ = ui.label("Now click what is looked at, or type it."),
    }
    for index in 0..question.tool.place_count() {
        place_row(ui, question, index, units);
    }
    match question.tool {
        Tool::Line => line_settings(
            ui,
            &mut question.settings.refraction,
            &mut analysis.frequency,
        ),
        Tool::Viewshed => viewshed_settings(ui, &mut question.settings, units),
    }
}

/// Shows the open card, if there is one.
pub fn show(ui: &mut Ui, params: &mut UiParams) {
    let units = params.panels.units;
    let Some(analysis) = params.visibility_tool.current_mut() else {
        return;
    };
    let number = analysis.number;
    let before = analysis.question.clone();
    let is_closed = cards::closable_heading(ui, &analysis.title());
    ui.push_id(number, |ui| settings(ui, analysis, units));
    match &analysis.answer {
        Some(Ok(Answer::Line(sight))) => of_line(ui, sight, analysis.frequency, units),
        Some(Ok(Answer::Viewshed {
            viewshed,
            visible_share,
            visible_area,
        })) => {
            of_viewshed(ui, viewshed, *visible_share, *visible_area, units);
        }
        Some(Err(cause)) => _ = ui.colored_label(cards::WARNING, cause.advice()),
        None => {}
    }
    let mut is_removed = false;
    match (analysis.progress(), &analysis.answer) {
        // An answer that is being replaced must not be exported as that of the new settings.
        (Some(share), _) => {
            _ = ui.add(ProgressBar::new(share).desired_height(ui.spacing().interact_size.y))
        }
        (None, Some(answer)) => {
            if let Ok(answer) = answer {
                let saved = ui.horizontal(|ui| save_buttons(ui, answer, analysis.frequency));
                params.notices.write_batch(saved.inner);
            }
            ui.horizontal(|ui| {
                params.notices.write_batch(copy_button(
                    ui,
                    analysis,
                    params.globe.streamer.stack(),
                ));
                is_removed = cards::button(
                    ui,
                    "Remove",
                    "Take it off the globe. Closing the card leaves it there",
                );
            });
        }
        (None, None) => {}
    }
    if is_closed || is_removed || analysis.question != before {
        params.pacing.keep_going();
    }
    if is_removed {
        params.visibility_tool.remove(number);
    } else if is_closed {
        params.visibility_tool.open(None);
    }
}
