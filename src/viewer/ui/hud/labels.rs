//! Paints the labels and the overlays' dots, beneath the rest of the UI.

use bevy::{ecs::system::SystemParam, prelude::*};
use bevy_egui::egui::{
    self, Color32, Context, Painter, Pos2, Rect, Stroke, TextFormat, text::LayoutJob,
};

use crate::{
    features::labels::{Kind, Label, Marker, TEXT_SIZE},
    viewer::{
        app::pacing::{FramePacing, RedrawWaker},
        layers::labels::Labels,
        palette,
        ui::{state::UiState, widgets::fonts::Fonts},
        units::Units,
    },
};

/// The backing of a label, which keeps it legible on any ground or sky.
pub(super) const PLATE: Color32 = Color32::from_black_alpha(165);
pub(super) const PLATE_ROUNDING: f32 = 4.0;
const NOTE: Color32 = Color32::from_rgb(255, 222, 160);
const CITY_RADIUS: f32 = 2.5;
const DOT_RADIUS: f32 = 4.5;
/// With more dots than this, they are small squares, which are far cheaper to draw.
const MAX_ROUND_DOTS: usize = 400;
const SQUARE_SIDE: f32 = 5.0;

#[derive(SystemParam)]
pub struct LabelParams<'w> {
    labels: Res<'w, Labels>,
    /// A screenshot has no panels.
    panels: Option<Res<'w, UiState>>,
    fonts: ResMut<'w, Fonts>,
    waker: Res<'w, RedrawWaker>,
    pacing: ResMut<'w, FramePacing>,
}

/// Converts the globe's pixels to egui's points.
struct LabelCanvas {
    painter: Painter,
    scale: f32,
    units: Units,
}

impl LabelCanvas {
    fn at(&self, pixel: Vec2) -> Pos2 {
        egui::pos2(pixel.x, pixel.y) * self.scale
    }

    fn dot(&self, pixel: Vec2, radius: f32, colour: Color32) {
        self.painter
            .circle(self.at(pixel), radius, colour, Stroke::new(1.0, PLATE));
    }

    fn label(&self, label: &Label, marker: &Marker, name: &str) {
        let mut painter = self.painter.clone();
        painter.multiply_opacity(label.opacity);
        let slot = Rect::from_min_max(
            self.at(label.slot.corner),
            self.at(label.slot.corner + label.slot.size),
        );
        let note = match (marker.kind, self.units) {
            (Kind::Peak(Some(metres)), Units::Imperial) => {
                format!("  {:.0} ft", f64::from(metres) / self.units.short().metres)
            }
            _ => marker.note(),
        };
        let lay_out = |size: f32| {
            let mut job = LayoutJob::default();
            job.append(
                name,
                0.0,
                TextFormat::simple(Fonts::of_size(size), Color32::WHITE),
            );
            job.append(&note, 0.0, TextFormat::simple(Fonts::of_size(size), NOTE));
            painter.layout_job(job)
        };
        let mut text = lay_out(TEXT_SIZE);
        // The slot's width was only an estimate.
        if text.size().x > slot.width() {
            text = lay_out((TEXT_SIZE * slot.width() / text.size().x).floor());
        }
        let place = self.at(label.pixel);
        match marker.kind {
            Kind::Peak(_) => {
                _ = painter.line_segment(
                    [place, slot.center_bottom()],
                    Stroke::new(1.0, Color32::WHITE),
                )
            }
            Kind::City => {
                _ = painter.circle(place, CITY_RADIUS, Color32::WHITE, Stroke::new(1.0, PLATE))
            }
            Kind::Feature { .. } => {}
        }
        painter.rect_filled(slot, PLATE_ROUNDING, PLATE);
        painter.galley(slot.center() - text.size() / 2.0, text, Color32::WHITE);
    }
}

impl LabelParams<'_> {
    /// `scale` is the points in one of the globe's pixels.
    pub fn paint(&mut self, context: &Context, scale: f32) {
        let canvas = LabelCanvas {
            painter: context.layer_painter(egui::LayerId::background()),
            scale,
            units: self
                .panels
                .as_ref()
                .map(|panels| panels.units)
                .unwrap_or_default(),
        };
        let placer = &self.labels.placer;
        let dots: Vec<_> = placer.dots().collect();
        let mut squares = egui::Mesh::default();
        for &(id, pixel) in &dots {
            let Kind::Feature { colour, .. } = placer.marker(id).kind else {
                continue;
            };
            if dots.len() <= MAX_ROUND_DOTS {
                canvas.dot(pixel, DOT_RADIUS, palette::for_egui(colour));
            } else {
                let square =
                    Rect::from_center_size(canvas.at(pixel), egui::Vec2::splat(SQUARE_SIDE));
                squares.add_colored_rect(square, palette::for_egui(colour));
            }
        }
        canvas.painter.add(squares);

        if self.fonts.update(context, &self.waker) {
            for label in placer.labels() {
                let marker = placer.marker(label.id);
                if let Some(name) = self.fonts.writable(&marker.caption()) {
                    canvas.label(label, marker, &name);
                }
            }
        }
        if self.fonts.is_searching() {
            self.pacing.keep_going();
        }
    }
}

pub fn draw(
    mut contexts: bevy_egui::EguiContexts,
    mut names: LabelParams,
    globe: Res<crate::viewer::Globe>,
) {
    if let (Ok(context), Some(view)) = (contexts.ctx_mut(), globe.seen) {
        names.paint(
            context,
            context.viewport_rect().width() / view.size.x as f32,
        );
    }
}
