//! How a feature is drawn.

/// Red, green, blue and opacity.
pub type Rgba = [u8; 4];

/// In pixels.
const WIDEST_LINE: f32 = 32.0;
const ORANGE: Rgba = [255, 112, 40, 255];
/// The only Garmin colour name that CSS lacks.
const DARK_YELLOW: Rgba = [139, 139, 0, 255];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    pub marker: Rgba,
    pub line: Rgba,
    /// In pixels.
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
    /// The style of a recorded track or a route.
    pub(super) fn of_track() -> Self {
        Self {
            width: 3.5,
            ..Self::default()
        }
    }

    pub(super) fn set_width(&mut self, pixels: Option<f64>) {
        if let Some(pixels) = pixels.filter(|pixels| *pixels >= 0.0) {
            self.width = (pixels as f32).min(WIDEST_LINE);
        }
    }
}

pub fn with_opacity([red, green, blue, _]: Rgba, opacity: f64) -> Rgba {
    [red, green, blue, (opacity * 255.0).round() as u8]
}

/// Reads a CSS colour, whose `#` may be left out. One that is opaque takes the opacity of `base`.
pub fn web_colour(text: &str, base: Rgba) -> Option<Rgba> {
    /// A length limit, because the parser recurses into nested colours.
    const MAX_BYTES: usize = 64;
    let text = Some(text.trim()).filter(|text| text.len() <= MAX_BYTES && text.is_ascii())?;
    let [red, green, blue, opacity] = csscolorparser::parse(text).ok()?.to_rgba8();
    Some([
        red,
        green,
        blue,
        if opacity == u8::MAX { base[3] } else { opacity },
    ])
}

/// The same, but eight digits are `aarrggbb`, as Android apps write them.
pub fn gpx_colour(text: &str) -> Option<Rgba> {
    let digits = text.trim_start_matches('#');
    match u32::from_str_radix(digits, 16) {
        Ok(argb) if digits.len() == 8 => Some(argb.rotate_left(8).to_be_bytes()),
        _ if text.eq_ignore_ascii_case("DarkYellow") => Some(DARK_YELLOW),
        // Garmin's devices draw such a track in their usual colour.
        _ if text.eq_ignore_ascii_case("Transparent") => None,
        _ => web_colour(text, ORANGE),
    }
}
