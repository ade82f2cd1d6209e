//! Text whose digits change from frame to frame.
//!
//! egui shapes any text that it did not have in the last frame, and draws a glyph when it first meets it. In flight
//! that would be the overlay's dearest work. So the text is laid out with a zero for every digit, which egui finds in
//! its cache, and each zero is then overwritten with a glyph from a specimen of all ten.

use std::sync::Arc;

use bevy_egui::egui::{
    Color32, FontSelection, Galley, Pos2, Rect, RichText, Ui, WidgetText,
    emath::GuiRounding,
    epaint::{
        FontsView, Vertex,
        text::{Glyph, LayoutJob},
    },
    pos2,
};

/// egui keeps a picture of a glyph for each quarter of a pixel at which it may begin.
const PHASES: usize = 4;
const SPECIMEN: &str = "0000111122223333444455556666777788889999";

/// Every digit of a font in every phase.
struct Specimen(Arc<Galley>);

impl Specimen {
    /// For the font of the zeros in `blank`. `None` if it has none.
    fn for_zeros_in(fonts: &mut FontsView, blank: &Galley) -> Option<Self> {
        let mut glyphs = blank.rows.iter().flat_map(|row| &row.glyphs);
        let zero = glyphs.find(|glyph| glyph.chr == '0')?;
        let font = &blank.job.sections.first()?.format.font_id;
        let pixels_per_point = blank.pixels_per_point;
        let width = zero.advance_width * pixels_per_point;
        // Each digit begins one phase later than the last.
        let pitch = width.ceil() + 1.0 / PHASES as f32;
        let mut job = LayoutJob::simple_singleline(SPECIMEN.into(), font.clone(), Color32::WHITE);
        for section in &mut job.sections {
            section.format.extra_letter_spacing = (pitch - width) / pixels_per_point;
        }
        Some(Self(fonts.layout_job(job)))
    }

    /// The digit in the same phase as `zero`. `None` if it would not fill the same room.
    fn in_place_of(&self, zero: &Glyph, digit: char) -> Option<&Glyph> {
        let glyphs = &self.0.rows.first()?.glyphs;
        let is_same_picture = |glyph: &Glyph| glyph.uv_rect == zero.uv_rect;
        let phase = glyphs.iter().position(is_same_picture)?;
        let glyph = glyphs.get(digit.to_digit(10)? as usize * PHASES + phase)?;
        (glyph.advance_width == zero.advance_width).then_some(glyph)
    }
}

fn corners(rect: Rect) -> [Pos2; 4] {
    [
        rect.left_top(),
        rect.right_top(),
        rect.left_bottom(),
        rect.right_bottom(),
    ]
}

/// Fits the four vertices of a glyph to its picture.
fn fit_quad(quad: &mut [Vertex], glyph: &Glyph, pixels_per_point: f32) {
    let picture = glyph.uv_rect;
    let left_top = (glyph.pos + picture.offset).round_to_pixels(pixels_per_point);
    let places = corners(Rect::from_min_size(left_top, picture.size));
    let texel = |[x, y]: [u16; 2]| pos2(x.into(), y.into());
    let texels = corners(Rect::from_min_max(texel(picture.min), texel(picture.max)));
    for (vertex, (place, texel)) in quad.iter_mut().zip(places.into_iter().zip(texels)) {
        vertex.pos = place;
        vertex.uv = texel;
    }
}

/// `None` if the font's digits cannot stand in for each other.
fn overwrite_zeros(blank: &Galley, text: &str, specimen: &Specimen) -> Option<Galley> {
    let mut galley = blank.clone();
    let mut digits = text.chars().filter(char::is_ascii_digit);
    for placed in &mut galley.rows {
        let row = Arc::make_mut(&mut placed.row);
        for glyph in row.glyphs.iter_mut().filter(|glyph| glyph.chr == '0') {
            let digit = digits.next()?;
            glyph.uv_rect = specimen.in_place_of(glyph, digit)?.uv_rect;
            glyph.chr = digit;
            let vertices = &mut row.visuals.mesh.vertices;
            let quad = vertices.get_mut(glyph.first_vertex as usize..)?;
            fit_quad(quad, glyph, blank.pixels_per_point);
        }
    }
    Some(galley)
}

