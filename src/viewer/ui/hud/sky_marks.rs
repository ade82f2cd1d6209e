//! Draws the skyline, its peaks, the sun's path and the next passes across the sky, and lists their times.

use bevy::math::DVec2;
use bevy_egui::egui::{
    self, Align2, Color32, Context, FontId, Painter, Pos2, Rect, Stroke, Ui, Vec2,
};

use crate::{
    analysis::{HorizonProfile, Spell},
    cull::View,
    features::{labels::Placer, panorama::SeenPeak},
    navigation::DebugDrawing,
    time::{HOUR, readable_duration, readable_time, sun_direction},
    viewer::{
        tools::sky_view::SkyPoint,
        ui::{params::UiParams, widgets::cards},
    },
};

const SKYLINE: Color32 = Color32::from_rgb(255, 150, 215);
const SUN: Color32 = Color32::from_rgb(255, 214, 90);
const PASS: Color32 = Color32::from_rgb(130, 230, 255);
const OUTLINE: Color32 = Color32::from_black_alpha(110);
/// The opacity of a path where it is behind the skyline.
const HIDDEN: f32 = 0.3;
/// The sun's path is drawn down to this many degrees.
const LOWEST: f64 = -6.0;
const FAR: f64 = 1e6;
const FONT: FontId = FontId::proportional(12.0);
/// From a mark's dot to the foot of its text, in points.
const TEXT_OFFSET: Vec2 = Vec2::new(0.0, -5.0);

struct SkyCanvas<'a> {
    painter: Painter,
    profile: &'a HorizonProfile,
    view: View,
    zoom: f32,
}

/// Hours and minutes, in UTC.
fn clock_time(time: f64) -> String {
    readable_time(time)[11..16].into()
}

impl SkyCanvas<'_> {
    fn place(&self, angles: DVec2) -> Option<Pos2> {
        let pixel = self
            .view
            .pixel_of(self.view.frame.eye + self.profile.direction(angles) * FAR)?;
        let is_near = pixel.abs().max_element() < 2.0 * self.view.size.max_element();
        is_near.then(|| egui::pos2(pixel.x as f32, pixel.y as f32) / self.zoom)
    }

    fn line(&self, from: DVec2, to: DVec2, stroke: Stroke) {
        if let Some(ends) = self.place(from).zip(self.place(to)) {
            self.painter.line_segment(ends.into(), stroke);
        }
    }

    fn path(&self, points: &[SkyPoint], colour: Color32) {
        for [from, to] in points
            .array_windows()
            .filter(|[from, _]| from.angles.y > LOWEST)
        {
            let colour = if from.is_over_skyline {
                colour
            } else {
                colour.gamma_multiply(HIDDEN)
            };
            if from.is_over_skyline {
                self.line(from.angles, to.angles, Stroke::new(3.4, OUTLINE));
            }
            self.line(from.angles, to.angles, Stroke::new(1.6, colour));
        }
    }

    fn mark(&self, angles: DVec2, text: &str, colour: Color32) {
        let Some(place) = self.place(angles) else {
            return;
        };
        self.painter.circle_filled(place, 2.5, colour);
        for (offset, colour) in [(Vec2::splat(1.0), Color32::BLACK), (Vec2::ZERO, colour)] {
            self.painter.text(
                place + offset + TEXT_OFFSET,
                Align2::CENTER_BOTTOM,
                text,
                FONT,
                colour,
            );
        }
    }

    /// Names the peaks that have no label. From a valley most have none, as a summit hides behind its own shoulder.
    fn unlabelled_peaks(&self, peaks: &[SeenPeak], placer: &Placer) {
        let to_points = |pixel: bevy::math::Vec2| egui::pos2(pixel.x, pixel.y) / self.zoom;
        let labels = placer.labels();
        let mut taken: Vec<_> = labels
            .iter()
            .map(|label| [label.slot.corner, label.slot.corner + label.slot.size])
            .map(|[min, max]| Rect::from_min_max(to_points(min), to_points(max)))
            .collect();
        for peak in peaks {
            let angles = DVec2::new(peak.azimuth, peak.elevation);
            let Some(place) = self.place(angles) else {
                continue;
            };
            let has_label = labels
                .iter()
                .any(|label| *placer.marker(label.id).name == *peak.name);
            let is_writable = self
                .painter
                .fonts_mut(|fonts| fonts.has_glyphs(&FONT, &peak.name));
            if has_label || !is_writable {
                continue;
            }
            let text = self
                .painter
                .layout_no_wrap(peak.name.clone(), FONT, Color32::WHITE);
            let slot = Align2::CENTER_BOTTOM.anchor_size(place + TEXT_OFFSET, text.size());
            if !taken.iter().any(|other| other.intersects(slot)) {
                taken.push(slot);
                self.mark(angles, &peak.name, Color32::WHITE);
                cards::log_pixel(&peak.name, place * self.painter.pixels_per_point());
            }
        }
    }
}

