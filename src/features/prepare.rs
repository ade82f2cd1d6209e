//! Turns an overlay's points into markers, and its elevated shapes into meshes. Both need the ground height under
//! them.

use std::sync::Arc;

use glam::DVec2;

use super::{
    ElevatedMeshes,
    labels::{Elevation, Kind, Marker, MarkerSet},
};
use crate::{
    analysis::{GroundHeight, ground_heights},
    format::vector::{Altitude, Outline, Position, Shape},
    geodesy::{Geodetic, longitude_near, wrap_longitude},
    io::{LoadError, compute},
    layer::{ShownOverlay, Stack, sources::embedded::GEOID},
    time::Fix,
};

/// A track is airborne if a third of this many sampled positions are clearly above the ground: by more than a
/// receiver's error, and by more than the given share of the terrain's sample spacing.
const PROBES: usize = 16;
const ALOFT_SHARE: usize = 3;
const RECEIVER_ERROR: f32 = 150.0;
const UNSEEN_RELIEF: f32 = 0.2;
/// A feature's point is labelled at any distance, and has priority over cities.
const REACH: f32 = 1e10;

pub struct PreparedOverlay {
    pub markers: Arc<MarkerSet>,
    pub elevated: ElevatedMeshes,
}

/// The positions under which the ground must be known.
fn probes(shape: &Shape) -> impl Iterator<Item = &Position> {
    let count = shape.outline.positions().count();
    let (stride, taken) = match shape.altitude {
        Altitude::OverGround if shape.flies() => (1, count),
        Altitude::Recorded if shape.flies() => (count.div_ceil(PROBES), count),
        _ => (1, 0),
    };
    shape.outline.positions().step_by(stride).take(taken)
}

pub(super) fn sea_level(lon: f64, lat: f64) -> f32 {
    GEOID.interpolate(wrap_longitude(lon), lat)
}

fn flew(shape: &Shape, ground: &[GroundHeight]) -> bool {
    let is_aloft = |(position, ground): &(&Position, &GroundHeight)| {
        let clearance = position
            .height
            .map(|metres| metres + sea_level(position.lon, position.lat) - ground.height);
        clearance.is_some_and(|metres| metres > RECEIVER_ERROR + UNSEEN_RELIEF * ground.spacing)
    };
    probes(shape).zip(ground).filter(is_aloft).count() * ALOFT_SHARE >= ground.len()
}

/// Each position's metres above the ellipsoid; `None` if the shape is clamped to the ground. A missing height repeats
/// the last.
fn heights(shape: &Shape, ground: &[GroundHeight]) -> Option<Vec<f32>> {
    if !shape.flies() || shape.altitude == Altitude::Recorded && !flew(shape, ground) {
        return None;
    }
    let mut last = shape
        .outline
        .positions()
        .find_map(|position| position.height)?;
    let mut heights = Vec::new();
    for (index, position) in shape.outline.positions().enumerate() {
        last = position.height.unwrap_or(last);
        let base = match shape.altitude {
            Altitude::OverGround => ground[index].height,
            _ => sea_level(position.lon, position.lat),
        };
        heights.push(base + last);
    }
    Some(heights)
}

fn elevation(shape: &Shape, position: &Position, height: Option<f32>) -> Elevation {
    match (shape.altitude, height) {
        (_, None) => Elevation::OverGround(0.0),
        (Altitude::OverGround, _) => Elevation::OverGround(position.height.unwrap_or(0.0).max(0.0)),
        (_, Some(metres)) => Elevation::OverEllipsoid(metres),
    }
}

/// `ground` holds the heights at every shape's probes, in order.
fn arrange(shown: &ShownOverlay, mut ground: &[GroundHeight]) -> PreparedOverlay {
    let mut markers = Vec::new();
    let mut elevated = ElevatedMeshes::default();
    for (number, feature) in shown.overlay.shown_features() {
        for shape in &feature.shapes {
            let own;
            (own, ground) = ground.split_at(probes(shape).count());
            let heights = heights(shape, own);
            if let Outline::Point(position) = &shape.outline {
                let [red, green, blue, _] = feature.style.marker;
                markers.push(Marker {
                    name: feature.name.as_str().into(),
                    lon: longitude_near(position.lon, 0.0),
                    lat: position.lat,
                    elevation: elevation(
                        shape,
                        position,
                        heights.as_ref().map(|heights| heights[0]),
                    ),
                    kind: Kind::Feature {
                        colour: [red, green, blue],
                        feature: number,
                    },
                    reach: REACH,
                });
            }
            if let Some(heights) = heights {
                let lifted = shape
                    .outline
                    .positions()
                    .zip(heights)
                    .map(|(at, height)| Geodetic::new(at.lon, at.lat, height.into()));
                elevated.add(shown, number, shape, &lifted.collect::<Vec<_>>());
            }
        }
    }
    PreparedOverlay {
        markers: Arc::new(MarkerSet::new(markers)),
        elevated,
    }
}

pub async fn prepare_overlay(
    stack: &Stack,
    shown: ShownOverlay,
) -> Result<PreparedOverlay, LoadError> {
    let overlay = shown.overlay.clone();
    let places = compute(move || {
        let shapes = overlay
            .shown_features()
            .flat_map(|(_, feature)| &feature.shapes);
        shapes
            .flat_map(probes)
            .map(|position| DVec2::new(position.lon, position.lat))
            .collect()
    });
    let ground = ground_heights(stack, places.await?).await?;
    compute(move || arrange(&shown, &ground)).await
}

/// Whether a recording's heights show that it flew.
pub(super) async fn is_aloft(stack: &Stack, fixes: &[Fix]) -> Result<bool, LoadError> {
    let probed = fixes
        .iter()
        .step_by(fixes.len().div_ceil(PROBES))
        .filter(|fix| fix.height.is_some());
    let places = probed
        .clone()
        .map(|fix| DVec2::new(fix.lon, fix.lat))
        .collect();
    let ground = ground_heights(stack, places).await?;
    let is_clear = |(fix, ground): &(&Fix, &GroundHeight)| {
        let height = fix.height.unwrap_or(0.0) + sea_level(fix.lon, fix.lat);
        height - ground.height > RECEIVER_ERROR.max(UNSEEN_RELIEF * ground.spacing)
    };
    Ok(probed.zip(&ground).filter(is_clear).count() * ALOFT_SHARE >= ground.len().max(1))
}
