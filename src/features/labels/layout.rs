//! The screen positions that a label can take, and which are occupied. Lengths are pixels.

use glam::{UVec2, Vec2};

use super::{Kind, Marker};

pub const TEXT_SIZE: f32 = 12.5;
const HEIGHT: f32 = 18.0;
const PADDING: f32 = 5.0;
/// The space between a dot and its name, and round every name.
const GAP: f32 = 6.0;
const CLEARANCE: f32 = 2.0;
/// A peak's name stands on a leader line of one of these lengths, so that neighbours along a ridge all fit.
const STEMS: [f32; 3] = [12.0, 38.0, 64.0];
/// A name is cut short after so many characters.
const MAX_CHARACTERS: usize = 40;
const CELL: f32 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LabelSlot {
    pub corner: Vec2,
    pub size: Vec2,
}

/// One bit for each cell of the viewport.
#[derive(Default)]
pub struct Occupancy {
    words: Vec<u64>,
    words_per_row: usize,
    viewport: Vec2,
}

/// A generous estimate of a character's width, in ems. Commands have no font, and must agree with the window.
fn width_of(character: char) -> f32 {
    match character {
        'i' | 'j' | 'l' | 'I' | ' ' | '.' | ',' | '\'' => 0.3,
        'f' | 'r' | 't' | '-' | '(' | ')' => 0.42,
        'm' | 'w' | 'M' | 'W' => 0.92,
        // Chinese, Japanese and Korean begin here.
        '\u{1100}'..='\u{11ff}' | '\u{2e80}'.. => 1.0,
        _ if character.is_uppercase() => 0.7,
        _ => 0.6,
    }
}

impl Marker {
    /// The marker's name, shortened for display.
    pub fn caption(&self) -> String {
        let mut characters = self.name.chars();
        let caption: String = characters.by_ref().take(MAX_CHARACTERS).collect();
        if characters.next().is_some() {
            caption + "…"
        } else {
            caption
        }
    }

    pub(super) fn label_width(&self) -> f32 {
        /// A peak's height, as in "  8848 m".
        const NOTE: f32 = 4.2;
        let name: f32 = self
            .name
            .chars()
            .take(MAX_CHARACTERS + 1)
            .map(width_of)
            .sum();
        let note = if matches!(self.kind, Kind::Peak(_)) {
            NOTE
        } else {
            0.0
        };
        (name + note) * TEXT_SIZE + 2.0 * PADDING
    }
}

impl LabelSlot {
    pub const CHOICES: usize = 3;

    /// The `choice`th position for a marker's name; 0 is the best.
    #[inline]
    pub fn beside(kind: Kind, pixel: Vec2, width: f32, choice: usize) -> Self {
        let offset = match (kind, choice) {
            (Kind::Peak(_), _) => Vec2::new(-width / 2.0, -STEMS[choice] - HEIGHT),
            (_, 0) => Vec2::new(GAP, -HEIGHT / 2.0),
            (_, 1) => Vec2::new(-GAP - width, -HEIGHT / 2.0),
            _ => Vec2::new(-width / 2.0, -GAP - HEIGHT),
        };
        Self {
            corner: pixel + offset,
            size: Vec2::new(width, HEIGHT),
        }
    }

    /// The slot with a margin, which a new label must find free. Otherwise a move of one pixel could displace it.
    pub fn with_leeway(self) -> Self {
        const LEEWAY: f32 = CELL + 2.0;
        Self {
            corner: self.corner - LEEWAY,
            size: self.size + 2.0 * LEEWAY,
        }
    }

    /// The slot that a marker's dot occupies.
    pub fn of_dot(pixel: Vec2) -> Self {
        Self {
            corner: pixel,
            size: Vec2::ZERO,
        }
    }
}

impl Occupancy {
    pub fn reset(&mut self, viewport: Vec2) {
        let cells = (viewport / CELL).as_usizevec2() + 1;
        self.viewport = viewport;
        self.words_per_row = cells.x.div_ceil(u64::BITS as usize);
        self.words.clear();
        self.words.resize(self.words_per_row * cells.y, 0);
    }

    /// The bitmap words that a rectangle touches, each with a mask of its cells.
    #[inline]
    fn masks(&self, min: Vec2, max: Vec2) -> impl Iterator<Item = (usize, u64)> + use<> {
        let cell = |pixel: Vec2| -> UVec2 { (pixel.min(self.viewport) / CELL).as_uvec2() };
        let first = cell(min);
        let last = cell(max);
        let words_per_row = self.words_per_row;
        (first.x / u64::BITS..=last.x / u64::BITS).flat_map(move |word| {
            let from = first.x.saturating_sub(word * u64::BITS);
            let to = (last.x - word * u64::BITS).min(u64::BITS - 1);
            let mask = (u64::MAX << from) & (u64::MAX >> (u64::BITS - 1 - to));
            (first.y..=last.y).map(move |row| (row as usize * words_per_row + word as usize, mask))
        })
    }

    /// Whether a pixel is occupied. It must be in the viewport.
    #[inline]
    pub fn is_taken(&self, pixel: Vec2) -> bool {
        let cell = (pixel / CELL).as_uvec2();
        let word = cell.y as usize * self.words_per_row + (cell.x / u64::BITS) as usize;
        (self.words[word] >> (cell.x % u64::BITS)) & 1 == 1
    }

    /// Whether the slot is inside the viewport and free.
    #[inline]
    pub fn has_room_for(&self, slot: LabelSlot) -> bool {
        let far_corner = slot.corner + slot.size;
        let is_in_viewport =
            slot.corner.cmpge(Vec2::ZERO).all() && far_corner.cmple(self.viewport).all();
        is_in_viewport
            && self
                .masks(slot.corner, far_corner)
                .all(|(word, mask)| self.words[word] & mask == 0)
    }

    pub fn take(&mut self, slot: LabelSlot) {
        for (word, mask) in self.masks(slot.corner - CLEARANCE, slot.corner + slot.size + CLEARANCE)
        {
            self.words[word] |= mask;
        }
    }
}
