//! The UI of a screenshot, which is only the credits and any caption.

use bevy::prelude::*;
use bevy_egui::{
    EguiContexts, EguiPrimaryContextPass,
    egui::{Align2, Color32, RichText},
};

use super::{hud::credits, widgets::cards};
use crate::viewer::{Globe, layers::moving::Moving};

/// In an image that is wider than this many pixels, the credits grow with it.
const USUAL_WIDTH: f64 = 1920.0;
/// A caption's share of the width, how many times its text's size that is, and its least size in points.
const CAPTION_SHARE: f32 = 0.7;
const CAPTION_LETTERS: f32 = 52.0;
const MIN_CAPTION_SIZE: f32 = 12.0;

#[derive(Resource, Clone, Copy)]
pub struct ScreenshotUi {
    pub has_credits: bool,
    /// A line across the top, such as the tour's.
    pub caption: Option<&'static str>,
}

impl Plugin for ScreenshotUi {
    fn build(&self, app: &mut App) {
        super::add_egui(app);
        app.insert_resource(*self)
            .add_systems(EguiPrimaryContextPass, draw);
    }
}

fn draw(
    mut contexts: EguiContexts,
    globe: Res<Globe>,
    moving: Res<Moving>,
    still: Res<ScreenshotUi>,
) {
    let (Ok(context), Some(view)) = (contexts.ctx_mut(), globe.seen) else {
        return;
    };
    if let Some(caption) = still.caption {
        let width = CAPTION_SHARE * context.content_rect().width();
        cards::card(context, "caption", Align2::CENTER_TOP, default(), |ui| {
            ui.set_width(width);
            ui.label(
                RichText::new(caption)
                    .size((width / CAPTION_LETTERS).max(MIN_CAPTION_SIZE))
                    .color(Color32::WHITE),
            );
        });
    }
    if still.has_credits {
        credits::show(
            context,
            &credits::lines(&globe, &moving),
            (view.size.x / USUAL_WIDTH).max(1.0) as f32,
        );
    }
}
