//! The camera's pose in each frame of a movie.

use glam::{DVec2, DVec3};

use super::{Flight, TOUR, TrackCamera};
use crate::{
    features::Track,
    geodesy::{Geodetic, Pose, longitude_near},
    time::TimedPath,
};

/// The share of each stop's time that the tour spends flying there.
const FLYING_SHARE: f64 = 0.5;
/// A path's heights are interpolated logarithmically, from this many metres under its lowest pose.
const BASE_BELOW: f64 = 500.0;
/// The seconds of real flying that a followed track's turns are smoothed as.
const TRACK_SECONDS: f64 = 40.0;

#[derive(Clone, Copy, Debug)]
pub struct Shot {
    pub pose: Pose,
    /// The clock's time, if the subject sets it.
    pub time: Option<f64>,
    /// The stop of the tour that is shown, and the share of its time that has passed.
    pub stop: Option<(usize, f64)>,
}

/// From 0 in the first frame to 1 in the last.
fn shares(frames: usize) -> impl Iterator<Item = f64> {
    (0..frames).map(move |frame| frame as f64 / (frames - 1).max(1) as f64)
}

pub fn tour(frames: usize) -> Vec<Shot> {
    let shot = |share: f64| {
        // There is no flight to the first stop.
        let place = FLYING_SHARE + share * (TOUR.len() as f64 - FLYING_SHARE);
        let stop = (place as usize).min(TOUR.len() - 1);
        let flown = (place - stop as f64) / FLYING_SHARE;
        let mut flight = Flight::new(TOUR[stop.saturating_sub(1)].pose, TOUR[stop].pose);
        Shot {
            pose: flight.advance(flown * flight.seconds),
            time: None,
            stop: Some((stop, place - stop as f64)),
        }
    };
    shares(frames).map(shot).collect()
}

/// Catmull and Rom's weights for four points, between the middle two.
fn spline_weights(share: f64) -> [f64; 4] {
    let (squared, cubed) = (share * share, share * share * share);
    [
        (2.0 * squared - share - cubed) / 2.0,
        (2.0 - 5.0 * squared + 3.0 * cubed) / 2.0,
        (share + 4.0 * squared - 3.0 * cubed) / 2.0,
        (cubed - squared) / 2.0,
    ]
}

/// A smooth path through poses, with the same time between each two. There must be at least one.
pub fn through(poses: &[Pose], frames: usize) -> Vec<Shot> {
    let base = poses
        .iter()
        .map(|pose| pose.position.height)
        .fold(f64::MAX, f64::min)
        - BASE_BELOW;
    let shot = |share: f64| {
        let place = share * (poses.len() - 1) as f64;
        let leg = place as usize;
        let (mut up, mut log_height, mut angles) = (DVec3::ZERO, 0.0, DVec2::ZERO);
        let mut heading = poses[leg.saturating_sub(1)].heading;
        for (number, weight) in (leg..).zip(spline_weights(place.fract())) {
            let pose = poses[number.saturating_sub(1).min(poses.len() - 1)];
            heading = longitude_near(pose.heading, heading);
            up += pose.position.local_frame().up * weight;
            log_height += (pose.position.height - base).ln() * weight;
            angles += DVec2::new(heading, pose.pitch) * weight;
        }
        let lon = up.y.atan2(up.x).to_degrees();
        let position = Geodetic::new(
            lon,
            up.z.atan2(up.truncate().length()).to_degrees(),
            base + log_height.exp(),
        );
        Shot {
            pose: Pose::new(
                position,
                angles.x.rem_euclid(360.0),
                angles.y.clamp(-90.0, 90.0),
            ),
            time: None,
            stop: None,
        }
    };
    shares(frames).map(shot).collect()
}

/// Follows a track at an even pace. If it has times, the clock keeps the vehicle in view.
pub fn along_track(
    track: &Track,
    flies: bool,
    path: Option<&TimedPath>,
    exaggeration: f64,
    frames: usize,
) -> Vec<Shot> {
    let mut camera = TrackCamera::starting_at(0.0);
    let shot = |share: f64| {
        camera.distance = share * track.length;
        let pose = camera.aim(track, flies, exaggeration, TRACK_SECONDS / frames as f64);
        Shot {
            pose,
            time: path.map(|path| path.at_distance(share * path.length()).time),
            stop: None,
        }
    };
    shares(frames).map(shot).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_meets_each_pose_and_takes_the_short_way_round() {
        let poses = [
            Pose::at(179.0, 10.0, 1e3, 350.0, -10.0),
            Pose::at(-179.0, 11.0, 9e4, 20.0, -60.0),
            Pose::at(-178.0, 11.0, 2e3, 90.0, 0.0),
        ];
        let shots = through(&poses, 201);
        for (pose, shot) in poses.iter().zip(shots.iter().step_by(100)) {
            assert!(
                (shot.pose.position.lon - pose.position.lon).abs() < 1e-9
                    && (shot.pose.position.height - pose.position.height).abs() < 1e-6
            );
        }
        for [before, after] in shots.array_windows() {
            assert!(after.pose.position.lon.abs() > 177.0);
            assert!(
                (longitude_near(after.pose.heading, before.pose.heading) - before.pose.heading)
                    .abs()
                    < 1.5
            );
        }
    }
}
