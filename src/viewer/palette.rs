//! The colours of verdicts, from Okabe and Ito's palette for colour-blind readers.

use crate::quadtree::Verdict;

pub type Rgb = [u8; 3];

/// Tiles that the sphere keeps and the ellipsoid culls.
pub const DIFFERENCE: Rgb = [240, 228, 66];

pub fn of(verdict: Verdict) -> Rgb {
    match verdict {
        Verdict::Drawn => [0, 176, 128],
        Verdict::Frustum => [0, 114, 178],
        Verdict::Horizon => [230, 140, 0],
        Verdict::Terrain => [214, 121, 177],
    }
}

pub fn name(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Drawn => "Drawn",
        Verdict::Frustum => "Frustum-culled",
        Verdict::Horizon => "Horizon-culled",
        Verdict::Terrain => "Terrain-culled",
    }
}

pub fn for_bevy([red, green, blue]: Rgb) -> bevy::color::Color {
    bevy::color::Color::srgb_u8(red, green, blue)
}

pub fn for_egui([red, green, blue]: Rgb) -> bevy_egui::egui::Color32 {
    bevy_egui::egui::Color32::from_rgb(red, green, blue)
}
