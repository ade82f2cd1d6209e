//! Geotagged JPEGs: where each was taken, and which way the camera faced.

use std::io::Cursor;

use exif::{Exif, In, Tag, Value};
use image::metadata::Orientation;

use super::{Altitude, Document, Feature, Outline, Photo, Position, Style};
use crate::format::{Decoded, invalid, text::printable};

/// A JPEG's Exif data lies within this many of its first bytes.
pub const EXIF_BYTES: usize = 256 << 10;
const MARKER: [u8; 4] = [90, 190, 255, 255];

pub fn is_jpeg(start: &[u8]) -> bool {
    start.starts_with(&[0xff, 0xd8, 0xff])
}

/// Cameras and editors leave damaged tags, so whatever can be read is used.
fn exif_of(start: &[u8]) -> Option<Exif> {
    let read = exif::Reader::new()
        .continue_on_error(true)
        .read_from_container(&mut Cursor::new(start));
    read.or_else(|error| error.distill_partial_result(drop))
        .ok()
}

fn numbers(exif: &Exif, tag: Tag) -> Vec<f64> {
    match exif.get_field(tag, In::PRIMARY).map(|field| &field.value) {
        Some(Value::Rational(values)) => values.iter().map(|value| value.to_f64()).collect(),
        Some(Value::SRational(values)) => values.iter().map(|value| value.to_f64()).collect(),
        Some(other) => other.get_uint(0).map(f64::from).into_iter().collect(),
        None => Vec::new(),
    }
}

fn number(exif: &Exif, tag: Tag) -> Option<f64> {
    numbers(exif, tag)
        .first()
        .copied()
        .filter(|value| value.is_finite())
}

fn text(exif: &Exif, tag: Tag) -> String {
    match exif.get_field(tag, In::PRIMARY).map(|field| &field.value) {
        Some(Value::Ascii(lines)) => String::from_utf8_lossy(&lines.concat()).trim().into(),
        _ => String::new(),
    }
}

/// An angle in degrees, minutes and seconds, whose hemisphere is in a tag of its own.
fn degrees(exif: &Exif, tag: Tag, hemisphere: Tag) -> Option<f64> {
    let parts = numbers(exif, tag);
    parts.first().filter(|degrees| degrees.is_finite())?;
    // Some cameras write unused seconds as 0/0.
    let in_degrees = parts
        .iter()
        .zip([1.0, 60.0, 3600.0])
        .map(|(part, per_degree)| part / per_degree);
    let size: f64 = in_degrees.filter(|part| part.is_finite()).sum();
    match text(exif, hemisphere).to_ascii_uppercase().chars().next() {
        Some('S' | 'W') => Some(-size.abs()),
        _ => Some(size),
    }
}

/// `None` at 0,0 too, which is what a camera with no fix writes.
fn position(exif: &Exif) -> Option<Position> {
    let lon = degrees(exif, Tag::GPSLongitude, Tag::GPSLongitudeRef)?;
    let lat = degrees(exif, Tag::GPSLatitude, Tag::GPSLatitudeRef)?;
    let is_below_sea = number(exif, Tag::GPSAltitudeRef) == Some(1.0);
    let height =
        number(exif, Tag::GPSAltitude).map(|metres| if is_below_sea { -metres } else { metres });
    Position::new(lon, lat, height)
        .ok()
        .filter(|at| !at.is_origin())
}

/// Whether a file is a JPEG that says where it was taken, from its first [`EXIF_BYTES`].
pub fn is_geotagged(start: &[u8]) -> bool {
    is_jpeg(start) && exif_of(start).is_some_and(|exif| position(&exif).is_some())
}

/// Reads a JPEG's first [`EXIF_BYTES`] as one point.
pub fn read(start: &[u8], file: &str, mut document: Document) -> Decoded<Document> {
    let Some((position, exif)) = exif_of(start).and_then(|exif| Some((position(&exif)?, exif)))
    else {
        return invalid("it is a JPEG that does not say where it was taken");
    };
    let orientation =
        number(&exif, Tag::Orientation).and_then(|code| Orientation::from_exif(code as u8));
    let photo = Photo {
        file: file.into(),
        direction: number(&exif, Tag::GPSImgDirection).map(|degrees| degrees.rem_euclid(360.0)),
        is_magnetic: text(&exif, Tag::GPSImgDirectionRef).starts_with('M'),
        focal_length: number(&exif, Tag::FocalLengthIn35mmFilm).filter(|length| *length > 0.0),
        orientation: orientation.unwrap_or(Orientation::NoTransforms),
    };
    let mut feature = Feature {
        name: printable(file.rsplit(['/', '\\']).next().unwrap_or_default()),
        shapes: vec![Outline::Point(position).at(Altitude::Recorded)],
        style: Style {
            marker: MARKER,
            ..Style::default()
        },
        ..Feature::default()
    };
    // Exif writes a date with colons.
    let taken = text(&exif, Tag::DateTimeOriginal).replacen(':', "-", 2);
    feature
        .properties
        .add("description", &text(&exif, Tag::ImageDescription));
    feature.properties.add("taken", &taken);
    feature.properties.add("camera", &text(&exif, Tag::Model));
    feature.photo = Some(Box::new(photo));
    document.add(Ok(feature), String::new)?;
    Ok(document)
}
