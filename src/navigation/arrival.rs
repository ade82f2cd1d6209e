//! Chooses the pose at the end of a flight to a named place: south of it, and just steep enough to clear the ground
//! between.

use super::framing::aimed;
use crate::{
    geodesy::{Ellipsoid, Geodetic, Pose, Region},
    io::compute,
    layer::{Filter, SampleGrid, Stack, source::SampleRequest},
};

/// The number of ground samples between the landmark and the camera.
const SAMPLES: usize = 129;
/// This many samples nearest the landmark belong to it, and may block the view.
const OWN_SAMPLES: usize = 12;
/// The degrees by which the sight line clears the ground, then the steepest pitch.
const CLEARANCE: f64 = 5.0;
const STEEPEST: f64 = 80.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Landmark {
    pub lon: f64,
    pub lat: f64,
    pub is_peak: bool,
}

/// The distance in metres and the angle in degrees from which a kind of landmark is best seen.
struct Approach {
    distance: f64,
    elevation: f64,
}

const TO_PEAK: Approach = Approach {
    distance: 11_000.0,
    elevation: 8.0,
};
const TO_TOWN: Approach = Approach {
    distance: 12_000.0,
    elevation: 16.0,
};
/// The approach where the terrain is too coarse to view from close by.
const TO_COARSE_GROUND: Approach = Approach {
    distance: 90_000.0,
    elevation: 24.0,
};
/// Samples per degree.
const FINE: f64 = 100.0;

fn degrees_in(metres: f64) -> f64 {
    (metres / Ellipsoid::WGS84.radii().x).to_degrees()
}

/// The ground heights from a landmark southwards, and their resolution in samples per degree.
async fn ground_south(stack: &Stack, landmark: Landmark, approach: &Approach) -> (Vec<f32>, f64) {
    let length = degrees_in(approach.distance);
    let way = Region {
        west: landmark.lon,
        east: landmark.lon,
        north: landmark.lat,
        south: (landmark.lat - length).max(-90.0),
    };
    let request = SampleRequest::new(way.grown(length / SAMPLES as f64), SAMPLES as f64 / length);
    let heights = stack.heights(request).await;
    let finest = heights.finest();
    let sample_grid = SampleGrid {
        lons: vec![landmark.lon],
        ..SampleGrid::new(&way, [2, SAMPLES], 0)
    };
    let spots = compute(move || heights.spots(&sample_grid, Filter::Linear)).await;
    (
        spots.iter().flatten().map(|spot| spot.height).collect(),
        finest,
    )
}

pub async fn arriving(stack: &Stack, landmark: Landmark, exaggeration: f64) -> Pose {
    let mut approach = if landmark.is_peak { TO_PEAK } else { TO_TOWN };
    let (mut ground, finest) = ground_south(stack, landmark, &approach).await;
    if finest < FINE {
        approach = TO_COARSE_GROUND;
        ground = ground_south(stack, landmark, &approach).await.0;
    }
    let ground: Vec<f64> = ground
        .into_iter()
        .map(|height| f64::from(height) * exaggeration)
        .collect();
    let target = ground.first().copied().unwrap_or(0.0);
    let step = approach.distance / (SAMPLES - 1) as f64;
    let blocked =
        |(index, height): (usize, &f64)| (height - target).atan2(index as f64 * step).to_degrees();
    let skyline = ground
        .iter()
        .enumerate()
        .skip(OWN_SAMPLES)
        .map(blocked)
        .fold(0.0, f64::max);
    let elevation = (skyline + CLEARANCE).clamp(approach.elevation, STEEPEST);
    aimed(
        Geodetic::new(landmark.lon, landmark.lat, target),
        approach.distance,
        0.0,
        -elevation,
    )
}
