//! A feature's named values, as plain text.

use super::html;
use crate::format::text::printable;

/// Past this, a feature's further properties are not kept.
const MAX_BYTES: usize = 1 << 20;
/// Separates names and values. Printable text never contains it.
const SEPARATOR: char = '\0';

/// Alternating names and values in one string, which saves memory when a file has millions.
#[derive(Clone, Debug, Default)]
pub struct Properties(String);

impl Properties {
    /// A value that is empty is left out.
    pub fn add(&mut self, name: &str, value: &str) {
        if self.0.len() > MAX_BYTES {
            return;
        }
        let value = html::as_text(value);
        if !value.is_empty() {
            for text in [printable(name), value] {
                self.0.push_str(&text);
                self.0.push(SEPARATOR);
            }
        }
    }

    /// Frees spare capacity, and returns the bytes in use.
    pub(super) fn compact(&mut self) -> usize {
        self.0.shrink_to_fit();
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        let mut texts = self.0.split(SEPARATOR);
        std::iter::from_fn(move || texts.next().zip(texts.next()))
    }

    /// The value of the first of these names that it has, in any letter case.
    pub fn first_of(&self, names: &[&str]) -> Option<&str> {
        let value_of = |name: &&str| self.iter().find(|(own, _)| own.eq_ignore_ascii_case(name));
        names.iter().find_map(value_of).map(|(_, value)| value)
    }
}
