//! Tells the kinds of file apart by their content, and reads their text in whatever encoding it has.

use std::borrow::Cow;

use encoding_rs::UTF_8;

use super::{
    ColumnChoice, Document, Kmz, budget::FeatureBudget, geojson, gpx, kml, table,
    xml_stream::XmlStream,
};
use crate::{
    format::{
        Decoded, FormatError,
        archive::compression::{gunzip_within, is_zip},
        identify::refuse_unread_format,
        invalid, limits, text, unsupported,
    },
    geodesy::{Crs, Projection},
};

/// A file is recognised by this many of its first bytes.
pub const START_BYTES: usize = 16 << 10;
const ENDINGS: [&str; 9] = [
    ".gpx",
    ".kml",
    ".kmz",
    ".geojson",
    ".geojsonl",
    ".geojsons",
    ".ndjson",
    ".csv",
    ".tsv",
];
const JSON_MARKS: [&str; 6] = [
    "\"FeatureCollection\"",
    "\"Feature\"",
    "\"features\"",
    "\"coordinates\"",
    "\"esriGeometry",
    "\"elements\"",
];
const NETWORK_LINK: &str = "network link";
const KML_ROOTS: [&str; 4] = ["kml", "Document", "Folder", "Placemark"];

/// The user's options for a file whose content does not say.
#[derive(Clone, Default)]
pub struct Hints {
    pub columns: ColumnChoice,
    /// An EPSG code or a PROJ string.
    pub system: Option<String>,
}

/// Gives the bytes of a local file that a document links to; `None` if it is not to be read, or has been already.
pub type LinkResolver<'a> = &'a mut dyn FnMut(&str) -> Option<Vec<u8>>;

/// Also returns whether the encoding is a guess.
fn decode(bytes: &[u8]) -> Decoded<(Cow<'_, str>, bool)> {
    /// Converting one byte of another encoding to UTF-8 adds at most this many bytes.
    const GROWTH: usize = 2;
    let (encoding, is_guessed) = text::encoding_of(bytes);
    if encoding != UTF_8 || str::from_utf8(bytes).is_err() {
        let growing = bytes.iter().filter(|byte| !byte.is_ascii()).count();
        limits::OVERLAY.check((bytes.len() + GROWTH * growing) as u64)?;
    }
    Ok((encoding.decode(bytes).0, is_guessed))
}

fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || c.is_control() || c == '\u{feff}')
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
    let Ok((start, _)) = decode(&start[..start.len().min(START_BYTES)]) else {
        return false;
    };
    match trimmed(&start).chars().next() {
        Some('<') => ["<gpx", ":gpx ", "<kml", ":kml ", "<Placemark"]
            .iter()
            .any(|mark| start.contains(mark)),
        Some('{' | '[') => {
            JSON_MARKS.iter().any(|mark| start.contains(mark)) && !start.contains("\"tiles\"")
        }
        _ => !start.contains('\0') && table::has_headings(&start),
    }
}

fn read_xml(source: &str, budget: FeatureBudget) -> Decoded<Document> {
    text::refuse_web_page(source.as_bytes())?;
    let mut stream = XmlStream::new(source, 0);
    let root = stream
        .next_tag()?
        .ok_or(FormatError::Truncated("first element"))?;
    let mut document = if root.is("gpx") {
        gpx::read(&mut stream, root, Document::new("gpx", budget))?
    } else if root.is_any(&KML_ROOTS) {
        kml::read(source, &mut stream, root, Document::new("kml", budget))?
    } else {
        return invalid(format!("it is XML, but a {}, not GPX or KML", root.name));
    };
    if stream.is_cut {
        document.warn(Document::CUT_SHORT);
    }
    if let Some(tag) = stream.first_unclosed {
        document.warn(&format!(
            "{} is never closed, so what follows it may be missing",
            stream.place(tag)
        ));
    }
    if stream.next_tag()?.is_some() {
        document.warn("more XML follows its first document, and was not read");
    }
    Ok(document)
}

