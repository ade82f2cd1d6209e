//! Where a camera is and which way it looks.

use std::fmt;

use glam::{DQuat, DVec3};

use super::{Ecef, Ellipsoid, Geodetic};

/// A level camera: a position, a heading and a pitch.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pose {
    /// Where the eye is.
    pub position: Geodetic,
    /// Degrees clockwise from north.
    pub heading: f64,
    /// Degrees above the horizontal: -90 looks straight down.
    pub pitch: f64,
}

/// A pose as Earth-centred vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CameraFrame {
    pub eye: DVec3,
    pub forward: DVec3,
    pub up: DVec3,
}

impl Pose {
    /// A pose with heading and pitch in degrees.
    pub const fn new(position: Geodetic, heading: f64, pitch: f64) -> Self {
        Self {
            position,
            heading,
            pitch,
        }
    }

    pub(crate) const fn at(lon: f64, lat: f64, height: f64, heading: f64, pitch: f64) -> Self {
        Self::new(Geodetic::new(lon, lat, height), heading, pitch)
    }

    pub(crate) fn frame(&self, ellipsoid: &Ellipsoid) -> CameraFrame {
        let local = self.position.local_frame();
        let (sin_heading, cos_heading) = self.heading.to_radians().sin_cos();
        let (sin_pitch, cos_pitch) = self.pitch.to_radians().sin_cos();
        let ahead = local.north * cos_heading + local.east * sin_heading;
        CameraFrame {
            eye: ellipsoid.to_ecef(self.position).0,
            forward: ahead * cos_pitch + local.up * sin_pitch,
            up: local.up * cos_pitch - ahead * sin_pitch,
        }
    }
}

impl fmt::Display for Pose {
    /// The form that `--camera` takes.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Geodetic { lon, lat, height } = self.position;
        write!(
            out,
            "{lon:.6},{lat:.6},{height:.1},{:.2},{:.2}",
            self.heading, self.pitch
        )
    }
}

impl CameraFrame {
    pub fn right(&self) -> DVec3 {
        self.forward.cross(self.up)
    }

    pub fn turned_about(&self, pivot: DVec3, turn: DQuat) -> Self {
        Self {
            eye: pivot + turn * (self.eye - pivot),
            forward: turn * self.forward,
            up: turn * self.up,
        }
    }

    /// The nearest level pose. Heading comes from the right vector, which stays defined when looking straight down.
    pub fn pose(&self, ellipsoid: &Ellipsoid) -> Pose {
        let position = ellipsoid.to_geodetic(Ecef(self.eye));
        let local = position.local_frame();
        let right = self.right();
        let heading = (-right.dot(local.north))
            .atan2(right.dot(local.east))
            .to_degrees()
            .rem_euclid(360.0);
        let pitch = self
            .forward
            .dot(local.up)
            .atan2(self.up.dot(local.up))
            .to_degrees()
            .clamp(-90.0, 90.0);
        Pose {
            position,
            heading,
            pitch,
        }
    }
}
