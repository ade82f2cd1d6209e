//! A photo's picture in its feature's card, and over the view while the camera stands in its place.

use bevy::prelude::*;
use bevy_egui::{
    EguiContexts,
    egui::{self, Color32, ColorImage, Slider, Stroke, StrokeKind, TextureOptions, Ui},
};

use crate::viewer::{
    Globe,
    input::actions::{Action, CameraMotion},
    tools::photo_view::{PhotoView, SelectedPhoto},
    ui::{params::UiParams, widgets::cards},
};

/// In points.
const PICTURE_HEIGHT: f32 = 220.0;
const FRAME: Stroke = Stroke {
    width: 1.0,
    color: Color32::from_rgba_premultiplied(170, 170, 170, 170),
};

fn picture(ui: &mut Ui, selected: &mut SelectedPhoto) {
    match &selected.picture {
        Some(Ok(picture)) => {
            let texture = selected.texture.get_or_insert_with(|| {
                let size = [picture.width() as usize, picture.height() as usize];
                ui.ctx().load_texture(
                    "photo",
                    ColorImage::from_rgba_unmultiplied(size, picture),
                    TextureOptions::LINEAR,
                )
            });
            ui.add(
                egui::Image::new(&*texture)
                    .max_size(egui::vec2(ui.available_width(), PICTURE_HEIGHT)),
            );
        }
        Some(Err(cause)) => _ = ui.colored_label(cards::WARNING, cause.advice()),
        None => _ = ui.weak("Loading the picture…"),
    }
}

/// What is known of the direction and the lens.
fn bearing_text(selected: &SelectedPhoto) -> String {
    let facing = match (selected.photo.direction, selected.photo.is_magnetic) {
        (Some(degrees), false) => format!("Facing {degrees:.0}°."),
        (Some(degrees), true) => {
            format!("Facing {degrees:.0}° from magnetic north, which is taken for true.")
        }
        (None, _) => "It does not say which way it faces.".into(),
    };
    facing
        + if selected.has_known_lens() {
            ""
        } else {
            " Its field of view is a guess."
        }
}

pub fn show(ui: &mut Ui, params: &mut UiParams) {
    let is_matched = params.photo_view.is_matched();
    let view = &mut *params.photo_view;
    let Some(selected) = &mut view.selected else {
        return;
    };
    if !is_matched || selected.texture.is_none() {
        picture(ui, selected);
    }
    ui.weak(bearing_text(selected));
    if is_matched {
        let slider = ui.add(
            Slider::new(&mut view.opacity, 0.0..=1.0)
                .show_value(false)
                .text("Picture over the view"),
        );
        cards::log_position("Picture over the view", &slider);
        ui.weak("Drag the view to line it up. J flies back.");
    } else if selected.picture.is_some() {
        params.button(
            ui,
            "Stand here",
            "See the same view, with the peaks named",
            Action::StandAtPhoto,
        );
    }
}

/// Paints the photo's frame, and its picture as strongly as the slider says. The labels go over it.
pub fn paint_over_view(
    mut contexts: EguiContexts,
    view: Res<PhotoView>,
    globe: Res<Globe>,
    motion: Res<CameraMotion>,
) {
    let is_there = view.is_matched() && motion.controller.flight.is_none();
    let (Some(selected), Some(lens), Ok(context)) = (
        view.selected.as_ref().filter(|_| is_there),
        globe.seen,
        contexts.ctx_mut(),
    ) else {
        return;
    };
    let Some((half, texture)) = selected.half_extent().zip(selected.texture.as_ref()) else {
        return;
    };
    let size = 2.0 * half * lens.focal as f32 / context.zoom_factor();
    let frame =
        egui::Rect::from_center_size(context.viewport_rect().center(), egui::vec2(size.x, size.y));
    let whole = egui::Rect::from_min_max(egui::Pos2::ZERO, egui::pos2(1.0, 1.0));
    let painter = context.layer_painter(egui::LayerId::background());
    painter.image(
        texture.id(),
        frame,
        whole,
        Color32::WHITE.gamma_multiply(view.opacity),
    );
    painter.rect_stroke(frame, 0.0, FRAME, StrokeKind::Inside);
}
