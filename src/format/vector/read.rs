//! Tells the kinds of file apart by their content, and reads their text in whatever encoding it has.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::{ColumnChoice, Document, Kmz, geojson, gpx, kml, table};
use crate::format::{
    Decoded,
    archive::compression::{gunzip_within, is_zip},
    invalid, limits, text, xml,
};
use crate::geodesy::Projection;

/// A file is recognised by this many of its first bytes.
pub const START_BYTES: usize = 16 << 10;
const ENDINGS: [&str; 7] = [
    ".gpx",
    ".kml",
    ".kmz",
    ".geojson",
    ".geojsonl",
    ".csv",
    ".tsv",
];
const GEOJSON_MARKS: [&str; 4] = [
    "\"FeatureCollection\"",
    "\"Feature\"",
    "\"features\"",
    "\"coordinates\"",
];
const NETWORK_LINK: &str = "network link";
const KML_ROOTS: [&str; 4] = ["kml", "Document", "Folder", "Placemark"];

/// What the user says of a file, where its own content may not.
#[derive(Clone, Default)]
pub struct Hints {
    pub columns: ColumnChoice,
    /// An EPSG code or a PROJ string.
    pub system: Option<String>,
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

/// What is not Unicode, and does not say what it is, is taken for Windows' Western encoding. Returns whether it was.
fn decode(bytes: &[u8]) -> (Cow<'_, str>, bool) {
    let (unicode, _, is_damaged) = text::unmarked_encoding(bytes).decode(bytes);
    let declared = declared_encoding(bytes).filter(|encoding| *encoding != UTF_8);
    match declared {
        Some(encoding) if is_damaged => (encoding.decode(bytes).0, false),
        None if is_damaged && Encoding::for_bom(bytes).is_none() => {
            (WINDOWS_1252.decode(bytes).0, true)
        }
        _ => (unicode, false),
    }
}

fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}' | '\u{1e}'))
}

/// Whether a file is one of features, from its name or the start of it.
pub fn is_overlay(name: &str, start: &[u8]) -> bool {
    let name = name.to_ascii_lowercase();
    if ENDINGS
        .iter()
        .any(|ending| name.trim_end_matches(".gz").ends_with(ending))
    {
        return true;
    }
    let start = decode(&start[..start.len().min(START_BYTES)]).0;
    match trimmed(&start).chars().next() {
        Some('<') => ["<gpx", ":gpx ", "<kml", ":kml ", "<Placemark"]
            .iter()
            .any(|mark| start.contains(mark)),
        Some('{' | '[') => {
            GEOJSON_MARKS.iter().any(|mark| start.contains(mark)) && !start.contains("\"tiles\"")
        }
        _ => !start.contains('\0') && table::has_headings(&start),
    }
}

fn read_xml(text: &str) -> Decoded<Document> {
    text::refuse_web_page(text.as_bytes())?;
    let tree = xml::parse(text)?;
    let root = tree.root_element();
    if xml::is_named(&root, "gpx") {
        gpx::read(root)
    } else if KML_ROOTS.contains(&root.tag_name().name()) {
        kml::read(root)
    } else {
        invalid(format!(
            "it is XML, but a {}, not GPX or KML",
            root.tag_name().name()
        ))
    }
}

fn read_text(bytes: &[u8], hints: &Hints) -> Decoded<Document> {
    let (text, is_guessed) = decode(bytes);
    let in_system = |system: Option<&str>| match trimmed(&text) {
        "" => invalid("it is empty"),
        xml if xml.starts_with('<') => read_xml(xml),
        json if json.starts_with(['{', '[']) => geojson::read(json, system),
        _ => table::read(&text, &hints.columns, system),
    };
    // One `--crs` serves every layer, so a projected one must not move a file that makes sense without it.
    let is_projected =
        |system: &str| !Projection::named(system).is_ok_and(|own| own.is_in_degrees());
    let mut document = match hints.system.as_deref() {
        Some(system) if is_projected(system) => match in_system(None) {
            Ok(document) if document.fatal_problem().is_none() => Ok(document),
            _ => in_system(Some(system)),
        },
        system => in_system(system),
    }?;
    document.is_encoding_guessed = is_guessed;
    Ok(document)
}

/// Links within the archive are followed. GDAL puts every layer behind one.
fn read_kmz(bytes: &[u8], hints: &Hints) -> Decoded<Document> {
    let mut kmz = Kmz::open(bytes)?;
    let mut document = read_text(&kmz.document()?, hints)?;
    document.format = "kmz";
    while !document.links.is_empty() {
        for link in std::mem::take(&mut document.links) {
            match kmz.linked_document(&link.file) {
                Some(bytes) => document.take_in(&link, read_text(&bytes?, hints)?)?,
                None => document.leave_out(NETWORK_LINK),
            }
        }
    }
    for _ in 0..kmz.unread_documents() {
        document.leave_out("further KML file in the archive");
    }
    Ok(document)
}

/// It may be gzipped. A file in which every feature is bad is an error.
pub fn read(bytes: &[u8], hints: &Hints) -> Decoded<Document> {
    limits::OVERLAY.check(bytes.len() as u64)?;
    let mut document = if is_zip(bytes) {
        read_kmz(bytes, hints)?
    } else {
        read_text(&gunzip_within(bytes, limits::OVERLAY)?, hints)?
    };
    for _ in std::mem::take(&mut document.links) {
        document.leave_out(NETWORK_LINK);
    }
    match document.fatal_problem() {
        Some(problem) => invalid(format!("none of it can be used; {problem}")),
        None => Ok(document),
    }
}