pub fn show(context: &Context, params: &UiParams) {
    let (Some(Ok(profile)), Some(view)) = (&params.sky_view.profile, params.globe.seen) else {
        return;
    };
    let painter = context.layer_painter(egui::LayerId::background());
    let canvas = SkyCanvas {
        painter,
        profile,
        view,
        zoom: context.zoom_factor(),
    };
    let skyline = profile
        .points()
        .iter()
        .map(|point| DVec2::new(point.azimuth, point.elevation));
    for (from, to) in skyline.clone().zip(skyline.cycle().skip(1)) {
        canvas.line(from, to, Stroke::new(1.2, SKYLINE));
    }
    if params.lab.aids.contains(&DebugDrawing::Labels) {
        canvas.unlabelled_peaks(&params.sky_view.peaks, &params.labels.placer);
    }
    let Some(almanac) = &params.sky_view.almanac else {
        return;
    };
    canvas.path(&almanac.sun_path, SUN);
    for point in almanac
        .sun_path
        .iter()
        .filter(|point| point.time % HOUR == 0.0 && point.angles.y > LOWEST)
    {
        let colour = if point.is_over_skyline {
            SUN
        } else {
            SUN.gamma_multiply(2.0 * HIDDEN)
        };
        canvas.mark(point.angles, &clock_time(point.time), colour);
    }
    if let Some(sun) = canvas.place(profile.angles(sun_direction(params.clock.time))) {
        canvas
            .painter
            .circle_stroke(sun, 9.0, Stroke::new(2.0, SUN));
    }
    for (pass, points) in &almanac.passes {
        canvas.path(points, PASS);
        for point in points.first().into_iter().chain(points.last()) {
            canvas.mark(
                point.angles,
                &format!("{} {}", pass.name, clock_time(point.time)),
                PASS,
            );
        }
    }
}

fn spell_text(spell: &Spell) -> String {
    format!(
        "{} to {}",
        clock_time(spell.times().start),
        clock_time(spell.times().end)
    )
}

/// The times of the sun and of the passes, for the dock.
pub fn times(ui: &mut Ui, params: &UiParams) {
    let (profile, almanac) = match (&params.sky_view.profile, &params.sky_view.almanac) {
        (Some(Ok(profile)), Some(almanac)) => (profile, almanac),
        (Some(Err(error)), _) => {
            ui.colored_label(cards::WARNING, format!("No skyline: {}", error.advice()));
            return;
        }
        _ if params.globe.exaggeration() != 1.0 => {
            ui.weak("The skyline is traced only with no exaggeration.");
            return;
        }
        _ => {
            ui.weak("Tracing the skyline…");
            return;
        }
    };
    let seconds = almanac
        .sunshine
        .iter()
        .map(|spell| spell.times().end - spell.times().start)
        .sum();
    let spells: Vec<_> = almanac.sunshine.iter().map(spell_text).collect();
    let sunshine = match &spells[..] {
        [] => "The sun does not come over the skyline on this day.".into(),
        _ => format!(
            "Sun: {} UTC, {} in all",
            spells.join(", "),
            readable_duration(seconds)
        ),
    };
    ui.colored_label(SUN, sunshine);
    for (pass, _) in &almanac.passes {
        let light = if pass.is_sunlit {
            "sunlit"
        } else {
            "in shadow"
        };
        ui.colored_label(
            PASS,
            format!(
                "{}: {}, up to {:.0}°, {light}",
                pass.name,
                spell_text(&pass.spell),
                pass.max_elevation
            ),
        );
    }
    if let Some(warning) = profile.warning() {
        let gist = warning.split(':').next().unwrap_or_default();
        ui.colored_label(cards::WARNING, format!("Warning: {gist}."))
            .on_hover_text(&warning);
    }
}
