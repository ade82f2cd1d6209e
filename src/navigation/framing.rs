//! Poses that show something well.

use glam::{DMat3, DQuat, DVec2, DVec3};

use super::TerrainQueries;
use crate::{
    cull::View,
    geodesy::{
        CameraFrame, Ecef, Ellipsoid, Geodetic, Pose, Region, plane::Extent, wrap_longitude,
    },
    io::compute,
    layer::{Filter, SampleGrid, Stack, source::SourceMetadata},
};

const EARTH: Ellipsoid = Ellipsoid::WGS84;
pub const HOME: Pose = Pose::at(20.0, 22.0, 17_500_000.0, 0.0, -90.0);

/// The pitch in degrees for a near region, then the distance up to which it applies.
const TILT: f64 = -50.0;
const TILTED_WITHIN: f64 = 1e6;
/// The assumed viewport aspect ratio, then the viewing distance as a multiple of the region's size.
const VIEWPORT_ASPECT: f64 = 0.6;
const DISTANCE_PER_SIZE: f64 = 1.5;
const NEAREST: f64 = 150.0;
/// In a small window, tiles are requested at no fewer samples per degree than this divided by the distance in metres.
const DISTANCE_TIMES_DENSITY: f64 = 2.5e7;

/// Looks at `target` from `distance` metres. Heading and pitch are as measured at the target.
pub fn aimed(target: Geodetic, distance: f64, heading: f64, pitch: f64) -> Pose {
    let at_target = Pose::new(target, heading, pitch).frame(&EARTH);
    CameraFrame {
        eye: at_target.eye - at_target.forward * distance,
        ..at_target
    }
    .pose(&EARTH)
}

/// A pose most of the way to a visible point, looking straight at it.
pub fn closing_in(from: &Pose, target: Ecef) -> Pose {
    /// The share of the distance that is left.
    const LEFT: f64 = 0.35;
    /// A camera that looks down more steeply keeps its heading and pitch, as over a map.
    const MAP_PITCH: f64 = -45.0;
    let way = target.0 - from.frame(&EARTH).eye;
    let place = EARTH.to_geodetic(target);
    let distance = (way.length() * LEFT).max(NEAREST.min(way.length()));
    if from.pitch < MAP_PITCH {
        return aimed(place, distance, from.heading, from.pitch);
    }
    let axes = place.local_frame();
    let heading = way.dot(axes.east).atan2(way.dot(axes.north));
    let pitch = way.normalize_or(axes.north).dot(axes.up).asin();
    aimed(place, distance, heading.to_degrees(), pitch.to_degrees())
}

/// The view from a place on the ground: level, or tilted up to the skyline where the ground ahead would fill it.
pub fn standing(place: Geodetic, heading: f64, terrain: &impl TerrainQueries) -> Pose {
    /// The ground ahead is sampled from this many metres, then this much further each time, out to about 25 km.
    const FIRST_SAMPLE: f64 = 100.0;
    const GROWTH: f64 = 1.1;
    const SAMPLES: i32 = 59;
    /// A level view is kept for a skyline up to this many degrees. A higher one is shown where that one would be.
    const LOW_SKYLINE: f64 = 3.0;

    let level = Pose::new(place, heading, 0.0).frame(&EARTH);
    let elevation_at = |distance: f64| {
        let ahead = EARTH.to_geodetic(Ecef(level.eye + level.forward * distance));
        let rise = terrain.height(ahead.lon, ahead.lat)? - ahead.height;
        Some(rise.atan2(distance).to_degrees())
    };
    let skyline = (0..SAMPLES)
        .map(|sample| FIRST_SAMPLE * GROWTH.powi(sample))
        .filter_map(elevation_at)
        .fold(LOW_SKYLINE, f64::max);
    Pose::new(place, heading, skyline - LOW_SKYLINE)
}

/// The nearest pose with the same direction in which all the points lie in a rectangle of pixels. `None` if they
/// already do.
pub fn fitting(view: &View, points: &[Ecef], pixels: Extent) -> Option<Pose> {
    let frame = view.frame;
    let axes = DMat3::from_cols(frame.right(), -frame.up, frame.forward);
    // The slopes of the rectangle's sides, and how far the points stay inside each.
    let (low, high) = (
        (pixels.min - view.size / 2.0) / view.focal,
        (pixels.max - view.size / 2.0) / view.focal,
    );
    let (mut inside_low, mut inside_high) = (DVec2::MAX / 4.0, DVec2::MAX / 4.0);
    for point in points {
        let seen = axes.transpose() * (point.0 - frame.eye);
        inside_low = inside_low.min(seen.truncate() - low * seen.z);
        inside_high = inside_high.min(high * seen.z - seen.truncate());
    }
    if inside_low.min(inside_high).min_element() >= 0.0 {
        return None;
    }
    let forward = ((inside_low + inside_high) / (high - low))
        .min_element()
        .min(0.0);
    let sideways = DVec2::ZERO
        .max(high * forward - inside_high)
        .min(low * forward + inside_low);
    let eye = frame.eye + axes * sideways.extend(forward);
    Some(CameraFrame { eye, ..frame }.pose(&EARTH))
}

