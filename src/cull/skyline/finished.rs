//! The skyline after the traversal. It can test objects at any distance.

use std::{collections::BTreeMap, sync::OnceLock};

use glam::DVec3;
use wide::{f32x4, i32x4};

use super::{
    bins::SkylineBins,
    columns::{FourColumns, FourRectangles},
    frame::{FURTHEST_FALL, SkylineFrame},
    occluders::Occluders,
    tracker::Skyline,
};
use crate::geodesy::Ecef;

/// A relative margin for rounding a point's offset from the eye to `f32`.
const PLACE_ROUNDING: f32 = 1e-6;

#[derive(Clone)]
pub struct FinishedSkyline {
    frame: SkylineFrame,
    occluders: Occluders,
    /// One skyline for each doubling of depth, nearest first, so that a far ridge does not overwrite a near one. They
    /// are built on first use.
    bands: OnceLock<Vec<SkylineBins>>,
}

impl FinishedSkyline {
    pub fn new(skyline: &Skyline) -> Self {
        Self {
            frame: skyline.frame,
            occluders: skyline.occluders.to_keep(),
            bands: OnceLock::new(),
        }
    }

    fn bands(&self) -> &[SkylineBins] {
        self.bands.get_or_init(|| {
            let mut bands = BTreeMap::<i32, SkylineBins>::new();
            for occluder in &self.occluders.all {
                let doublings = occluder.depth().log2().floor() as i32;
                occluder.raise_all(bands.entry(doublings).or_default(), &self.frame);
            }
            bands.into_values().collect()
        })
    }

    /// Whether the ground hides all of a ball that is in the viewport. `radius` is in metres.
    pub fn hides(&self, centre: Ecef, radius: f64) -> bool {
        let scaled = centre.0 / self.frame.radii();
        let radius = radius / self.frame.radii().min_element();
        let distance = scaled.length();
        // The chord between the direction to the ball's centre and the direction to any of its points is at most
        // this.
        let spread = radius / (distance - radius);
        distance > radius && self.hides_column(scaled / distance, spread as f32, distance + radius)
    }

    /// Whether the ground hides all of a box that is in the viewport. The box is tested as the vertical column
    /// round it, which fits a wide, flat box far better than a ball does.
    pub fn hides_box(&self, centre: DVec3, corners: &[DVec3; 8]) -> bool {
        let axis = (centre / self.frame.radii()).normalize();
        let mut spread = 0.0_f64;
        let mut top = 0.0_f64;
        for corner in corners {
            let (direction, radius) = (*corner / self.frame.radii()).normalize_and_length();
            spread = spread.max(direction.distance(axis));
            top = top.max(radius);
        }
        axis.is_finite() && self.hides_column(axis, (spread as f32).next_up(), top)
    }

    /// The column is in scaled space. It holds the directions within a chord of `spread` from the unit vector `axis`,
    /// up to the radius `top`.
    fn hides_column(&self, axis: DVec3, spread: f32, top: f64) -> bool {
        let place = self
            .frame
            .locate(&self.frame.towards(axis), &[f32x4::ZERO; 3]);
        let fall = place.fall.as_array()[0];
        let is_near_enough = fall + spread < FURTHEST_FALL;
        if !is_near_enough {
            return false;
        }
        let half_size = spread + fall.sqrt() * PLACE_ROUNDING;
        let plots = FourRectangles {
            across: place.across,
            depth: place.depth,
            half_width: half_size,
            half_depth: half_size,
        };
        let column = FourColumns::new(&self.frame, &plots, f32x4::splat((top - 1.0) as f32));
        let mut bins = column.bins(0);
        let clearance = self
            .occluders
            .clearances(i32x4::splat(bins.start as i32), column.slopes);
        if bins.is_empty() || clearance.as_array()[0] > 0.0 {
            return false;
        }
        let slope = column.slopes.as_array()[0];
        let depth = column.depths.as_array()[0];
        while !bins.is_empty() {
            let blocked_until = |band: &SkylineBins| {
                band.first_gap(bins.clone(), slope, depth)
                    .unwrap_or(bins.end)
            };
            match self.bands().iter().map(blocked_until).max() {
                Some(gap) if gap > bins.start => bins.start = gap,
                _ => return false,
            }
        }
        true
    }

    /// The highest blocking terrain in each bin.
    pub fn crest(&self) -> Vec<Option<Ecef>> {
        let mut highest = SkylineBins::default();
        for occluder in &self.occluders.all {
            occluder.raise_all(&mut highest, &self.frame);
        }
        let point =
            |(bin, (slope, depth))| (depth > 0.0).then(|| self.frame.point(bin, slope, depth));
        highest.iter().enumerate().map(point).collect()
    }
}
