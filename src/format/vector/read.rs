//! Tells the kinds of file apart by their content, and reads their text in whatever encoding it has.

use std::borrow::Cow;

use encoding_rs::UTF_8;

use super::{
    Document, Hints, Kmz,
    budget::FeatureBudget,
    flatgeobuf, geojson, geopackage, gpx, kml,
    recording::{fit, igc, nmea, tcx},
    shp::is_shapefile,
    table,
    xml_stream::XmlStream,
};
use crate::{
    format::{
        Decoded, FormatError,
        archive::{
            compression::{gunzip_within, gunzipped_start, is_zip},
            geopackage::{GeoPackage, is_geopackage},
        },
        identify::refuse_unread_format,
        invalid, limits, text, unsupported,
    },
    geodesy::{Crs, CrsError},
};

/// A file is recognised by this many of its first bytes.
pub const START_BYTES: usize = 16 << 10;
const ENDINGS: [&str; 13] = [
    ".gpx",
    ".fit",
    ".tcx",
    ".igc",
    ".nmea",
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
const XML_MARKS: [&str; 6] = ["<gpx", ":gpx ", "<kml", ":kml ", "<Placemark", tcx::ROOT];
const KML_ROOTS: [&str; 4] = ["kml", "Document", "Folder", "Placemark"];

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
    let start = gunzipped_start(start);
    if is_shapefile(&start)
        || is_geopackage(&start)
        || flatgeobuf::is_flatgeobuf(&start)
        || fit::is_fit(&start)
    {
        return true;
    }
    let Ok((start, _)) = decode(&start) else {
        return false;
    };
    match trimmed(&start).chars().next() {
        Some('<') => XML_MARKS.iter().any(|mark| start.contains(mark)),
        Some('{' | '[') => {
            JSON_MARKS.iter().any(|mark| start.contains(mark)) && !start.contains("\"tiles\"")
        }
        _ if nmea::is_nmea(&start) || igc::is_igc(&start) => true,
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
    } else if root.is(tcx::ROOT) {
        tcx::read(&mut stream, root, Document::new("tcx", budget))?
    } else {
        return invalid(format!(
            "it is XML, but a {}, not GPX, KML or TCX",
            root.name
        ));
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
    let read_in = |crs: Option<&Crs>| {
        let projection = crs.map(|crs| &crs.projection);
        match trimmed(text) {
            json if json.starts_with(['{', '[']) => {
                geojson::read(json, projection, Document::new("geojson", budget.clone()))
            }
            _ => table::read(
                text,
                &hints.columns,
                projection,
                Document::new("csv", budget.clone()),
            ),
        }
    };
    hints.in_system(Err(CrsError::Missing), read_in)
}

fn read_text(bytes: &[u8], hints: &Hints, budget: &FeatureBudget) -> Decoded<Document> {
    refuse_unread_format(bytes)?;
    let (text, is_guessed) = decode(bytes)?;
    let start = &text[..text.floor_char_boundary(START_BYTES)];
    let is_log = !trimmed(start).starts_with(['<', '{', '[']);
    // Logs are ASCII but for their headers, and for the noise of a serial line.
    if is_log && nmea::is_nmea(start) && !table::has_headings(start) {
        return nmea::read(&text, Document::new("nmea", budget.clone()));
    } else if is_log && igc::is_igc(start) && !table::has_headings(start) {
        return igc::read(&text, Document::new("igc", budget.clone()));
    }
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
pub(super) fn follow_links(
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

/// Reads one file, gzipped or not. A zip archive is taken for a KMZ.
pub(super) fn read_file(bytes: &[u8], hints: &Hints, budget: &FeatureBudget) -> Decoded<Document> {
    limits::OVERLAY.check(bytes.len() as u64)?;
    if is_zip(bytes) {
        return read_kmz(bytes, hints, budget);
    }
    let bytes = gunzip_within(bytes, limits::OVERLAY)?;
    if is_geopackage(&bytes) {
        geopackage::read(&GeoPackage::from_bytes(&bytes)?, hints, budget)
    } else if flatgeobuf::is_flatgeobuf(&bytes) {
        flatgeobuf::read(&bytes, hints, budget)
    } else if fit::is_fit(&bytes) {
        fit::read(&bytes, Document::new("fit", budget.clone()))
    } else if is_shapefile(&bytes) {
        unsupported(
            "it is one part of a Shapefile; open the .shp on disk with the rest beside it, or zip them together",
        )
    } else {
        read_text(&bytes, hints, budget)
    }
}
