//! Reads JSON one value at a time, without building a tree of the whole file.

use std::{borrow::Cow, fmt};

use serde::{
    Deserializer,
    de::{self, IgnoredAny, MapAccess, SeqAccess, Visitor},
};
use serde_json::value::RawValue;

use crate::format::{Decoded, invalid, limits};

/// Begins each value of a GeoJSON text sequence (RFC 8142).
const RECORD_SEPARATOR: char = '\u{1e}';
/// Python's spellings of non-finite numbers, each with a valid replacement of the same length.
const NON_NUMBERS: [(&str, &str); 4] = [
    ("-Infinity", "null     "),
    ("Infinity", "null    "),
    ("NaN", "\"\" "),
    ("nan", "\"\" "),
];

/// The text of one value, which is known to be well formed.
#[derive(Clone, Copy)]
pub struct Json<'a>(&'a str);

/// A visitor that passes each array element or object member to a function, which can stop the visit.
struct ElementVisitor<F>(F);

impl<'a, F: FnMut(Json<'a>, Json<'a>) -> bool> Visitor<'a> for ElementVisitor<F> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an array or an object")
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut elements: A) -> Result<(), A::Error> {
        while let Some(value) = elements.next_element::<&RawValue>()? {
            if !(self.0)(Json::NULL, Json(value.get())) {
                return Err(de::Error::custom("stopped"));
            }
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut members: A) -> Result<(), A::Error> {
        while let Some((key, value)) = members.next_entry::<&RawValue, &RawValue>()? {
            (self.0)(Json(key.get()), Json(value.get()));
        }
        Ok(())
    }
}

impl<'a> Json<'a> {
    const NULL: Self = Self("null");

    pub fn parse(text: &'a str) -> Result<Self, serde_json::Error> {
        serde_json::from_str(text).map(|value: &RawValue| Self(value.get()))
    }

    pub fn is_null(self) -> bool {
        self.0 == Self::NULL.0
    }

    pub fn is_array(self) -> bool {
        self.0.starts_with('[')
    }

    pub fn is_empty_array(self) -> bool {
        self.is_array() && self.0[1..].trim_start().starts_with(']')
    }

    pub fn bytes(self) -> usize {
        self.0.len()
    }

    /// A string's content, or any other value as written. `null` is empty.
    pub fn text(self) -> Cow<'a, str> {
        match self
            .0
            .strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'))
        {
            Some(content) if content.contains('\\') => {
                serde_json::from_str::<String>(self.0).map_or(content.into(), Cow::Owned)
            }
            Some(content) => content.into(),
            None if self.is_null() => "".into(),
            None => self.0.into(),
        }
    }

    /// A number, even if it is in quotes.
    pub fn number(self) -> Option<f64> {
        let number: f64 = self.0.trim_matches('"').trim().parse().ok()?;
        number.is_finite().then_some(number)
    }

    fn visit(self, each: impl FnMut(Self, Self) -> bool) {
        // The text is well formed, so an error only means that `each` stopped it.
        serde_json::Deserializer::from_str(self.0)
            .deserialize_any(ElementVisitor(each))
            .ok();
    }

    /// Calls `each` for every member. Does nothing unless the value is an object.
    pub fn for_each_member(self, mut each: impl FnMut(&str, Self)) {
        if self.0.starts_with('{') {
            self.visit(|key, value| {
                each(&key.text(), value);
                true
            });
        }
    }

    /// An object's members of these names; `null` for those that it lacks.
    pub fn members<const N: usize>(self, names: [&str; N]) -> [Self; N] {
        let mut values = [Self::NULL; N];
        self.for_each_member(|key, value| {
            if let Some(index) = names.iter().position(|name| *name == key) {
                values[index] = value;
            }
        });
        values
    }

    /// Calls `each` for every element, and stops at the first error. Does nothing unless the value is an array.
    pub fn try_for_each<E>(self, mut each: impl FnMut(Self) -> Result<(), E>) -> Result<(), E> {
        let mut outcome = Ok(());
        if self.is_array() {
            self.visit(|_, value| {
                outcome = each(value);
                outcome.is_ok()
            });
        }
        outcome
    }

    /// An array's first elements, where they are numbers.
    pub fn numbers<const N: usize>(self) -> [Option<f64>; N] {
        let mut numbers = [None; N];
        let mut slots = numbers.iter_mut();
        let fill = |value: Self| slots.next().map(|slot| *slot = value.number()).ok_or(());
        self.try_for_each(fill).ok();
        numbers
    }
}

