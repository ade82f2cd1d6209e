//! Where the sun is at a given time.

use glam::DVec3;
use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use serde::{Deserialize, Serialize};

use super::DAY;
use crate::geodesy::Geodetic;

/// Days from 1970 to noon on 1 January 2000.
const J2000: f64 = 10_957.5;
const MEAN_ANOMALY: LinearAngle = LinearAngle::new(357.528, 0.985_600_3);
const MEAN_LONGITUDE: LinearAngle = LinearAngle::new(280.460, 0.985_647_4);
const OBLIQUITY: LinearAngle = LinearAngle::new(23.439, -4e-7);
const SIDEREAL_TIME: LinearAngle = LinearAngle::new(280.460_618_37, 360.985_647_366_29);
/// Degrees, in the equation of the centre.
const CENTRE_FIRST_TERM: f64 = 1.915;
const CENTRE_SECOND_TERM: f64 = 0.020;

/// An angle in degrees that changes at an even rate.
struct LinearAngle {
    at_j2000: f64,
    per_day: f64,
}

impl LinearAngle {
    const fn new(at_j2000: f64, per_day: f64) -> Self {
        Self { at_j2000, per_day }
    }

    fn after(&self, days: f64) -> f64 {
        self.at_j2000 + self.per_day * days
    }
}

/// Seconds since 1970, UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Moment(pub i64);

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("give a UTC time such as 2026-06-21T18:30, or now")]
pub struct TimeError;

impl Moment {
    pub fn now() -> Self {
        Self(Timestamp::now().as_second())
    }

    /// Reads `now` or an ISO 8601 time, which is UTC unless it gives an offset.
    pub fn parse(text: &str) -> Result<Self, TimeError> {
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
        time.map(|time| Self(time.as_second())).ok_or(TimeError)
    }

    /// The Earth-centred unit vector to the sun.
    pub fn sun(self) -> DVec3 {
        sun_direction(self.0 as f64)
    }
}

/// Days since noon on 1 January 2000.
pub(super) fn days_since_j2000(time: f64) -> f64 {
    time / DAY - J2000
}

/// The radians that the Earth has turned from the equinox.
pub(super) fn sidereal_angle(time: f64) -> f64 {
    let turns = SIDEREAL_TIME.after(days_since_j2000(time)) / 360.0;
    turns.fract() * std::f64::consts::TAU
}

/// The Earth-centred unit vector to the sun, to 0.01°, by the Astronomical Almanac's low-precision formulas.
pub fn sun_direction(time: f64) -> DVec3 {
    let days = days_since_j2000(time);
    let anomaly = MEAN_ANOMALY.after(days).to_radians();
    let ahead_of_mean =
        CENTRE_FIRST_TERM * anomaly.sin() + CENTRE_SECOND_TERM * (2.0 * anomaly).sin();
    let along_ecliptic = MEAN_LONGITUDE.after(days) + ahead_of_mean;
    let (sin, cos) = along_ecliptic.to_radians().sin_cos();
    let tilt = OBLIQUITY.after(days).to_radians();
    let right_ascension = (tilt.cos() * sin).atan2(cos).to_degrees();
    let declination = (tilt.sin() * sin).asin().to_degrees();
    let lon = right_ascension - SIDEREAL_TIME.after(days) % 360.0;
    Geodetic::new(lon, declination, 0.0).local_frame().up
}

impl std::fmt::Display for Moment {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Timestamp::from_second(self.0)
            .unwrap_or_default()
            .strftime("%Y-%m-%dT%H:%M")
            .fmt(out)
    }
}
