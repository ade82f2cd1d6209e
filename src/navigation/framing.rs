//! Poses that show something well.

use crate::{
    geodesy::{Ellipsoid, Frame, Geodetic, Pose, Region, wrap_longitude},
    source::embedded::HEIGHTS,
    terrain::{Layers, Role},
};

const EARTH: Ellipsoid = Ellipsoid::WGS84;
pub const HOME: Pose = Pose::at(20.0, 22.0, 17_500_000.0, 0.0, -90.0);

/// Looks at `target` from `distance` metres. Heading and pitch are as measured at the target.
fn aimed(target: Geodetic, distance: f64, heading: f64, pitch: f64) -> Pose {
    let at_target = Pose::new(target, heading, pitch).frame(&EARTH);
    Frame {
        eye: at_target.eye - at_target.forward * distance,
        ..at_target
    }
    .pose(&EARTH)
}

/// Looks north and down at a place on the ground.
pub fn looking_at(place: Geodetic, distance: f64, exaggeration: f64) -> Pose {
    let ground = f64::from(HEIGHTS.interpolate(place.lon, place.lat).max(0.0)) * exaggeration;
    aimed(
        place.at_height(ground),
        distance,
        0.0,
        if distance > 1e6 { -90.0 } else { -50.0 },
    )
}

pub fn framing(region: &Region, exaggeration: f64) -> Pose {
    let degrees = region
        .height()
        .max(region.width() * region.widest_cosine() * 0.6);
    let distance =
        (degrees.to_radians() * EARTH.radii().x * 1.5).clamp(4000.0, HOME.position.height);
    looking_at(
        Geodetic::new(
            wrap_longitude(region.centre().lon),
            region.centre().lat,
            0.0,
        ),
        distance,
        exaggeration,
    )
}

/// On the smaller regional layer if there is one, else the whole Earth.
pub fn opening_pose(layers: &Layers, exaggeration: f64) -> Pose {
    let regions = [Role::Terrain, Role::Imagery]
        .into_iter()
        .filter_map(|role| layers.region(role));
    regions
        .min_by(|a, b| a.height().total_cmp(&b.height()))
        .map_or(HOME, |region| framing(&region, exaggeration))
}

/// A place from which a frozen camera, its frustum and both modes' horizons can all be seen.
pub fn vantage(frozen: &Pose) -> Pose {
    let (frame, radius) = (frozen.frame(&EARTH), EARTH.radii().z);
    if frozen.position.height > 0.5 * radius {
        let side = frame.turned_about(
            glam::DVec3::ZERO,
            glam::DQuat::from_axis_angle(frame.up, 1.15),
        );
        return Frame {
            eye: side.eye.normalize() * (frame.eye.length() * 1.3 + radius),
            ..side
        }
        .pose(&EARTH);
    }
    let to_horizon = (frame.eye.length_squared() - radius * radius)
        .max(2e5 * 2e5)
        .sqrt();
    let ahead = Pose {
        pitch: 0.0,
        ..*frozen
    }
    .frame(&EARTH)
    .forward;
    let target = EARTH.to_geodetic(crate::geodesy::Ecef(frame.eye + ahead * to_horizon * 0.6));
    aimed(
        target.at_height(0.0),
        to_horizon * 2.7,
        frozen.heading + 65.0,
        -42.0,
    )
}
