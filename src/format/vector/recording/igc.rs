//! IGC, the log of a glider's flight recorder.

use igc::records::{BRecord, FixValid};

use super::track::{DayCounter, RecordedTrack};
use crate::{
    format::{
        Decoded,
        text::{self, printable},
        vector::{Document, Position, error::FeatureError},
    },
    time::{HOUR, parse_time},
};

/// The codes of the headers that become properties.
const HEADERS: [(&str, &str); 4] = [
    ("PLT", "pilot"),
    ("GTY", "glider"),
    ("GID", "registration"),
    ("SIT", "site"),
];
/// Years have two digits. Those from this one on are of the 1900s.
const FIRST_YEAR: u32 = 80;

/// A header's three-letter code, and what follows it.
fn header(line: &str) -> Option<(&str, &str)> {
    let after_source = line.strip_prefix('H')?.get(1..)?;
    let (code, rest) = after_source.split_at_checked(3)?;
    Some((
        code,
        rest.split_once(':').map_or(rest, |(_, value)| value).trim(),
    ))
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text::lines(text).map(str::trim)
}

pub fn is_igc(start: &str) -> bool {
    let is_date = |line| header(line).is_some_and(|(code, _)| code == "DTE");
    let is_fix = |line: &str| line.starts_with('B') && BRecord::parse(line).is_ok();
    lines(start).any(|line| is_date(line) || is_fix(line))
}

/// The start of the day that `DDMMYY` names.
fn midnight(date: &str) -> Option<f64> {
    let [day, month, year] = [0, 2, 4].map(|at| date.get(at..at + 2)?.parse::<u32>().ok());
    let year = year? + if year? >= FIRST_YEAR { 1900 } else { 2000 };
    parse_time(&format!("{year}-{:02}-{:02}T00:00Z", month?, day?))
}

/// The height is the receiver's, or else the barometer's.
fn position(fix: &BRecord) -> Result<Position, FeatureError> {
    let of_receiver = (fix.fix_valid == FixValid::Valid).then_some(fix.gps_alt);
    let mut heights = of_receiver.into_iter().chain([fix.pressure_alt]);
    let height = heights.find(|metres| *metres != 0);
    Position::new(
        fix.pos.lon.into(),
        fix.pos.lat.into(),
        height.map(f64::from),
    )
}

pub fn read(text: &str, mut document: Document) -> Decoded<Document> {
    let headers = || lines(text).filter_map(header);
    let date = headers().find_map(|(code, value)| midnight(value).filter(|_| code == "DTE"));
    let mut track = RecordedTrack::default();
    for (code, name) in HEADERS {
        let value = headers().find_map(|(own, value)| (own == code).then_some(value));
        track
            .feature
            .properties
            .add(name, value.unwrap_or_default());
    }
    track.feature.name = printable(
        track
            .feature
            .properties
            .first_of(&["pilot"])
            .unwrap_or_default(),
    );

    let mut days = DayCounter::default();
    let fixes = (1..)
        .zip(lines(text))
        .filter(|(_, line)| line.starts_with('B'));
    for (number, line) in fixes {
        let fix = BRecord::parse(line).map_err(|_| FeatureError::BadRecord);
        match fix.and_then(|fix| Ok((position(&fix)?, fix.timestamp))) {
            Ok((position, at)) => {
                let seconds = f64::from(at.hours) * HOUR
                    + f64::from(at.minutes) * 60.0
                    + f64::from(at.seconds);
                let elapsed = days.elapsed(seconds);
                track.push(position, date.map(|date| date + elapsed), &document)?;
            }
            Err(cause) => document.report(&cause, || format!("line {number}"))?,
        }
    }
    if date.is_none() {
        document.warn(Document::NO_DATE);
    }
    track.finish(&mut document)?;
    Ok(document)
}
