//! The XML in which WMS and WMTS servers give errors, with any status.

use crate::format::{text, xml};

const LONGEST_REPORT: usize = 64 << 10;

pub struct Exception {
    code: String,
    /// One printable line.
    pub text: String,
}

impl Exception {
    /// Whether it only means that there is no such tile.
    pub fn is_out_of_range(&self) -> bool {
        self.code.eq_ignore_ascii_case("TileOutOfRange")
    }
}

/// The first exception that `bytes` report, if they are a report.
pub fn exception(bytes: &[u8]) -> Option<Exception> {
    let start = bytes
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(bytes)
        .trim_ascii_start();
    if !start.starts_with(b"<") || bytes.len() > LONGEST_REPORT {
        return None;
    }
    let source = text::decode(bytes).ok()?;
    let document = xml::parse(&source).ok()?;
    let report = document.root_element();
    if !report.tag_name().name().ends_with("ExceptionReport") {
        return None;
    }
    let first = report.first_element_child().unwrap_or(report);
    let code = xml::attribute(first, "exceptionCode")
        .or(xml::attribute(first, "code"))
        .unwrap_or_default();
    let pieces = first
        .descendants()
        .filter(|node| node.is_text())
        .filter_map(|node| node.text());
    let words: Vec<_> = [code].into_iter().chain(pieces).collect();
    Some(Exception {
        code: code.into(),
        text: text::printable(&words.join(" ")),
    })
}
