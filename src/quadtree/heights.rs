//! Questions about the ground, answered from the finest tiles that are loaded.

use glam::DVec3;

use super::Quadtree;
use crate::geodesy::{Ecef, deepest_tile_at, wrap_longitude};

/// Metres above the highest ground at which a ray starts to be followed.
const HEADROOM: f64 = 1000.0;
/// A ray advances by this share of its height over the ground, which is safe on slopes of up to 55°...
const STEP_PER_CLEARANCE: f64 = 0.7;
/// ...but by at least this share of the way it has come, held between the two lengths in metres.
const STEP_PER_DISTANCE: f64 = 0.01;
const SHORTEST_STEP: f64 = 0.2;
const LONGEST_FORCED_STEP: f64 = 3000.0;
const BISECTIONS: usize = 24;

impl Quadtree {
    /// Metres above the ellipsoid, exaggerated as drawn. `None` before the roots have loaded.
    pub fn height_at(&self, lon: f64, lat: f64) -> Option<f64> {
        let lon = wrap_longitude(lon);
        let tile = self.finest_over(deepest_tile_at(lon, lat).into())?;
        Some(tile.height_at(lon, lat) * self.planet.exaggeration)
    }

    /// Where a ray from above ground first meets it. `direction` is a unit vector.
    pub fn pick(&self, origin: Ecef, direction: DVec3) -> Option<Ecef> {
        let planet = self.planet;
        let ceiling = f64::from(planet.heights.high) * planet.exaggeration + HEADROOM;
        let (enters, leaves) = planet.ellipsoid.crossings(origin, direction, ceiling)?;
        let point_at = |distance: f64| Ecef(origin.0 + direction * distance);
        let clearance_at = |distance: f64| {
            let position = planet.ellipsoid.to_geodetic(point_at(distance));
            position.height - self.height_at(position.lon, position.lat).unwrap_or(0.0)
        };

        let mut above = enters.max(0.0);
        let mut ahead = above;
        loop {
            let clearance = clearance_at(ahead);
            if !(ahead < leaves && clearance.is_finite()) {
                return None;
            }
            if clearance < 0.0 {
                break;
            }
            let safe_step = clearance * STEP_PER_CLEARANCE / planet.exaggeration.max(1.0);
            let least_step = (ahead * STEP_PER_DISTANCE).clamp(SHORTEST_STEP, LONGEST_FORCED_STEP);
            above = ahead;
            ahead += safe_step.max(least_step);
        }
        for _ in 0..BISECTIONS {
            let middle = above.midpoint(ahead);
            if clearance_at(middle) < 0.0 {
                ahead = middle;
            } else {
                above = middle;
            }
        }
        (ahead > 0.0).then(|| point_at(ahead))
    }
}
