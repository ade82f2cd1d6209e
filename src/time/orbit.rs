//! A satellite's position from its mean elements, by SGP4.

use std::f64::consts::TAU;

use glam::{DMat3, DVec3};
use sgp4::{Constants, MinutesSinceEpoch, Orbit, WGS72};

use super::{
    DAY,
    sun::{days_since_j2000, sidereal_angle},
};

/// Elements err by kilometres a day, so they are not to be trusted further than this from their epoch.
pub const MAX_TRUSTED_DAYS: f64 = 14.0;
/// Further than this, a position would mean nothing.
const MAX_DAYS: f64 = 730.0;
/// The Earth's gravitational parameter in m³/s², and its radius in metres.
const GRAVITY: f64 = 3.986_008e14;
const RADIUS: f64 = 6_378_135.0;
/// A satellite has decayed if it is under that radius, or this many times further out than its apogee. SGP4 gives such
/// nonsense after a decay.
const MAX_OVER_APOGEE: f64 = 1.2;
/// An ephemeris runs SGP4 once in this many seconds. Gravity alone carries it between, to within about 10 m.
const ANCHOR_SECONDS: f64 = 60.0;
/// Within this many seconds of an anchor, no other is nearer, whatever the rounding.
const ANCHOR_REACH: f64 = ANCHOR_SECONDS / 2.0 - 1e-3;
/// Under this many metres, drag matters too much to leave out between anchors.
const REENTRY: f64 = 130_000.0;

/// As a TLE or an OMM gives them. Angles are degrees.
#[derive(Clone, Debug, PartialEq)]
pub struct MeanElements {
    /// The catalogue number.
    pub id: u64,
    pub name: String,
    /// The international designator, or empty.
    pub designator: String,
    pub epoch: f64,
    pub inclination: f64,
    pub right_ascension: f64,
    pub eccentricity: f64,
    pub argument_of_perigee: f64,
    pub mean_anomaly: f64,
    pub revolutions_per_day: f64,
    /// B*, per Earth radius.
    pub drag: f64,
}

pub struct Satellite {
    pub elements: MeanElements,
    constants: Constants,
    /// Metres from the Earth's centre.
    semi_major_axis: f64,
}

/// A position and a velocity in the inertial TEME frame, in metres and seconds.
#[derive(Clone, Copy)]
struct State {
    position: DVec3,
    velocity: DVec3,
}

/// A cache that makes one satellite's positions at nearby times cheap. They depend only on the time, not on earlier calls.
#[derive(Clone, Copy, Default)]
pub struct Ephemeris {
    anchor: Option<Anchor>,
}

/// The last run of SGP4.
#[derive(Clone, Copy)]
struct Anchor {
    time: f64,
    propagation: Propagation,
}

/// How positions are found near an anchor.
#[derive(Clone, Copy)]
enum Propagation {
    Free(FreeFall),
    /// It is too low for gravity alone to carry it between anchors.
    Reentering,
    /// It has decayed, or its elements are years from the anchor.
    Ended,
}

/// A state, with the terms that carry it forward under gravity.
#[derive(Clone, Copy)]
struct FreeFall {
    position: DVec3,
    velocity: DVec3,
    /// The acceleration over the radius.
    pull: f64,
    /// The vertical speed over the radius.
    climb: f64,
}

impl Satellite {
    /// `None` if the elements describe no orbit.
    pub fn new(elements: MeanElements) -> Option<Self> {
        const DAYS_PER_YEAR: f64 = 365.25;
        let radians_per_second = elements.revolutions_per_day * TAU / DAY;
        if !(0.0..1.0).contains(&elements.eccentricity) {
            return None;
        }
        let orbit = Orbit::from_kozai_elements(
            &WGS72,
            elements.inclination.to_radians(),
            elements.right_ascension.to_radians(),
            elements.eccentricity,
            elements.argument_of_perigee.to_radians(),
            elements.mean_anomaly.to_radians(),
            radians_per_second * 60.0,
        );
        let years = days_since_j2000(elements.epoch) / DAYS_PER_YEAR;
        let constants = Constants::new(
            WGS72,
            sgp4::iau_epoch_to_sidereal_time,
            years,
            elements.drag,
            orbit.ok()?,
        )
        .ok()?;
        let semi_major_axis = (GRAVITY / radians_per_second.powi(2)).cbrt();
        Some(Self {
            elements,
            constants,
            semi_major_axis,
        })
    }

    /// In seconds.
    pub fn period(&self) -> f64 {
        DAY / self.elements.revolutions_per_day
    }

    /// The metres of the perigee and the apogee over the equator.
    pub fn heights(&self) -> [f64; 2] {
        [-1.0, 1.0]
            .map(|side| self.semi_major_axis * (1.0 + side * self.elements.eccentricity) - RADIUS)
    }

    /// The most metres that it covers in a second, over the turning Earth.
    pub fn top_speed(&self) -> f64 {
        let [perigee, apogee] = self.heights().map(|height| height.max(0.0) + RADIUS);
        /// Drag lowers an orbit, which speeds it up.
        const ALLOWANCE: f64 = 1.1;
        let at_perigee =
            (GRAVITY * (2.0 / perigee - 1.0 / self.semi_major_axis.max(perigee))).sqrt();
        ALLOWANCE * at_perigee + apogee * TAU / DAY
    }

