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

/// The `heights` layer's colours, each at so many metres above sea level.
pub const HEIGHT_RAMP: [(f32, Rgb); 8] = [
    (-6000.0, [20, 45, 110]),
    (-20.0, [120, 185, 220]),
    (0.0, [55, 125, 80]),
    (400.0, [150, 185, 100]),
    (1000.0, [232, 215, 135]),
    (2000.0, [195, 135, 75]),
    (3500.0, [140, 95, 105]),
    (6000.0, [245, 245, 250]),
];

/// The `slopes` layer's colours, each from so many degrees.
pub const SLOPE_CLASSES: [(f32, Rgb); 7] = [
    (0.0, [215, 220, 215]),
    (5.0, [165, 210, 165]),
    (15.0, [85, 170, 125]),
    (30.0, [245, 220, 60]),
    (35.0, [240, 140, 40]),
    (40.0, [210, 45, 40]),
    (45.0, [125, 55, 165]),
];
