//! The profile of a line: how far it goes, how much it climbs, and its recorded heights against the ground's.

use std::sync::Arc;

use glam::DVec2;

use super::{
    elevated::smoothed,
    prepare::{is_aloft, sea_level},
};
use crate::{
    analysis::ground_heights,
    format::vector::{Altitude, Feature, Outline, Position},
    geodesy::{Ellipsoid, Geodetic, longitude_near},
    io::{ErrorKind, LoadError, compute},
    layer::{Stack, sources::features::Overlay},
    time::{Fix, TimedPath},
};

const SAMPLES: usize = 1000;
/// A rise or fall of fewer metres than this is treated as receiver noise.
const MIN_CLIMB: f64 = 5.0;

/// Lengths are metres, and heights are above sea level.
#[derive(Clone, Copy, Debug)]
pub struct TrackPoint {
    pub lon: f64,
    pub lat: f64,
    pub distance: f64,
    pub recorded: Option<f64>,
    pub terrain: f64,
}

pub struct Track {
    /// Evenly spaced. The gaps between its segments have no length.
    pub points: Vec<TrackPoint>,
    pub length: f64,
    /// The total ascent, from the recorded heights if there are any, or else from the terrain.
    pub climb: f64,
    pub descent: f64,
    pub is_recorded: bool,
}

pub fn is_track(feature: &Feature) -> bool {
    feature
        .shapes
        .iter()
        .any(|shape| matches!(shape.outline, Outline::Line(_)))
}

/// Every corner, with its recorded height as the file gives it.
fn corners(feature: &Feature) -> Vec<TrackPoint> {
    let mut corners = Vec::new();
    let mut distance = 0.0;
    for shape in &feature.shapes {
        let Outline::Line(positions) = &shape.outline else {
            continue;
        };
        let is_recorded = shape.has_heights();
        let lifted = |at: &Position| {
            Geodetic::new(
                at.lon,
                at.lat,
                at.height
                    .filter(|_| is_recorded)
                    .map_or(f64::NAN, f64::from),
            )
        };
        let mut last = None;
        for pair in positions.windows(2) {
            let ends = [lifted(&pair[0]), lifted(&pair[1])];
            for position in smoothed(&ends, feature.is_planar, corners.len()) {
                let foot = Ellipsoid::WGS84.to_ecef(position.at_height(0.0)).0;
                distance += last.replace(foot).map_or(0.0, |last| foot.distance(last));
                let recorded = Some(position.height).filter(|metres| metres.is_finite());
                corners.push(TrackPoint {
                    lon: position.lon,
                    lat: position.lat,
                    distance,
                    recorded,
                    terrain: 0.0,
                });
            }
        }
    }
    corners
}

/// The point at `distance` along the track. There must be at least two points.
fn along(points: &[TrackPoint], distance: f64) -> TrackPoint {
    let next = points
        .partition_point(|point| point.distance < distance)
        .clamp(1, points.len() - 1);
    let from = points[next - 1];
    let to = points[next];
    let share = ((distance - from.distance) / (to.distance - from.distance).max(f64::MIN_POSITIVE))
        .clamp(0.0, 1.0);
    let between = |from: f64, to: f64| from + (to - from) * share;
    TrackPoint {
        lon: longitude_near(between(from.lon, longitude_near(to.lon, from.lon)), 0.0),
        lat: between(from.lat, to.lat),
        distance: between(from.distance, to.distance),
        recorded: from
            .recorded
            .zip(to.recorded)
            .map(|(from, to)| between(from, to)),
        terrain: between(from.terrain, to.terrain),
    }
}

/// Total ascent and descent, in metres.
#[derive(Default)]
struct UpsAndDowns {
    climb: f64,
    descent: f64,
}

fn ups_and_downs(heights: &[f64]) -> UpsAndDowns {
    let mut totals = UpsAndDowns::default();
    let Some(&(mut level)) = heights.first() else {
        return totals;
    };
    for (index, &height) in heights.iter().enumerate() {
        let rise = height - level;
        if rise.abs() >= MIN_CLIMB || index == heights.len() - 1 {
            totals.climb += rise.max(0.0);
            totals.descent += (-rise).max(0.0);
            level = height;
        }
    }
    totals
}

impl Track {
    /// The feature must be a track. Ground that fails to load is an error.
    pub async fn of(stack: &Stack, overlay: Arc<Overlay>, feature: u32) -> Result<Self, LoadError> {
        let is_over_ground = overlay
            .feature(feature)
            .shapes
            .iter()
            .any(|shape| shape.altitude == Altitude::OverGround);
        let corners = compute(move || corners(overlay.feature(feature))).await?;
        Self::of_corners(stack, corners, is_over_ground).await
    }

    /// The track of timed points, and whether it flies.
    pub async fn of_fixes(stack: &Stack, path: &TimedPath) -> Result<(Self, bool), LoadError> {
        let corner = |fix: &Fix| TrackPoint {
            lon: fix.lon,
            lat: fix.lat,
            distance: path.distance_at(fix.time),
            recorded: fix.height.map(f64::from),
            terrain: 0.0,
        };
        let track =
            Self::of_corners(stack, path.fixes().iter().map(corner).collect(), false).await?;
        Ok((track, is_aloft(stack, path.fixes()).await?))
    }

    async fn of_corners(
        stack: &Stack,
        corners: Vec<TrackPoint>,
        is_over_ground: bool,
    ) -> Result<Self, LoadError> {
        let length = corners
            .last()
            .ok_or_else(|| LoadError::new(ErrorKind::InvalidInput, "it has no line"))?
            .distance;
        let mut points: Vec<_> = (0..=SAMPLES)
            .map(|step| along(&corners, length * step as f64 / SAMPLES as f64))
            .collect();

        let ground = ground_heights(
            stack,
            points
                .iter()
                .map(|point| DVec2::new(point.lon, point.lat))
                .collect(),
        )
        .await?;
        if ground.iter().any(|ground| ground.has_failed) {
            return Err(LoadError::new(
                ErrorKind::InvalidInput,
                "some of the ground under it could not be loaded",
            ));
        }
        for (point, ground) in points.iter_mut().zip(ground) {
            point.terrain = (ground.height - sea_level(point.lon, point.lat)).into();
            if is_over_ground {
                point.recorded = point.recorded.map(|metres| metres + point.terrain);
            }
        }
        let mut heights: Vec<_> = if is_over_ground { &points } else { &corners }
            .iter()
            .filter_map(|point| point.recorded)
            .collect();
        let is_recorded = !heights.is_empty();
        if !is_recorded {
            heights.extend(points.iter().map(|point| point.terrain));
        }
        let UpsAndDowns { climb, descent } = ups_and_downs(&heights);
        Ok(Self {
            points,
            length,
            climb,
            descent,
            is_recorded,
        })
    }

    pub fn at(&self, distance: f64) -> TrackPoint {
        along(&self.points, distance)
    }
}

impl TrackPoint {
    /// The point's position above the ellipsoid. It is on the ground unless the track is airborne.
    pub fn position(&self, flies: bool) -> Geodetic {
        let altitude = self
            .recorded
            .filter(|_| flies)
            .map_or(self.terrain, |metres| metres.max(self.terrain));
        Geodetic::new(
            self.lon,
            self.lat,
            altitude + f64::from(sea_level(self.lon, self.lat)),
        )
    }
}
