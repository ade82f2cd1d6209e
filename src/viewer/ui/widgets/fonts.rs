//! Fonts for labels. Latin, Greek and Cyrillic are built in, and other scripts come from the system's fonts.

use std::{
    collections::{BTreeSet, HashMap},
    sync::LazyLock,
};

use bevy::prelude::*;
use bevy_egui::egui::{
    Context, FontData, FontFamily, FontId,
    epaint::text::{FontInsert, FontPriority, InsertFontFamily},
};
use skrifa::{FontRef, MetadataProvider};

use crate::{
    features::panorama::FONT as BUILT_IN,
    io::blocking,
    viewer::{
        app::{pacing::RedrawWaker, task::Task},
        spelling::is_pictograph,
    },
};

const FAMILY: &str = "horizon-globe labels";

static SYSTEM: LazyLock<fontdb::Database> = LazyLock::new(|| {
    let mut database = fontdb::Database::new();
    database.load_system_fonts();
    database
});

/// The result of searching the system's fonts.
#[derive(Default)]
struct FontSearch {
    fonts: Vec<(String, FontData)>,
    /// Whether each character is in one of the fonts.
    letters: HashMap<char, bool>,
}

#[derive(Resource, Default)]
pub struct Fonts {
    /// The frames left until the fonts that egui has been given are in use; `None` before it has been given any.
    frames_to_wait: Option<u8>,
    letters: HashMap<char, bool>,
    unknown: BTreeSet<char>,
    search: Option<Task<FontSearch>>,
}

fn has_letter(bytes: &[u8], index: u32, letter: char) -> bool {
    FontRef::from_index(bytes, index).is_ok_and(|font| font.charmap().map(letter).is_some())
}

/// Finds system fonts for the `wanted` characters, preferring upright sans-serif faces.
fn search_system(mut wanted: BTreeSet<char>) -> FontSearch {
    let mut faces: Vec<_> = SYSTEM.faces().collect();
    faces.sort_by_key(|face| {
        let is_plain = face.style == fontdb::Style::Normal
            && face.weight == fontdb::Weight::NORMAL
            && !face.monospaced;
        (
            !is_plain,
            !face.post_script_name.contains("Sans"),
            &face.post_script_name,
        )
    });
    let mut findings = FontSearch::default();
    for face in faces {
        SYSTEM.with_face_data(face.id, |bytes, index| {
            let found: Vec<_> = wanted
                .extract_if(.., |letter| has_letter(bytes, index, *letter))
                .collect();
            if !found.is_empty() {
                let data = FontData {
                    index,
                    ..FontData::from_owned(bytes.to_vec())
                };
                findings.fonts.push((face.post_script_name.clone(), data));
                findings
                    .letters
                    .extend(found.into_iter().map(|letter| (letter, true)));
            }
        });
    }
    findings
        .letters
        .extend(wanted.into_iter().map(|letter| (letter, false)));
    findings
}

/// Adds a font for labels. The panels' text falls back on it too.
fn add_font(context: &Context, name: &str, data: FontData) {
    let last_in = |family| InsertFontFamily {
        family,
        priority: FontPriority::Lowest,
    };
    let families = [FontFamily::Name(FAMILY.into()), FontFamily::Proportional].map(last_in);
    context.add_font(FontInsert::new(name, data, families.into()));
}

impl Fonts {
    /// Call it once a frame. Returns whether labels can be written yet.
    pub fn update(&mut self, context: &Context, waker: &RedrawWaker) -> bool {
        let Some(frames) = &mut self.frames_to_wait else {
            add_font(context, FAMILY, FontData::from_static(BUILT_IN));
            self.frames_to_wait = Some(1);
            return false;
        };
        *frames = frames.saturating_sub(1);
        if let Some(findings) = Task::take_result(&mut self.search) {
            let findings = findings.unwrap_or_default();
            for (name, data) in findings.fonts {
                add_font(context, &name, data);
            }
            self.letters.extend(findings.letters);
            self.unknown.clear();
            *frames = 1;
        } else if self.search.is_none() && !self.unknown.is_empty() {
            let wanted = std::mem::take(&mut self.unknown);
            let search = async { blocking(|| search_system(wanted)).await.unwrap_or_default() };
            self.search = Some(Task::start(waker, search));
        }
        true
    }

    pub fn is_searching(&self) -> bool {
        self.search.is_some() || !self.unknown.is_empty() || self.frames_to_wait != Some(0)
    }

    pub fn of_size(size: f32) -> FontId {
        FontId::new(size, FontFamily::Name(FAMILY.into()))
    }

    /// The text, with characters that no font has transliterated to Latin. `None` until the font search ends.
    pub fn writable(&mut self, text: &str) -> Option<String> {
        let mut written = String::new();
        let mut is_known = true;
        for letter in text.chars() {
            let is_built_in = letter.is_ascii() || has_letter(BUILT_IN, 0, letter);
            match self
                .letters
                .get(&letter)
                .copied()
                .or(is_built_in.then_some(true))
            {
                Some(true) if is_built_in || self.frames_to_wait == Some(0) => written.push(letter),
                // Drop an emoji, which would be transliterated as words that are not part of the name.
                Some(false) if is_pictograph(letter) => {}
                Some(false) => written.push_str(deunicode::deunicode_char(letter).unwrap_or("?")),
                Some(true) => is_known = false,
                None => {
                    self.unknown.insert(letter);
                    is_known = false;
                }
            }
        }
        is_known.then(|| written.trim().into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::labels::BUILT_IN as NAMES;

    #[test]
    fn the_built_in_font_has_every_letter_of_the_built_in_names() {
        let letters: BTreeSet<_> = NAMES
            .markers
            .iter()
            .flat_map(|marker| marker.name.chars())
            .collect();
        let missing: String = letters
            .into_iter()
            .chain("ΑθήναМосква…".chars())
            .filter(|letter| !has_letter(BUILT_IN, 0, *letter))
            .collect();
        assert_eq!(missing, "");
    }

    #[test]
    fn a_letter_that_no_font_has_is_spelt_in_latin() {
        let mut fonts = Fonts::default();
        assert_eq!(fonts.writable("Huế 山"), None);
        assert_eq!(fonts.unknown, BTreeSet::from(['山']));
        fonts.letters.insert('山', false);
        assert_eq!(fonts.writable("Huế 山").unwrap(), "Huế Shan");
    }

    #[test]
    fn an_emoji_that_no_font_has_is_left_out() {
        let mut fonts = Fonts::default();
        fonts
            .letters
            .extend("⛺🏔🇦🇹\u{fe0f}".chars().map(|letter| (letter, false)));
        assert_eq!(fonts.writable("⛺ Camp 2 🏔\u{fe0f}🇦🇹").unwrap(), "Camp 2");
        assert_eq!(crate::viewer::spelling::fold("⛺ Camp 2"), "camp 2");
    }
}