/// Calls `each` with every byte that is not inside a string, and its offset. A line break ends any string, so that one
/// bad line does not hide the next.
fn for_each_bare_byte(text: &str, mut each: impl FnMut(usize, u8)) {
    let mut is_quoted = false;
    let mut is_escaped = false;
    for (offset, byte) in text.bytes().enumerate() {
        match byte {
            b'\n' => is_quoted = false,
            b'"' if !is_escaped => is_quoted = !is_quoted,
            _ if !is_quoted => each(offset, byte),
            _ => {}
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
}

/// Replaces `NaN` and `Infinity`, which are not JSON, with empty values.
pub fn without_non_numbers(text: &str) -> Cow<'_, str> {
    let mut mended = Cow::Borrowed(text);
    let mut done = 0;
    for_each_bare_byte(text, |offset, byte| {
        if offset < done || !b"-INn".contains(&byte) {
            return;
        }
        if let Some((word, replacement)) = NON_NUMBERS
            .iter()
            .find(|(word, _)| text[offset..].starts_with(word))
        {
            done = offset + word.len();
            mended.to_mut().replace_range(offset..done, replacement);
        }
    });
    mended
}

/// The brackets that a text leaves open, innermost last. Deep nesting is an error.
fn unclosed(text: &str) -> Decoded<Vec<u8>> {
    let mut closers = Vec::new();
    let mut deepest = 0;
    for_each_bare_byte(text, |_, byte| {
        match byte {
            _ if deepest > limits::NESTING.max => {}
            b'[' => closers.push(b']'),
            b'{' => closers.push(b'}'),
            b']' | b'}' => _ = closers.pop(),
            _ => {}
        }
        deepest = deepest.max(closers.len());
    });
    limits::NESTING.check(deepest as u64)?;
    Ok(closers)
}

/// Repairs a truncated text by closing it after its last complete array or object.
fn completed(text: &str) -> Decoded<String> {
    let mut end = 0;
    for_each_bare_byte(text, |offset, byte| {
        end = if b"]}".contains(&byte) {
            offset + 1
        } else {
            end
        }
    });
    let mut whole = text[..end].to_owned();
    whole.extend(unclosed(&whole)?.into_iter().rev().map(char::from));
    Ok(whole)
}

fn records(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let separator = if text.contains(RECORD_SEPARATOR) {
        RECORD_SEPARATOR
    } else {
        '\n'
    };
    (1..)
        .zip(text.split(separator))
        .filter(|(_, line)| !line.trim().is_empty())
}

/// Whether the text has one feature per line. A damaged collection may look so too, but its first line opens a list.
fn is_line_delimited(text: &str) -> bool {
    const LINES_TRIED: usize = 3;
    let is_object = |(_, line): (usize, &str)| line.starts_with('{') && Json::parse(line).is_ok();
    let mut lines = records(text).take(LINES_TRIED).peekable();
    let opens_list = lines
        .peek()
        .is_some_and(|(_, first)| first.trim_end().ends_with(['[', '{']));
    !opens_list && lines.any(is_object)
}

/// One value at the top of a file.
pub enum JsonRecord<'a> {
    Value(Json<'a>),
    BadLine { number: usize, cause: String },
}

/// Gives `each` the values of a file, which may be one, several in a row, or one on each line.
/// Returns whether the file was cut short.
pub fn for_each_record(
    text: &str,
    mut each: impl FnMut(JsonRecord) -> Decoded<()>,
) -> Decoded<bool> {
    let stream = || serde_json::Deserializer::from_str(text);
    let failure = stream().into_iter::<IgnoredAny>().find_map(Result::err);
    let Some(failure) = failure else {
        unclosed(text)?;
        for value in stream().into_iter::<&RawValue>().flatten() {
            each(JsonRecord::Value(Json(value.get())))?;
        }
        return Ok(false);
    };
    if is_line_delimited(text) {
        for (number, line) in records(text) {
            unclosed(line)?;
            each(
                Json::parse(line).map_or_else(|cause| bad_line(number, &cause), JsonRecord::Value),
            )?;
        }
        return Ok(false);
    }
    unclosed(text)?;
    // serde reports a file that ends inside a number as a syntax error, not as an early end.
    let last_line = text.rsplit('\n').next().unwrap_or_default();
    let is_at_end = (failure.line(), failure.column()) == (text.lines().count(), last_line.len());
    let whole = if failure.is_eof() || is_at_end {
        completed(text)?
    } else {
        String::new()
    };
    match Json::parse(&whole) {
        Ok(value) => each(JsonRecord::Value(value)).map(|()| true),
        Err(_) => invalid(format!("its JSON cannot be read: {failure}")),
    }
}

fn bad_line(number: usize, cause: &serde_json::Error) -> JsonRecord<'static> {
    let cause = match cause.is_eof() {
        true => "its JSON is cut short".into(),
        false => format!("its JSON is wrong at column {}", cause.column()),
    };
    JsonRecord::BadLine { number, cause }
}