    pub fn is_stale_at(&self, time: f64) -> bool {
        (time - self.elements.epoch).abs() > MAX_TRUSTED_DAYS * DAY
    }

    /// Its anchors' offset, as a share of their interval. Satellites take turns, so that no frame runs SGP4 for all.
    fn phase(&self) -> f64 {
        const TURNS: u64 = 600;
        (self.elements.id % TURNS) as f64 / TURNS as f64
    }

    fn state(&self, time: f64) -> Option<State> {
        let seconds =
            Some(time - self.elements.epoch).filter(|seconds| seconds.abs() < MAX_DAYS * DAY)?;
        let prediction = self
            .constants
            .propagate(MinutesSinceEpoch(seconds / 60.0))
            .ok()?;
        let position = DVec3::from(prediction.position) * 1000.0;
        let radii = RADIUS..(self.heights()[1] + RADIUS) * MAX_OVER_APOGEE;
        let velocity = DVec3::from(prediction.velocity) * 1000.0;
        radii
            .contains(&position.length())
            .then_some(State { position, velocity })
    }

    /// Points round one orbit from a time, in the Earth's axes at that time.
    pub fn orbit(&self, time: f64, steps: u32) -> Vec<DVec3> {
        let to_earth = Ephemeris::to_earth(time);
        let at = |step| self.state(time + self.period() * f64::from(step) / f64::from(steps));
        (0..=steps)
            .filter_map(at)
            .map(|state| to_earth * state.position)
            .collect()
    }
}

impl FreeFall {
    fn new(State { position, velocity }: State) -> Self {
        let radius_squared = position.length_squared();
        Self {
            position,
            velocity,
            pull: GRAVITY / (radius_squared * radius_squared.sqrt()),
            climb: position.dot(velocity) / radius_squared,
        }
    }

    /// The position by Lagrange's series.
    fn after(&self, seconds: f64) -> DVec3 {
        const SIXTH: f64 = 1.0 / 6.0;
        let pull = self.pull * seconds * seconds;
        let along_position = 1.0 - pull * (1.0 - self.climb * seconds) / 2.0;
        let along_velocity = seconds * (1.0 - pull * SIXTH);
        self.position * along_position + self.velocity * along_velocity
    }
}

impl Anchor {
    fn nearest(satellite: &Satellite, time: f64) -> Self {
        let phase = satellite.phase();
        let time = ((time / ANCHOR_SECONDS - phase).round() + phase) * ANCHOR_SECONDS;
        let propagation = match satellite.state(time) {
            Some(state) if state.position.length() > RADIUS + REENTRY => {
                Propagation::Free(FreeFall::new(state))
            }
            Some(_) => Propagation::Reentering,
            None => Propagation::Ended,
        };
        Self { time, propagation }
    }
}

impl Ephemeris {
    /// The rotation from TEME to Earth-centred axes.
    pub fn to_earth(time: f64) -> DMat3 {
        DMat3::from_rotation_z(-sidereal_angle(time))
    }

    /// The position in TEME; `None` if the satellite has decayed, or its elements are years from this time.
    pub fn inertial(&mut self, satellite: &Satellite, time: f64) -> Option<DVec3> {
        let anchor = match &self.anchor {
            Some(anchor) if (time - anchor.time).abs() < ANCHOR_REACH => anchor,
            _ => self.anchor.insert(Anchor::nearest(satellite, time)),
        };
        match &anchor.propagation {
            Propagation::Free(fall) => Some(fall.after(time - anchor.time)),
            Propagation::Reentering => Some(satellite.state(time)?.position),
            Propagation::Ended => None,
        }
    }

    /// As [`Self::inertial`], in Earth-centred coordinates.
    pub fn position(&mut self, satellite: &Satellite, time: f64) -> Option<DVec3> {
        Some(Self::to_earth(time) * self.inertial(satellite, time)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ephemeris_stays_close_to_sgp4() {
        for (revolutions_per_day, eccentricity) in [(15.5, 0.001), (2.006, 0.72), (1.0027, 0.0002)]
        {
            let elements = MeanElements {
                id: 77,
                name: String::new(),
                designator: String::new(),
                epoch: 1.777e9,
                inclination: 51.6,
                right_ascension: 10.0,
                eccentricity,
                argument_of_perigee: 270.0,
                mean_anomaly: 350.0,
                revolutions_per_day,
                drag: 1e-4,
            };
            let satellite = Satellite::new(elements).unwrap();
            let mut ephemeris = Ephemeris::default();
            for time in (0..2000).map(|step| 1.777e9 + f64::from(step) * 7.3) {
                let miss = ephemeris
                    .inertial(&satellite, time)
                    .unwrap()
                    .distance(satellite.state(time).unwrap().position);
                assert!(miss < 100.0, "{miss} m at {revolutions_per_day}");
            }
            assert!(
                ephemeris
                    .position(&satellite, 1.777e9 + 800.0 * DAY)
                    .is_none()
            );
        }
    }
}
