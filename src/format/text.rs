//! Decodes text in any encoding, and makes untrusted text safe to print.

use std::str::Utf8Error;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::de::DeserializeOwned;

use super::{Decoded, FormatError, archive::compression::gunzip, invalid, limits};

/// Decodes text in its [encoding](encoding_of), gzipped or not.
pub fn decode(bytes: &[u8]) -> Decoded<String> {
    decode_noting_damage(bytes).map(|(text, _)| text)
}

/// As [`str::lines`], but a text with no line feeds is split at its carriage returns, as some loggers write it.
pub fn lines(text: &str) -> impl Iterator<Item = &str> + Clone {
    let separator = if text.contains('\n') { '\n' } else { '\r' };
    text.split_terminator(separator)
        .map(|line| line.trim_end_matches('\r'))
}

/// As [`decode`], but invalid bytes are an error. Use it for text that will be saved again.
pub fn decode_exactly(bytes: &[u8]) -> Decoded<String> {
    let (text, is_damaged) = decode_noting_damage(bytes)?;
    if is_damaged {
        invalid("it is not saved as UTF-8 or UTF-16")
    } else {
        Ok(text)
    }
}

/// Guesses the Unicode encoding of text with no byte-order mark, from its first character.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ => UTF_8,
    }
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes
        .trim_ascii_start()
        .strip_prefix(b"<?xml")?
        .split(|byte| *byte == b'>')
        .next()?;
    let value = str::from_utf8(declaration)
        .ok()?
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)?;
    Encoding::for_label(value.as_bytes()).map(Encoding::output_encoding)
}

/// A text's encoding, and whether that is a guess. Valid Unicode overrides an XML declaration. The fallback is
/// Windows-1252.
pub fn encoding_of(bytes: &[u8]) -> (&'static Encoding, bool) {
    let unicode = Encoding::for_bom(bytes).map_or(unmarked_encoding(bytes), |(marked, _)| marked);
    // A truncated UTF-8 text may end inside a character.
    let is_cut =
        |cause: Utf8Error| cause.error_len().is_none() && !bytes[..cause.valid_up_to()].is_ascii();
    let is_utf_8 = str::from_utf8(bytes).map_or_else(is_cut, |_| true);
    if unicode != UTF_8 || is_utf_8 || Encoding::for_bom(bytes).is_some() {
        return (unicode, false);
    }
    match declared_encoding(bytes).filter(|declared| *declared != UTF_8) {
        Some(declared) => (declared, false),
        None => (WINDOWS_1252, true),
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
    let (encoding, is_guessed) = encoding_of(bytes);
    let (text, _, is_damaged) = encoding.decode(bytes);
    Ok((
        text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}'))
            .into(),
        is_damaged || is_guessed,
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

/// Reads UTF-8 JSON that may be padded with spaces or zeros, as it is in binary files.
pub fn padded_json<T: DeserializeOwned>(bytes: &[u8]) -> Decoded<T> {
    refuse_web_page(bytes)?;
    let text = String::from_utf8_lossy(bytes);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\0');
    serde_json::from_str(text).or_else(|cause| invalid(format!("its JSON cannot be read: {cause}")))
}

/// One short line, without the control characters that could steer a terminal.
pub fn printable(text: &str) -> String {
    const MAX_CHARACTERS: usize = 500;
    let is_gap =
        |c: char| c.is_whitespace() || c.is_control() || ('\u{202a}'..='\u{202e}').contains(&c);
    let words = text.split(is_gap).filter(|word| !word.is_empty());
    words
        .flat_map(|word| std::iter::once(' ').chain(word.chars()))
        .skip(1)
        .take(MAX_CHARACTERS)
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
