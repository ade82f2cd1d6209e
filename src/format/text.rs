//! Text as editors save it, and text made safe to show.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::de::DeserializeOwned;

use super::{Decoded, FormatError, archive::compression::gunzip, invalid, limits};

/// Decodes UTF-8 or UTF-16, gzipped or not, with or without a byte-order mark.
pub fn decode(bytes: &[u8]) -> Decoded<String> {
    decode_noting_damage(bytes).map(|(text, _)| text)
}

/// The same for text that will be written back, where a replaced character would be lost for good.
pub fn decode_exactly(bytes: &[u8]) -> Decoded<String> {
    let (text, is_damaged) = decode_noting_damage(bytes)?;
    if is_damaged {
        invalid("it is not saved as UTF-8 or UTF-16")
    } else {
        Ok(text)
    }
}

/// What Unicode text with no byte-order mark is in, going by its first letter.
pub fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ => UTF_8,
    }
}

fn decode_noting_damage(bytes: &[u8]) -> Decoded<(String, bool)> {
    let bytes = gunzip(bytes)?;
    limits::MANIFEST.check(bytes.len() as u64)?;
    // Some servers put UTF-16's mark before XML that is not UTF-16.
    let bytes = if bytes.starts_with(b"\xff\xfe<?") {
        &bytes[2..]
    } else {
        &bytes[..]
    };
    let (text, _, is_damaged) = unmarked_encoding(bytes).decode(bytes);
    Ok((
        text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}'))
            .into(),
        is_damaged,
    ))
}

pub fn refuse_web_page(bytes: &[u8]) -> Decoded<()> {
    let start = bytes
        .strip_prefix(b"\xef\xbb\xbf")
        .unwrap_or(bytes)
        .trim_ascii_start();
    let opens_with = |tag: &str| {
        start
            .get(..tag.len())
            .is_some_and(|found| found.eq_ignore_ascii_case(tag.as_bytes()))
    };
    if ["<html", "<!doctype html", "<head", "<body"]
        .into_iter()
        .any(opens_with)
    {
        Err(FormatError::WebPage)
    } else {
        Ok(())
    }
}

pub fn json<T: DeserializeOwned>(text: &str) -> Decoded<T> {
    refuse_web_page(text.as_bytes())?;
    let mut depth = 0_u64;
    let mut quoted = false;
    let mut escaped = false;
    for byte in text.bytes() {
        match byte {
            b'"' if !escaped => quoted = !quoted,
            b'[' | b'{' if !quoted => depth = limits::NESTING.check(depth + 1)? as u64,
            b']' | b'}' if !quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        escaped = byte == b'\\' && !escaped;
    }
    serde_json::from_str(text).or_else(|cause| invalid(format!("its JSON cannot be read: {cause}")))
}

/// One short line, without the control characters that could steer a terminal.
pub fn printable(text: &str) -> String {
    const MOST_CHARACTERS: usize = 500;
    let is_gap =
        |c: char| c.is_whitespace() || c.is_control() || ('\u{202a}'..='\u{202e}').contains(&c);
    let words = text.split(is_gap).filter(|word| !word.is_empty());
    words
        .flat_map(|word| std::iter::once(' ').chain(word.chars()))
        .skip(1)
        .take(MOST_CHARACTERS)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_reads_alike() {
        let clean = "{\"name\": \"Zürich\"}";
        let marked = format!("\u{feff}{clean}\r\n");
        let little = |text: &str| {
            text.encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect::<Vec<_>>()
        };
        let big = |text: &str| {
            text.encode_utf16()
                .flat_map(u16::to_be_bytes)
                .collect::<Vec<_>>()
        };
        for bytes in [
            marked.clone().into_bytes(),
            little(&marked),
            big(&marked),
            little(clean),
            big(clean),
        ] {
            assert_eq!(decode(&bytes).unwrap(), clean);
        }
    }

    #[test]
    fn deep_nesting_is_refused_but_brackets_in_strings_are_not() {
        assert!(matches!(
            json::<serde_json::Value>(&"[".repeat(100_000)),
            Err(FormatError::OverLimit { .. })
        ));
        assert!(json::<String>(&format!("\"\\\"{}\"", "[".repeat(200))).is_ok());
    }

    #[test]
    fn control_characters_are_dropped() {
        assert_eq!(printable(" a\u{1b}[2J\r\n b "), "a [2J b");
    }
}
