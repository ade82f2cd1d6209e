//! NMEA 0183, the sentences that a receiver sends.

use nmea::{
    NmeaSentence, SentenceType,
    sentences::{self, rmc::RmcStatusOfFix},
};

use super::track::{DayCounter, RecordedTrack};
use crate::{
    format::{
        Decoded, text,
        vector::{Document, Position, error::FeatureError},
    },
    time::parse_time,
};

const KINDS: [(&str, SentenceType); 5] = [
    ("RMC", SentenceType::RMC),
    ("GGA", SentenceType::GGA),
    ("GLL", SentenceType::GLL),
    ("GNS", SentenceType::GNS),
    ("ZDA", SentenceType::ZDA),
];
/// A sentence starts with `$`, two letters for the talker and three for its kind.
const TALKER_LETTERS: usize = 2;
const ADDRESS_LETTERS: usize = 5;

/// What one sentence says, or all those of one moment together.
#[derive(Clone, Copy, Default)]
struct Report {
    /// Seconds since midnight; for a whole moment, since the first day's midnight.
    seconds: Option<f64>,
    /// The day's midnight, in seconds since 1970.
    date: Option<f64>,
    position: Option<Position>,
}

/// The sentence in a line, if it is of a kind that is read, and whether its checksum is right or absent. Loggers put
/// their own text before and after it.
fn sentence_in(line: &str) -> Option<(NmeaSentence<'_>, bool)> {
    let (_, rest) = line.trim().rsplit_once('$')?;
    let (body, stated) = rest
        .split_once('*')
        .map_or((rest, None), |(body, after)| (body, Some(after)));
    let (address, data) = body.split_once(',')?;
    let (talker_id, kind) = address.split_at_checked(TALKER_LETTERS)?;
    // Makers' own sentences start with P, and one of Garmin's ends in RMC.
    let (_, message_id) = KINDS
        .into_iter()
        .find(|(name, _)| *name == kind && !address.starts_with('P'))?;
    let checksum = body.bytes().fold(0, |sum, byte| sum ^ byte);
    let is_right = |stated: &str| {
        stated
            .get(..2)
            .is_some_and(|digits| u8::from_str_radix(digits, 16) == Ok(checksum))
    };
    let sentence = NmeaSentence {
        talker_id,
        message_id,
        data,
        checksum,
    };
    Some((sentence, body.is_ascii() && stated.is_none_or(is_right)))
}

pub fn is_nmea(start: &str) -> bool {
    let is_of_receiver = |line: &str| {
        let address = line.trim().split(',').next().unwrap_or_default();
        address.starts_with("$G") && address.len() == 1 + ADDRESS_LETTERS
    };
    text::lines(start).any(|line| is_of_receiver(line) || sentence_in(line).is_some())
}

fn seconds_of(time_of_day: Option<impl ToString>) -> Option<f64> {
    parse_time(&format!("1970-01-01T{}Z", time_of_day?.to_string()))
}

fn midnight_of(date: Option<impl ToString>) -> Option<f64> {
    parse_time(&format!("{}T00:00Z", date?.to_string()))
}

fn position_of(lon: Option<f64>, lat: Option<f64>, height: Option<f32>) -> Option<Position> {
    Position::new(lon?, lat?, height.map(f64::from)).ok()
}

/// `None` if the sentence cannot be read. A receiver with no fix gives no position, and may give a wrong date.
fn report_of(sentence: NmeaSentence) -> Option<Report> {
    let mut report = Report::default();
    match sentence.message_id {
        SentenceType::RMC => {
            let said = sentences::parse_rmc(sentence).ok()?;
            if said.status_of_fix != RmcStatusOfFix::Invalid {
                report.seconds = seconds_of(said.fix_time);
                report.date = midnight_of(said.fix_date);
                report.position = position_of(said.lon, said.lat, None);
            }
        }
        SentenceType::GGA => {
            let said = sentences::parse_gga(sentence).ok()?;
            if said
                .fix_type
                .is_some_and(|kind| kind != sentences::FixType::Invalid)
            {
                report.seconds = seconds_of(said.fix_time);
                report.position = position_of(said.longitude, said.latitude, said.altitude);
            }
        }
        SentenceType::GLL => {
            // Before version 2.3 the sentence ends at its status, and the crate expects a further field.
            let data = &format!("{},", sentence.data);
            let said = sentences::parse_gll(NmeaSentence { data, ..sentence }).ok()?;
            if said.valid {
                report.seconds = seconds_of(said.fix_time);
                report.position = position_of(said.longitude, said.latitude, None);
            }
        }
        SentenceType::GNS => {
            let said = sentences::parse_gns(sentence).ok()?;
            if sentences::FixType::from(said.faa_modes) != sentences::FixType::Invalid {
                report.seconds = seconds_of(said.fix_time);
                report.position = position_of(said.lon, said.lat, said.alt);
            }
        }
        _ => {
            let said = sentences::parse_zda(sentence).ok()?;
            report.seconds = seconds_of(said.utc_time);
            report.date = midnight_of(said.utc_date());
        }
    }
    Some(report)
}

/// Adds a sentence's report to the last moment, or starts the next.
fn add_report(moments: &mut Vec<Report>, report: Report) {
    match moments.last_mut() {
        Some(last) if last.seconds == report.seconds && report.seconds.is_some() => {
            let with_height = last.position.filter(|at| at.height.is_some());
            last.position = with_height.or(report.position).or(last.position);
            last.date = last.date.or(report.date);
        }
        _ if report.position.is_some() || report.date.is_some() => moments.push(report),
        _ => {}
    }
}

/// Each moment's seconds since 1970. One with no date of its own counts from the last date, or else from the first.
fn times_of(moments: &[Report]) -> Vec<Option<f64>> {
    let mut days = DayCounter::default();
    let elapsed: Vec<_> = moments
        .iter()
        .map(|moment| Some(days.elapsed(moment.seconds?)))
        .collect();
    let origin_at = |(moment, elapsed): (&Report, &Option<f64>)| {
        Some(moment.date? + moment.seconds? - (*elapsed)?)
    };
    let mut origin = moments.iter().zip(&elapsed).find_map(origin_at);
    let time_at = |(moment, elapsed): (&Report, &Option<f64>)| {
        origin = origin_at((moment, elapsed)).or(origin);
        Some(origin? + (*elapsed)?)
    };
    moments.iter().zip(&elapsed).map(time_at).collect()
}

pub fn read(text: &str, mut document: Document) -> Decoded<Document> {
    let mut moments = Vec::new();
    for (number, line) in (1..).zip(text::lines(text)) {
        let Some((sentence, is_intact)) = sentence_in(line) else {
            continue;
        };
        let report = match is_intact {
            true => report_of(sentence).ok_or(FeatureError::BadRecord),
            false => Err(FeatureError::BadChecksum),
        };
        match report {
            Ok(report) => add_report(&mut moments, report),
            Err(cause) => document.report(&cause, || format!("line {number}"))?,
        }
        document.budget.spend_on::<Position>(1)?;
    }
    let mut track = RecordedTrack::default();
    for (moment, time) in moments.iter().zip(times_of(&moments)) {
        if let Some(position) = moment.position {
            track.push(position, time, &document)?;
        }
    }
    if !moments.is_empty() && track.feature.fixes.is_empty() {
        document.warn(Document::NO_DATE);
    }
    track.finish(&mut document)?;
    Ok(document)
}
