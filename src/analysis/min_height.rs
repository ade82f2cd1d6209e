//! How high the far end of a sight line must stand to be seen.

use glam::DVec3;

use super::{ground::EARTH, obstacles::Obstacles, ray_path::RayPath};
use crate::geodesy::Geodetic;

/// No height above this many metres is tried.
const HIGHEST: f64 = 1_000_000.0;
/// The answer is within this many metres, on the safe side.
const PRECISION: f64 = 0.0005;

/// A sight line whose far end can be raised and lowered.
pub struct RaisedLine {
    pub start: Geodetic,
    /// The ground under the far end.
    pub foot: Geodetic,
    pub refraction: f64,
}

/// Bisects between a height that is hidden and one that is seen.
fn least_seen(mut hidden: f64, mut seen: f64, is_seen: impl Fn(f64) -> bool) -> f64 {
    while seen - hidden > PRECISION {
        let middle = hidden.midpoint(seen);
        if is_seen(middle) {
            seen = middle;
        } else {
            hidden = middle;
        }
    }
    seen
}

impl RaisedLine {
    /// The line, with its far end this many metres above the ground.
    pub fn path(&self, above_ground: f64) -> RayPath {
        let end = self.foot.at_height(self.foot.height + above_ground);
        let up = self.start.local_frame().up;
        RayPath::new(
            EARTH.to_ecef(self.start).0,
            EARTH.to_ecef(end).0,
            up,
            self.refraction,
        )
    }

    fn passes_over(&self, crest: Geodetic, above_ground: f64) -> bool {
        let path = self.path(above_ground);
        let way: DVec3 = path.to - path.from;
        let level = way.reject_from_normalized(crest.local_frame().up);
        let share = (EARTH.to_ecef(crest).0 - path.from).dot(level) / way.dot(level);
        // A line that goes straight up has no share, and passes over everything.
        !share.is_finite() || path.at(share.min(1.0)).height >= crest.height
    }

    /// The least height at which the line passes over every crest, and meets no model. `None` if there is none, as from
    /// indoors. `seen` is a height at which the line is known to be clear.
    pub fn min_height(
        &self,
        crests: &[Geodetic],
        obstacles: &Obstacles,
        seen: Option<f64>,
    ) -> Option<f64> {
        let clears_ground = |height| crests.iter().all(|crest| self.passes_over(*crest, height));
        let ceiling = seen.or(clears_ground(HIGHEST).then_some(HIGHEST))?;
        let over_ground = match clears_ground(0.0) {
            true => 0.0,
            false => least_seen(0.0, ceiling, clears_ground),
        };
        let clears_models =
            |height| obstacles.is_empty() || obstacles.first_on(&self.path(height)).is_none();
        if clears_models(over_ground) {
            return Some(over_ground);
        }
        // Small steps come first, so that a gap under a bridge is not always passed by.
        let rises = std::iter::successors(Some(1.0), |rise| Some(rise * 2.0));
        let heights = rises
            .map(|rise| over_ground + rise)
            .take_while(|height| *height < ceiling);
        let clear = heights.chain(seen).find(|height| clears_models(*height))?;
        Some(least_seen(over_ground, clear, clears_models))
    }
}
