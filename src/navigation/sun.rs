//! Where the sun is at a given time.

use glam::DVec3;
use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use serde::{Deserialize, Serialize};

use crate::geodesy::Geodetic;

/// Seconds since 1970, UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Moment(pub i64);

impl Moment {
    pub fn now() -> Self {
        Self(Timestamp::now().as_second())
    }

    /// Reads `now` or an ISO 8601 time, which is UTC unless it gives an offset.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let in_utc = || {
            TimeZone::UTC
                .to_timestamp(text.parse::<DateTime>().ok()?)
                .ok()
        };
        let time = if text.eq_ignore_ascii_case("now") {
            Some(Timestamp::now())
        } else {
            text.parse().ok().or_else(in_utc)
        };
        time.map(|time| Self(time.as_second()))
            .ok_or_else(|| "give a UTC time such as 2026-06-21T18:30, or now".into())
    }

    /// The Earth-centred unit vector to the sun, by the almanac's short formulas.
    pub fn sun(self) -> DVec3 {
        let days = self.0 as f64 / 86_400.0 - 10_957.5;
        let anomaly = (357.528 + 0.985_600_3 * days).to_radians();
        let along_ecliptic =
            280.460 + 0.985_647_4 * days + 1.915 * anomaly.sin() + 0.020 * (2.0 * anomaly).sin();
        let (sin, cos) = along_ecliptic.to_radians().sin_cos();
        let tilt = (23.439 - 4e-7 * days).to_radians();
        let sidereal = (280.460_618_37 + 360.985_647_366_29 * days) % 360.0;
        let lon = (tilt.cos() * sin).atan2(cos).to_degrees() - sidereal;
        Geodetic::new(lon, (tilt.sin() * sin).asin().to_degrees(), 0.0)
            .local_frame()
            .up
    }
}

impl std::fmt::Display for Moment {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Timestamp::from_second(self.0)
            .unwrap_or_default()
            .strftime("%Y-%m-%dT%H:%M")
            .fmt(out)
    }
}