/// Moves a camera with a target, so that the target keeps its place in the view and the ground stays level.
pub fn carried_with(pose: &Pose, from: DVec3, to: DVec3) -> Pose {
    let turn = DQuat::from_scaled_axis(
        from.cross(to).normalize_or_zero() * from.cross(to).length().atan2(from.dot(to)),
    );
    let frame = pose.frame(&EARTH).turned_about(DVec3::ZERO, turn);
    CameraFrame {
        eye: frame.eye + to - turn * from,
        ..frame
    }
    .pose(&EARTH)
}

fn looking_down(target: Geodetic, distance: f64) -> Pose {
    aimed(
        target,
        distance,
        0.0,
        if distance > TILTED_WITHIN {
            -90.0
        } else {
            TILT
        },
    )
}

/// Shows a region whose middle is `ground` metres above the ellipsoid, from no further than `furthest`.
pub fn framing(region: &Region, ground: f64, furthest: f64) -> Pose {
    let degrees = region
        .height()
        .max(region.width() * region.widest_cosine() * VIEWPORT_ASPECT);
    let distance = (degrees.to_radians() * EARTH.radii().x * DISTANCE_PER_SIZE).min(furthest);
    let middle = region.centre();
    looking_down(
        Geodetic::new(wrap_longitude(middle.lon), middle.lat, ground),
        distance.clamp(NEAREST, HOME.position.height),
    )
}

/// Shows a layer, from near enough that it has something to show. `None` if it is all over the world.
pub async fn showing(layer: &SourceMetadata, stack: &Stack, exaggeration: f64) -> Option<Pose> {
    let region = layer.highlight?;
    let lon = wrap_longitude(region.centre().lon);
    let lat = region.centre().lat;
    let heights = stack.heights_at(lon, lat).await;
    let ground =
        compute(move || heights.spots(&SampleGrid::point(lon, lat), Filter::Linear)[0].height)
            .await
            .ok()?;
    Some(framing(
        &region,
        layer
            .highlight_height
            .unwrap_or(f64::MIN)
            .max(ground.into())
            * exaggeration,
        DISTANCE_TIMES_DENSITY / layer.coarsest,
    ))
}

/// The initial pose: over the smallest regional layer if there is one, or else the whole Earth.
pub async fn opening_pose(stack: &Stack, exaggeration: f64) -> Pose {
    let Some(layer) = stack.highlighted() else {
        return HOME;
    };
    showing(layer, stack, exaggeration).await.unwrap_or(HOME)
}

/// A place from which a frozen camera, its frustum and both modes' horizons can all be seen.
pub fn vantage(frozen: &Pose) -> Pose {
    /// From orbit: radians round the Earth from the frozen camera, and how much further out.
    const ROUND: f64 = 1.15;
    const FURTHER_OUT: f64 = 1.3;
    /// From lower down: how far towards the horizon to look, from how many times that far, and from which side.
    const LOOKED_AT: f64 = 0.6;
    const SEEN_FROM: f64 = 2.7;
    const HEADING: f64 = 65.0;
    const PITCH: f64 = -42.0;
    const NEAREST_HORIZON: f64 = 2e5;

    let frame = frozen.frame(&EARTH);
    let radius = EARTH.radii().z;
    if frozen.position.height > radius / 2.0 {
        let side = frame.turned_about(DVec3::ZERO, DQuat::from_axis_angle(frame.up, ROUND));
        let eye = side.eye.normalize() * (frame.eye.length() * FURTHER_OUT + radius);
        return CameraFrame { eye, ..side }.pose(&EARTH);
    }
    let to_horizon = (frame.eye.length_squared() - radius * radius)
        .max(NEAREST_HORIZON.powi(2))
        .sqrt();
    let ahead = Pose {
        pitch: 0.0,
        ..*frozen
    }
    .frame(&EARTH)
    .forward;
    let target = EARTH.to_geodetic(Ecef(frame.eye + ahead * to_horizon * LOOKED_AT));
    aimed(
        target.at_height(0.0),
        to_horizon * SEEN_FROM,
        frozen.heading + HEADING,
        PITCH,
    )
}
