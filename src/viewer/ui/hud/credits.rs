//! The credits, in a strip along the bottom. They stay when the rest of the UI is hidden.

use bevy_egui::egui::{self, Align2, Color32, Context, RichText, Ui, Vec2};

use crate::format::credit::Credit;
use crate::{
    layer::sources::orbits,
    viewer::{Globe, layers::moving::Moving},
};

const TEXT_SIZE: f32 = 10.0;
const PADDING: Vec2 = Vec2::new(6.0, 1.0);
const BACKGROUND: Color32 = Color32::from_black_alpha(190);

fn line(ui: &mut Ui, pieces: &[Credit], size: f32) {
    for piece in pieces {
        let text = RichText::new(&piece.text).size(size);
        match &piece.link {
            Some(link) => ui.hyperlink_to(text, link).on_hover_text(link),
            None => ui.label(text.color(Color32::from_gray(225))),
        };
    }
}

/// Returns how much height they take.
pub fn show(context: &Context, lines: &[Vec<Credit>], scale: f32) -> f32 {
    let size = TEXT_SIZE * scale;
    if lines.is_empty() {
        return 0.0;
    }
    let area = egui::Area::new(egui::Id::new("credits"))
        .anchor(Align2::RIGHT_BOTTOM, Vec2::ZERO)
        .fade_in(false);
    let frame = egui::Frame::new().fill(BACKGROUND).inner_margin(PADDING);
    let contents = |ui: &mut Ui| {
        ui.set_max_width(context.content_rect().width() - 2.0 * PADDING.x);
        ui.spacing_mut().interact_size.y = size + 2.0;
        ui.spacing_mut().item_spacing = Vec2::new(3.0 * scale, 0.0);
        ui.horizontal_wrapped(|ui| {
            for (index, pieces) in lines.iter().enumerate() {
                if index > 0 {
                    ui.label(RichText::new("·").size(size));
                }
                line(ui, pieces, size);
            }
        });
    };
    let shown = area.show(context, |ui| frame.show(ui, contents));
    shown.response.rect.height()
}

/// The credits of the layers, and of the satellites that the tour shows.
pub fn lines(globe: &Globe, moving: &Moving) -> Vec<Vec<Credit>> {
    let mut lines = globe.streamer.credits();
    let of_tour = moving
        .shows_built_in
        .then(|| orbits::built_in().metadata().credits.clone());
    let of_tour = of_tour.filter(|line| !lines.contains(line));
    lines.extend(of_tour);
    lines
}
