//! How a feature is drawn.

/// Red, green, blue and opacity.
pub type Rgba = [u8; 4];

/// Pixels.
const WIDEST_LINE: f32 = 32.0;
const ORANGE: Rgba = [255, 112, 40, 255];
const NAMED: [(&str, u32); 18] = [
    ("black", 0x000000),
    ("blue", 0x0000ff),
    ("cyan", 0x00ffff),
    ("darkblue", 0x00008b),
    ("darkcyan", 0x008b8b),
    ("darkgray", 0xa9a9a9),
    ("darkgreen", 0x006400),
    ("darkmagenta", 0x8b008b),
    ("darkred", 0x8b0000),
    ("gray", 0x808080),
    ("green", 0x008000),
    ("lightgray", 0xd3d3d3),
    ("magenta", 0xff00ff),
    ("orange", 0xffa500),
    ("purple", 0x800080),
    ("red", 0xff0000),
    ("white", 0xffffff),
    ("yellow", 0xffff00),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    pub marker: Rgba,
    pub line: Rgba,
    /// Pixels.
    pub width: f32,
    pub fill: Rgba,
    /// Whether polygons have their line.
    pub is_outlined: bool,
}

impl Default for Style {
    fn default() -> Self {
        Self {
            marker: ORANGE,
            line: ORANGE,
            width: 2.5,
            fill: with_opacity(ORANGE, 0.3),
            is_outlined: true,
        }
    }
}

impl Style {
    pub(super) fn set_width(&mut self, pixels: Option<f64>) {
        if let Some(pixels) = pixels.filter(|pixels| *pixels >= 0.0) {
            self.width = (pixels as f32).min(WIDEST_LINE);
        }
    }
}

pub fn with_opacity([red, green, blue, _]: Rgba, opacity: f64) -> Rgba {
    [red, green, blue, (opacity * 255.0).round() as u8]
}

/// Reads three or six hex digits, with or without `#`, or a common name. It keeps the opacity of `base`.
pub fn web_colour(text: &str, base: Rgba) -> Option<Rgba> {
    let text = text.trim().trim_start_matches('#');
    let named = NAMED
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(text));
    let digits = match (named, text.len()) {
        (Some((_, digits)), _) => *digits,
        (None, 6) => u32::from_str_radix(text, 16).ok()?,
        (None, 3) => u32::from_str_radix(
            &text
                .chars()
                .flat_map(|digit| [digit; 2])
                .collect::<String>(),
            16,
        )
        .ok()?,
        _ => return None,
    };
    let [_, red, green, blue] = digits.to_be_bytes();
    Some([red, green, blue, base[3]])
}
