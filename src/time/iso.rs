//! Times as text.

use jiff::{
    Timestamp,
    civil::DateTime,
    tz::{Offset, TimeZone},
};

use super::{DAY, HOUR};

/// A number is a Unix time only between these seconds, which are 1973 and 2096. A thousand times more is milliseconds.
const UNIX_TIMES: std::ops::Range<f64> = 1e8..4e9;

/// Reads an ISO 8601 time, which is UTC unless it gives an offset, or a Unix time. GDAL writes dates with slashes.
pub fn parse_time(text: &str) -> Option<f64> {
    let text = text.trim();
    if let Ok(number) = text.parse::<f64>() {
        return [number, number / 1000.0]
            .into_iter()
            .find(|time| UNIX_TIMES.contains(time));
    }
    let text = text.replacen('/', "-", 2);
    let text = text.trim_end_matches(" UTC");
    let in_utc = || {
        TimeZone::UTC
            .to_timestamp(text.parse::<DateTime>().ok()?)
            .ok()
    };
    Some(
        text.parse::<Timestamp>()
            .ok()
            .or_else(in_utc)?
            .as_duration()
            .as_secs_f64(),
    )
}

fn formatted(time: f64, offset: Offset, format: &str) -> String {
    let time = Timestamp::from_millisecond((time * 1000.0).round() as i64).unwrap_or_default();
    time.to_zoned(TimeZone::fixed(offset))
        .strftime(format)
        .to_string()
}

/// Such as `2026-04-28T06:10:02.5-07:00`.
pub fn iso_time(time: f64, offset: Offset) -> String {
    formatted(time, offset, "%Y-%m-%dT%H:%M:%S%.1f%:z")
}

/// Such as `2026-04-28 13:10:02`, in UTC.
pub fn readable_time(time: f64) -> String {
    formatted(time, Offset::UTC, "%Y-%m-%d %H:%M:%S")
}

/// Such as `45 s`, `12 min 5 s`, `3 h 20 min` or `40 days`.
pub fn readable_duration(seconds: f64) -> String {
    const MINUTE: f64 = 60.0;
    let seconds = seconds.round();
    if seconds < MINUTE {
        format!("{seconds} s")
    } else if seconds < HOUR {
        format!("{} min {} s", (seconds / MINUTE).floor(), seconds % MINUTE)
    } else if seconds < 2.0 * DAY {
        format!(
            "{} h {} min",
            (seconds / HOUR).floor(),
            (seconds % HOUR / MINUTE).floor()
        )
    } else {
        format!("{:.0} days", seconds / DAY)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_as_devices_and_gdal_write_them() {
        let forms = [
            "2026-04-28T10:00:00Z",
            "2026-04-28 12:00:00+02",
            "2026/04/28 10:00:00+00",
            "2026-04-28T10:00",
            "1777370400",
            "1777370400000",
        ];
        for text in forms {
            assert_eq!(parse_time(text), Some(1_777_370_400.0), "{text}");
        }
        assert_eq!(
            ["12", "10:00", "", "28/04/2026 10:00"].map(parse_time),
            [None; 4]
        );
        assert_eq!(
            iso_time(1_777_370_400.5, Offset::constant(-7)),
            "2026-04-28T03:00:00.5-07:00"
        );
    }
}