/// Reads JSON or a table, whose coordinates may be in a system that the user gives.
fn read_coordinates(text: &str, hints: &Hints, budget: &FeatureBudget) -> Decoded<Document> {
    let in_system = |projection: Option<&Projection>| match trimmed(text) {
        json if json.starts_with(['{', '[']) => {
            geojson::read(json, projection, Document::new("geojson", budget.clone()))
        }
        _ => table::read(
            text,
            &hints.columns,
            projection,
            Document::new("csv", budget.clone()),
        ),
    };
    let Some(given) = hints.system.as_deref().map(Crs::parse) else {
        return in_system(None);
    };
    // `--crs` applies to every layer, so it must not move a file whose coordinates are already valid degrees.
    if !given
        .as_ref()
        .is_ok_and(|crs| crs.projection.is_in_degrees())
        && let Ok(document) = in_system(None)
        && document.fatal_problem().is_none()
    {
        return Ok(document);
    }
    in_system(Some(&given.or_else(unsupported)?.projection))
}

fn read_text(bytes: &[u8], hints: &Hints, budget: &FeatureBudget) -> Decoded<Document> {
    refuse_unread_format(bytes)?;
    let (text, is_guessed) = decode(bytes)?;
    let mut document = match trimmed(&text) {
        "" => return invalid("it is empty"),
        xml if xml.starts_with('<') => read_xml(xml, budget.clone())?,
        _ => read_coordinates(&text, hints, budget)?,
    };
    if is_guessed {
        document.warn("it is not Unicode, and was read as Windows-1252; if names look wrong, save it as UTF-8");
    }
    Ok(document)
}

/// Merges the linked documents that `open` finds, recursively. Other links stay in the document.
fn follow_links(
    document: &mut Document,
    mut open: impl FnMut(&str) -> Option<Decoded<Document>>,
) -> Decoded<()> {
    let mut unfollowed = Vec::new();
    while !document.links.is_empty() {
        for link in std::mem::take(&mut document.links) {
            match open(&link.file) {
                None => unfollowed.push(link),
                Some(Ok(linked)) => document.merge(&link, linked)?,
                Some(Err(cause @ FormatError::OverLimit { .. })) => return Err(cause),
                Some(Err(cause)) => document.report(&cause.to_string(), || link.file)?,
            }
        }
    }
    document.links = unfollowed;
    Ok(())
}

/// Links within the archive are followed. GDAL puts every layer behind one.
fn read_kmz(bytes: &[u8], hints: &Hints, budget: &FeatureBudget) -> Decoded<Document> {
    let mut kmz = Kmz::open(bytes)?;
    let mut document = read_text(&kmz.document()?, hints, budget)?;
    document.format = "kmz";
    follow_links(&mut document, |file| {
        let bytes = kmz.linked_document(file)?;
        Some(bytes.and_then(|bytes| read_text(&bytes, hints, budget)))
    })?;
    for _ in 0..kmz.unread_documents() {
        document.leave_out("further KML file in the archive");
    }
    Ok(document)
}

fn read_file(bytes: &[u8], hints: &Hints, budget: &FeatureBudget) -> Decoded<Document> {
    limits::OVERLAY.check(bytes.len() as u64)?;
    if is_zip(bytes) {
        return read_kmz(bytes, hints, budget);
    }
    read_text(&gunzip_within(bytes, limits::OVERLAY)?, hints, budget)
}

/// Reads a file of features, gzipped or not. It is an error if every feature is bad.
pub fn read_with_links(
    bytes: &[u8],
    hints: &Hints,
    linked_files: LinkResolver,
) -> Decoded<Document> {
    let budget = FeatureBudget::default();
    let mut document = read_file(bytes, hints, &budget)?;
    follow_links(&mut document, |file| {
        Some(read_file(&linked_files(file)?, hints, &budget))
    })?;
    for _ in std::mem::take(&mut document.links) {
        document.leave_out(NETWORK_LINK);
    }
    document
        .ground_overlays
        .sort_by(|a, b| a.draw_order.total_cmp(&b.draw_order));
    match document.fatal_problem() {
        Some(problem) => invalid(format!("none of it can be used; {problem}")),
        None => Ok(document),
    }
}

/// As [`read_with_links`], with no linked files.
#[cfg(any(test, feature = "internals"))]
pub fn read(bytes: &[u8], hints: &Hints) -> Decoded<Document> {
    read_with_links(bytes, hints, &mut |_| None)
}
