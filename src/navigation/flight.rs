//! A smooth flight from one pose to another, arcing high enough to see both ends.

use glam::{DQuat, DVec3};

use crate::geodesy::{CameraFrame, Ellipsoid, Geodetic, Pose, wrap_longitude};

/// Heights are interpolated logarithmically, measured from this many metres below the lower end.
const BASE_BELOW: f64 = 500.0;
/// A flight rises to this share of its length, up to a maximum height.
const SUMMIT_PER_DISTANCE: f64 = 0.8;
const HIGHEST_SUMMIT: f64 = 2.4e7;
/// A flight's duration in seconds: the minimum, per factor of `e` in height, per radian round the Earth, and the
/// maximum.
const SHORTEST: f64 = 0.8;
const SECONDS_PER_CLIMB: f64 = 0.3;
const SECONDS_PER_RADIAN: f64 = 0.5;
const LONGEST: f64 = 6.0;
/// At the top of an arch this high, the camera looks straight down.
const FULL_ARCH: f64 = 3.0;

#[derive(Clone, Copy, Debug)]
pub struct Flight {
    from: Pose,
    pub to: Pose,
    /// The turn about the Earth's centre that carries one end to the other.
    axis: DVec3,
    angle: f64,
    /// How far the heading must turn, beyond what following the great circle does to it.
    swing: f64,
    /// The logarithm of how much higher the middle is than a straight descent.
    arch: f64,
    pub(super) seconds: f64,
    elapsed: f64,
}

/// Perlin's smootherstep, which starts and ends with no speed and no acceleration.
fn ease(share: f64) -> f64 {
    share * share * share * (share * (share * 6.0 - 15.0) + 10.0)
}

/// Carries a pose round the Earth's centre. Its heading follows, so it crosses the poles without spinning.
fn carried(pose: &Pose, turn: DQuat) -> Pose {
    let sphere = Ellipsoid::new(1.0, 1.0, 1.0);
    let level: CameraFrame =
        Pose::new(pose.position.at_height(0.0), pose.heading, 0.0).frame(&sphere);
    level.turned_about(DVec3::ZERO, turn).pose(&sphere)
}

impl Flight {
    pub fn new(from: Pose, to: Pose) -> Self {
        let start = from.position.local_frame();
        let end = to.position.local_frame();
        let across = start.up.cross(end.up);
        let axis = across.normalize_or(start.north);
        let angle = across.length().atan2(start.up.dot(end.up));
        let swing = wrap_longitude(
            to.heading - carried(&from, DQuat::from_axis_angle(axis, angle)).heading,
        );
        let mut flight = Self {
            from,
            to,
            axis,
            angle,
            swing,
            arch: 0.0,
            seconds: 0.0,
            elapsed: 0.0,
        };
        let first = flight.log_height(&from);
        let last = flight.log_height(&to);
        let summit =
            (angle * Ellipsoid::WGS84.radii().x * SUMMIT_PER_DISTANCE).clamp(1.0, HIGHEST_SUMMIT);
        flight.arch = (summit.ln() - first.midpoint(last)).max(0.0);
        let climb = (first - last).abs() + 2.0 * flight.arch;
        flight.seconds =
            (SHORTEST + SECONDS_PER_CLIMB * climb + SECONDS_PER_RADIAN * angle).min(LONGEST);
        flight
    }

    fn base(&self) -> f64 {
        self.from.position.height.min(self.to.position.height) - BASE_BELOW
    }

    fn log_height(&self, pose: &Pose) -> f64 {
        (pose.position.height - self.base()).ln()
    }

    fn height(&self, share: f64) -> f64 {
        let first = self.log_height(&self.from);
        let last = self.log_height(&self.to);
        // A parabola that is 1 in the middle.
        let rise = 4.0 * share * (1.0 - share);
        (first + (last - first) * share + self.arch * rise).exp()
    }

    pub fn is_over(&self) -> bool {
        self.elapsed >= self.seconds
    }

    pub fn advance(&mut self, seconds: f64) -> Pose {
        const STEPS: usize = 64;
        self.elapsed += seconds;
        if self.is_over() {
            return self.to;
        }
        // Ground is covered in proportion to height, so that it slides past at an even pace on screen.
        let share = ease(self.elapsed / self.seconds);
        let area = |end: f64| {
            (0..STEPS)
                .map(|step| self.height((step as f64 + 0.5) / STEPS as f64 * end) * end)
                .sum::<f64>()
        };
        let along = carried(
            &self.from,
            DQuat::from_axis_angle(self.axis, self.angle * area(share) / area(1.0)),
        );
        let pitch = self.from.pitch + (self.to.pitch - self.from.pitch) * share;
        let looks_down =
            (self.arch / FULL_ARCH).min(1.0) * (share * std::f64::consts::PI).sin().powi(2);
        let position = Geodetic {
            height: self.height(share) + self.base(),
            ..along.position
        };
        Pose::new(
            position,
            (along.heading + self.swing * share).rem_euclid(360.0),
            pitch + (-90.0 - pitch) * looks_down,
        )
    }
}
