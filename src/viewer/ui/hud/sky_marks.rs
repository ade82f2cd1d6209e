//! Draws the skyline, its peaks, the sun's path and the next passes across the sky, and lists their times.

use bevy::math::DVec2;
use bevy_egui::egui::{
    self, Align2, Color32, Context, FontId, Painter, Pos2, Rect, Stroke, Ui, Vec2,
};

use super::labels::{PLATE, PLATE_ROUNDING};
use crate::{
    analysis::{HorizonProfile, Spell},
    cull::View,
    features::{labels::Placer, panorama::SeenPeak},
    navigation::DebugDrawing,
    time::{HOUR, readable_duration, readable_time, sun_direction},
    viewer::{
        tools::sky_view::{Almanac, SkyPoint},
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
const TEXT_PADDING: Vec2 = Vec2::new(3.0, 1.0);
const DOT_RADIUS: f32 = 2.5;
/// Passes often rise or set close together, so their names may stack this many rows high, this many points apart.
const PASS_ROWS: u8 = 4;
const ROW_GAP: f32 = 1.0;

/// The parts of the screen that text covers.
#[derive(Default)]
struct TextSlots {
    taken: Vec<Rect>,
}

struct SkyCanvas<'a> {
    painter: Painter,
    profile: &'a HorizonProfile,
    view: View,
    zoom: f32,
    slots: TextSlots,
}

/// Hours and minutes, in UTC.
fn clock_time(time: f64) -> String {
    readable_time(time)[11..16].into()
}

impl TextSlots {
    fn of_labels(placer: &Placer, zoom: f32) -> Self {
        let to_points = |pixel: bevy::math::Vec2| egui::pos2(pixel.x, pixel.y) / zoom;
        let taken = placer
            .labels()
            .iter()
            .map(|label| [label.slot.corner, label.slot.corner + label.slot.size])
            .map(|[min, max]| Rect::from_min_max(to_points(min), to_points(max)))
            .collect();
        Self { taken }
    }

    /// Takes the first free slot among `rows` rows, going up from `lowest`.
    fn claim(&mut self, lowest: Rect, rows: u8) -> Option<Rect> {
        let row_step = Vec2::UP * (lowest.height() + ROW_GAP);
        let slot = (0..rows)
            .map(|row| lowest.translate(row_step * f32::from(row)))
            .find(|slot| !self.taken.iter().any(|other| other.intersects(*slot)))?;
        self.taken.push(slot);
        Some(slot)
    }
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

    /// Writes text over a place, in the lowest of `rows` rows that is free. Returns whether one was.
    fn write(&mut self, place: Pos2, text: &str, colour: Color32, rows: u8) -> bool {
        let galley = self.painter.layout_no_wrap(text.into(), FONT, colour);
        let size = galley.size() + 2.0 * TEXT_PADDING;
        let lowest = Align2::CENTER_BOTTOM.anchor_size(place + TEXT_OFFSET, size);
        let Some(slot) = self.slots.claim(lowest, rows) else {
            return false;
        };
        self.painter.rect_filled(slot, PLATE_ROUNDING, PLATE);
        self.painter.galley(slot.min + TEXT_PADDING, galley, colour);
        true
    }

    /// A dot, with its text if there is room.
    fn mark(&mut self, angles: DVec2, text: &str, colour: Color32, rows: u8) {
        if let Some(place) = self.place(angles) {
            self.painter.circle_filled(place, DOT_RADIUS, colour);
            self.write(place, text, colour, rows);
        }
    }

    fn skyline(&self) {
        let points = self.profile.points().iter();
        let skyline = points.map(|point| DVec2::new(point.azimuth, point.elevation));
        for (from, to) in skyline.clone().zip(skyline.cycle().skip(1)) {
            self.line(from, to, Stroke::new(1.2, SKYLINE));
        }
    }

    /// The paths of the sun and the passes, with a ring where the sun is at `time`.
    fn paths(&self, almanac: &Almanac, time: f64) {
        self.path(&almanac.sun_path, SUN);
        if let Some(sun) = self.place(self.profile.angles(sun_direction(time))) {
            self.painter.circle_stroke(sun, 9.0, Stroke::new(2.0, SUN));
        }
        for (_, points) in &almanac.passes {
            self.path(points, PASS);
        }
    }

    fn pass_ends(&mut self, almanac: &Almanac) {
        for (pass, points) in &almanac.passes {
            for point in points.first().into_iter().chain(points.last()) {
                let text = format!("{} {}", pass.name, clock_time(point.time));
                self.mark(point.angles, &text, PASS, PASS_ROWS);
            }
        }
    }

    fn sun_hours(&mut self, almanac: &Almanac) {
        let is_marked = |point: &&SkyPoint| point.time % HOUR == 0.0 && point.angles.y > LOWEST;
        for point in almanac.sun_path.iter().filter(is_marked) {
            let colour = if point.is_over_skyline {
                SUN
            } else {
                SUN.gamma_multiply(2.0 * HIDDEN)
            };
            self.mark(point.angles, &clock_time(point.time), colour, 1);
        }
    }

    /// Names the peaks that have no label. From a valley most have none, as a summit hides behind its own shoulder.
    fn unlabelled_peaks(&mut self, peaks: &[SeenPeak], placer: &Placer) {
        for peak in peaks {
            let angles = DVec2::new(peak.azimuth, peak.elevation);
            let Some(place) = self.place(angles) else {
                continue;
            };
            let has_label = placer
                .labels()
                .iter()
                .any(|label| *placer.marker(label.id).name == *peak.name);
            let is_writable = self
                .painter
                .fonts_mut(|fonts| fonts.has_glyphs(&FONT, &peak.name));
            if !has_label && is_writable && self.write(place, &peak.name, Color32::WHITE, 1) {
                self.painter
                    .circle_filled(place, DOT_RADIUS, Color32::WHITE);
                cards::log_pixel(&peak.name, place * self.painter.pixels_per_point());
            }
        }
    }
}

pub fn show(context: &Context, params: &UiParams) {
    let (Some(Ok(profile)), Some(view)) = (&params.sky_view.profile, params.globe.seen) else {
        return;
    };
    let zoom = context.zoom_factor();
    let mut canvas = SkyCanvas {
        painter: context.layer_painter(egui::LayerId::background()),
        profile,
        view,
        zoom,
        slots: TextSlots::of_labels(&params.labels.placer, zoom),
    };
    canvas.skyline();
    // Where texts would overlap, the first one written stays.
    if let Some(almanac) = &params.sky_view.almanac {
        canvas.paths(almanac, params.clock.time);
        canvas.pass_ends(almanac);
        canvas.sun_hours(almanac);
    }
    if params.lab.aids.contains(&DebugDrawing::Labels) {
        canvas.unlabelled_peaks(&params.sky_view.peaks, &params.labels.placer);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_at_one_place_stack_upwards_until_the_rows_run_out() {
        let mut slots = TextSlots::default();
        let text = Rect::from_min_size(egui::pos2(100.0, 200.0), Vec2::new(80.0, 14.0));
        let tops = [(); 4].map(|()| slots.claim(text, 3).map(|slot| slot.top()));
        assert_eq!(tops, [Some(200.0), Some(185.0), Some(170.0), None]);

        let beside = text.translate(Vec2::new(81.0, 0.0));
        assert_eq!(slots.claim(beside, 1), Some(beside));
    }
}
