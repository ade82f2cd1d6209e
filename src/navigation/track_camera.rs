//! A camera that follows a track from behind and above.

use glam::DVec3;

use super::framing::aimed;
use crate::{
    features::Track,
    geodesy::{Ecef, Ellipsoid, Geodetic, Pose, longitude_near},
};

/// A whole track takes this long, however long it is.
pub const SECONDS: f64 = 75.0;
/// The camera stays this share of the track's length away, within limits in metres, and looks down by so many degrees.
const RANGE_SHARE: f64 = 1.0 / 10.0;
const NEAREST: f64 = 1500.0;
const FURTHEST: f64 = 3e6;
const PITCH: f64 = -26.0;
/// It aims at the mean of some points within this share of the track, which evens out hairpins.
const SMOOTHING_SHARE: f64 = 1.0 / 60.0;
const SMOOTHING_STEPS: i32 = 8;
/// The heading's time constant in seconds.
const TURN_SECONDS: f64 = 3.0;
/// A turn of up to this many degrees, or a move of the next constant's metres, does not count as user input.
const UNNOTICED_TURN: f64 = 0.05;
const UNNOTICED_MOVE: f64 = 1.0;

pub struct TrackCamera {
    /// Metres along the track.
    pub distance: f64,
    /// The pose that the camera was last given.
    pub pose: Option<Pose>,
    heading: Option<f64>,
    /// A multiple of the usual pace.
    pub speed: f64,
    pub is_paused: bool,
}

impl TrackCamera {
    pub fn starting_at(distance: f64) -> Self {
        Self {
            distance,
            pose: None,
            heading: None,
            speed: 1.0,
            is_paused: false,
        }
    }

    pub fn advance(&mut self, track: &Track, flies: bool, exaggeration: f64, seconds: f64) -> Pose {
        if !self.is_paused {
            self.distance += track.length * self.speed * seconds / SECONDS;
        }
        self.aim(track, flies, exaggeration, seconds)
    }

    /// The pose at the present distance, `seconds` after the last.
    pub fn aim(&mut self, track: &Track, flies: bool, exaggeration: f64, seconds: f64) -> Pose {
        let earth = Ellipsoid::WGS84;
        let near = |step: i32| {
            let offset =
                track.length * SMOOTHING_SHARE * f64::from(step) / f64::from(SMOOTHING_STEPS);
            let position = track.at(self.distance + offset).position(flies);
            earth
                .to_ecef(position.at_height(position.height * exaggeration))
                .0
        };
        let sum: DVec3 = (-SMOOTHING_STEPS..=SMOOTHING_STEPS).map(near).sum();
        let target = earth.to_geodetic(Ecef(sum / f64::from(2 * SMOOTHING_STEPS + 1)));

        let ahead = near(3 * SMOOTHING_STEPS) - near(-SMOOTHING_STEPS);
        let local = target.local_frame();
        let wanted = ahead
            .dot(local.east)
            .atan2(ahead.dot(local.north))
            .to_degrees();
        let heading = self.heading.get_or_insert(wanted);
        *heading +=
            (longitude_near(wanted, *heading) - *heading) * (1.0 - (-seconds / TURN_SECONDS).exp());
        let range = (track.length * RANGE_SHARE).clamp(NEAREST, FURTHEST);
        *self.pose.insert(aimed(target, range, *heading, PITCH))
    }

    /// Whether the user has moved the camera away. Being lifted above the ground does not count.
    pub fn is_left_by(&self, camera: &Pose) -> bool {
        let foot = |position: Geodetic| Ellipsoid::WGS84.to_ecef(position.at_height(0.0)).0;
        self.pose.is_some_and(|own| {
            let turn = longitude_near(camera.heading, own.heading) - own.heading;
            turn.abs() > UNNOTICED_TURN
                || foot(own.position).distance(foot(camera.position)) > UNNOTICED_MOVE
        })
    }
}
