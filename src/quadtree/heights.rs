//! Questions about the ground, answered from the finest tiles that are loaded.

use glam::DVec3;

use super::Quadtree;
use crate::geodesy::{Ecef, MAX_LEVEL, Tiling, wrap_longitude};

impl Quadtree {
    /// Metres above the ellipsoid, exaggerated as drawn. `None` before the roots have loaded.
    pub fn height_at(&self, lon: f64, lat: f64) -> Option<f64> {
        let lon = wrap_longitude(lon);
        let path = self.path(Tiling::Geographic.locate(MAX_LEVEL, lon, lat).0);
        let finest = path
            .filter(|node| self.quads[node / 4].loaded >> (node % 4) & 1 == 1)
            .last()?;
        Some(self.nodes[finest].tile.as_ref()?.height_at(lon, lat) * self.exaggeration)
    }

    /// Where a ray from above ground first meets it. `direction` is a unit vector.
    pub fn pick(&self, origin: Ecef, direction: DVec3) -> Option<Ecef> {
        let ceiling = f64::from(self.height_limits.1) * self.exaggeration + 1000.0;
        let (enters, leaves) = self.ellipsoid.crossings(origin, direction, ceiling)?;
        let at = |distance: f64| Ecef(origin.0 + direction * distance);
        let clearance = |distance: f64| {
            let position = self.ellipsoid.to_geodetic(at(distance));
            position.height - self.height_at(position.lon, position.lat).unwrap_or(0.0)
        };
        let (mut above, mut ahead) = (enters.max(0.0), enters.max(0.0));
        loop {
            let room = clearance(ahead);
            if !(ahead < leaves && room.is_finite()) {
                return None;
            } else if room < 0.0 {
                break;
            }
            above = ahead;
            ahead +=
                (room * 0.7 / self.exaggeration.max(1.0)).max((ahead * 0.01).clamp(0.2, 3000.0));
        }
        for _ in 0..24 {
            let middle = (above + ahead) / 2.0;
            *(if clearance(middle) < 0.0 {
                &mut ahead
            } else {
                &mut above
            }) = middle;
        }
        (ahead > 0.0).then(|| at(ahead))
    }
}
