//! Garmin's FIT: activities and courses.

use std::borrow::Cow;

use fitparser::{
    ErrorKind, FitDataRecord, Value,
    de::{DecodeOption, FitObject, FitStreamProcessor},
    profile::MesgNum,
};

use super::track::{RecordedTrack, waypoint};
use crate::format::{
    Decoded, invalid,
    text::printable,
    vector::{Document, Position},
};

const SIGNATURE_OFFSET: usize = 8;
/// A header's first byte is its size, without or with a checksum.
const HEADER_SIZES: [usize; 2] = [12, 14];
const DATA_SIZE_BYTES: std::ops::Range<usize> = 4..8;
const DEGREES_PER_SEMICIRCLE: f64 = 180.0 / (1_u64 << 31) as f64;
/// An earlier time, in 1998, counts seconds from when the device was switched on.
const FIRST_TRUE_TIME: i64 = 631_065_600 + 0x1000_0000;

pub fn is_fit(start: &[u8]) -> bool {
    start
        .get(SIGNATURE_OFFSET..)
        .is_some_and(|rest| rest.starts_with(b".FIT"))
}

fn field<'a>(message: &'a FitDataRecord, name: &str) -> Option<&'a Value> {
    let found = message.fields().iter().find(|field| field.name() == name);
    found.map(|field| field.value())
}

fn number(message: &FitDataRecord, name: &str) -> Option<f64> {
    field(message, name)?.clone().try_into().ok()
}

fn text(message: &FitDataRecord, name: &str) -> String {
    field(message, name).map_or_else(String::new, Value::to_string)
}

fn position(message: &FitDataRecord) -> Option<Position> {
    let lon = number(message, "position_long")? * DEGREES_PER_SEMICIRCLE;
    let lat = number(message, "position_lat")? * DEGREES_PER_SEMICIRCLE;
    let height = number(message, "enhanced_altitude").or_else(|| number(message, "altitude"));
    Position::new(lon, lat, height).ok()
}

fn time(message: &FitDataRecord) -> Option<f64> {
    let Value::Timestamp(time) = field(message, "timestamp")? else {
        return None;
    };
    (time.timestamp() >= FIRST_TRUE_TIME).then(|| time.timestamp() as f64)
}

fn add_message(
    message: &FitDataRecord,
    track: &mut RecordedTrack,
    document: &mut Document,
) -> Decoded<()> {
    match (message.kind(), position(message)) {
        (MesgNum::Record, Some(position)) => track.push(position, time(message), document)?,
        (MesgNum::CoursePoint, Some(position)) => {
            document.add(Ok(waypoint(&text(message, "name"), position)), String::new)?;
        }
        (MesgNum::Course, _) => track.feature.name = printable(&text(message, "name")),
        (MesgNum::Session, _) => track
            .feature
            .properties
            .add("sport", &text(message, "sport")),
        _ => {}
    }
    Ok(())
}

/// A device writes the data's size last, so a recording that was cut off has a size of zero.
fn with_data_size(bytes: &[u8]) -> Cow<'_, [u8]> {
    let mut bytes = Cow::Borrowed(bytes);
    if bytes[DATA_SIZE_BYTES] == [0; 4] {
        bytes.to_mut()[DATA_SIZE_BYTES].copy_from_slice(&i32::MAX.to_le_bytes());
    }
    bytes
}

/// `fitparser` panics on a header whose size is wrong.
fn starts_with_header(bytes: &[u8]) -> bool {
    let size = bytes.first().map_or(0, |size| usize::from(*size));
    HEADER_SIZES.contains(&size) && size <= bytes.len()
}

/// The bytes must pass [`is_fit`].
pub fn read(bytes: &[u8], mut document: Document) -> Decoded<Document> {
    let bytes = with_data_size(bytes);
    let mut rest = &bytes[..];
    let mut processor = FitStreamProcessor::new();
    processor.add_option(DecodeOption::SkipHeaderCrcValidation);
    processor.add_option(DecodeOption::DropUnknownFields);
    let mut track = RecordedTrack::default();
    let mut is_complete = false;
    // Several files may be chained. This is `None` between two of them.
    let mut end_of_data = None;
    while !rest.is_empty() {
        let is_in_step = match end_of_data {
            Some(end) => bytes.len() - rest.len() <= end,
            None => starts_with_header(rest),
        };
        if !is_in_step {
            break;
        }
        let object;
        (rest, object) = match processor.deserialize_next(rest) {
            Ok(next) => next,
            Err(cause) if matches!(*cause, ErrorKind::InvalidCrc(_)) => {
                document.warn("its checksum is wrong, so some positions may be too");
                is_complete = true;
                break;
            }
            Err(_) => break,
        };
        is_complete = matches!(object, FitObject::Crc(_));
        match object {
            FitObject::Header(header) => {
                end_of_data = Some(bytes.len() - rest.len() + header.data_size() as usize);
            }
            FitObject::Crc(_) => {
                end_of_data = None;
                processor.reset();
            }
            FitObject::DataMessage(message) => match processor.decode_message(message) {
                Ok(message) => add_message(&message, &mut track, &mut document)?,
                Err(_) => document.leave_out("damaged message"),
            },
            FitObject::DefinitionMessage(_) => {}
        }
    }
    track.finish(&mut document)?;
    if !is_complete && document.features.is_empty() {
        return invalid("its FIT data is damaged, or ends before its first position");
    } else if !is_complete {
        document.warn(Document::CUT_SHORT);
    }
    Ok(document)
}