/// `None` if there is nothing to gain, or no way to.
fn lay_out(fonts: &mut FontsView, job: Arc<LayoutJob>) -> Option<Galley> {
    let blank = fonts.layout_job(LayoutJob {
        text: job
            .text
            .replace(|letter: char| letter.is_ascii_digit(), "0"),
        ..LayoutJob::clone(&job)
    });
    let specimen = Specimen::for_zeros_in(fonts, &blank)?;
    let mut galley = overwrite_zeros(&blank, &job.text, &specimen)?;
    // Screen readers get the text from here.
    galley.job = job;
    Some(galley)
}

/// The text, ready for a label or a painter, in lines of up to `width` points.
pub fn wrapped(ui: &Ui, text: impl Into<RichText>, width: f32) -> Arc<Galley> {
    let text = WidgetText::from(text.into());
    let mut job = text.into_layout_job(ui.style(), FontSelection::Default, ui.text_valign());
    Arc::make_mut(&mut job).wrap.max_width = width;
    ui.fonts_mut(|fonts| match lay_out(fonts, job.clone()) {
        Some(galley) => Arc::new(galley),
        None => fonts.layout_job(Arc::unwrap_or_clone(job)),
    })
}

/// The same in one line.
pub fn line(ui: &Ui, text: impl Into<RichText>) -> Arc<Galley> {
    wrapped(ui, text, f32::INFINITY)
}

#[cfg(test)]
mod tests {
    use bevy_egui::egui::{
        Context, FontDefinitions, FontId, RawInput,
        epaint::{Fonts, TextOptions},
    };

    use super::*;

    const TEXTS: [&str; 4] = [
        "7",
        "1,234,567,890",
        "47.2719°N 11.3946°E  9,817 m",
        "Sphere would draw ~1147: terrain saves 31%",
    ];

    fn job(text: &str, size: f32, width: f32) -> LayoutJob {
        LayoutJob::simple(text.into(), FontId::proportional(size), Color32::RED, width)
    }

    fn meshes(galley: &Galley) -> Vec<Vec<Vertex>> {
        let rows = galley.rows.iter();
        rows.map(|row| row.visuals.mesh.vertices.clone()).collect()
    }

    #[test]
    fn the_picture_is_the_one_that_egui_would_make() {
        let mut fonts = Fonts::new(TextOptions::default(), FontDefinitions::default());
        for scale in [1.0, 1.25, 2.0] {
            let fonts = &mut fonts.with_pixels_per_point(scale);
            for text in TEXTS {
                for (size, width) in [(13.0, f32::INFINITY), (13.0, 120.0), (30.0, 500.0)] {
                    let ours = lay_out(fonts, job(text, size, width).into()).unwrap();
                    let theirs = fonts.layout_job(job(text, size, width));
                    assert_eq!(ours.text(), text);
                    assert_eq!(ours.rect, theirs.rect, "{text} at {size}, {scale}");
                    assert_eq!(meshes(&ours), meshes(&theirs), "{text} at {size}, {scale}");
                }
            }
        }
    }

    #[test]
    fn text_without_digits_is_left_to_egui() {
        let context = Context::default();
        let mut output = context.run_ui(RawInput::default(), |ui| {
            let galley = line(ui, "None");
            assert_eq!(galley.text(), "None");
            assert_eq!(galley.rows[0].glyphs.len(), 4);
        });
        output.textures_delta.clear();
    }

    #[test]
    fn other_digits_need_no_new_layout_or_glyph() {
        let mut fonts = Fonts::new(TextOptions::default(), FontDefinitions::default());
        let show = |fonts: &mut Fonts, number: u32| {
            let job = job(&format!("{number} m"), 13.0, f32::INFINITY);
            lay_out(&mut fonts.with_pixels_per_point(1.0), job.into()).unwrap();
        };
        show(&mut fonts, 100);
        assert!(fonts.font_image_delta().is_some());
        let layouts = fonts.num_galleys_in_cache();
        for number in 101..1000 {
            show(&mut fonts, number);
        }
        assert_eq!(fonts.num_galleys_in_cache(), layouts);
        assert!(fonts.font_image_delta().is_none());
    }
}
