//! The UI of a screenshot, which is only the credits.

use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};

use super::hud::credits;
use crate::viewer::Globe;

/// In an image that is wider than this many pixels, the credits grow with it.
const USUAL_WIDTH: f64 = 1920.0;

#[derive(Resource, Clone, Copy)]
pub struct ScreenshotUi {
    pub has_credits: bool,
}

impl Plugin for ScreenshotUi {
    fn build(&self, app: &mut App) {
        super::add_egui(app);
        app.insert_resource(*self)
            .add_systems(EguiPrimaryContextPass, draw);
    }
}

fn draw(mut contexts: EguiContexts, globe: Res<Globe>, still: Res<ScreenshotUi>) {
    let (Ok(context), Some(view)) = (contexts.ctx_mut(), globe.seen) else {
        return;
    };
    if still.has_credits {
        credits::show(
            context,
            &globe.streamer.credits(),
            (view.size.x / USUAL_WIDTH).max(1.0) as f32,
        );
    }
}
