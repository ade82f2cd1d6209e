//! The terrain and the models together, as the surface that the camera moves over.

use glam::DVec3;

use super::controller::TerrainQueries;
use crate::{
    geodesy::{Ecef, Ellipsoid, Geodetic},
    models::DrawnModels,
    quadtree::DrawnGround,
};

/// The camera steps up onto a model's surface that is at most this many metres above its eye. Under one that is
/// higher, it is indoors or under a bridge.
const STEP_UP: f64 = 0.5;

pub struct DrawnSurface<'a> {
    pub ground: DrawnGround<'a>,
    pub models: DrawnModels<'a>,
    /// The camera's metres above the ellipsoid.
    pub eye_height: f64,
}

impl TerrainQueries for DrawnSurface<'_> {
    fn height(&self, lon: f64, lat: f64) -> Option<f64> {
        let start = Geodetic::new(lon, lat, self.eye_height + STEP_UP);
        let depth = self
            .models
            .cast_at_finest(Ellipsoid::WGS84.to_ecef(start).0, -start.local_frame().up);
        let ground = self.ground.height(lon, lat)?;
        Some(depth.map_or(ground, |depth| ground.max(start.height - depth)))
    }

    fn pick(&self, origin: Ecef, direction: DVec3) -> Option<Ecef> {
        let to_ground = self
            .ground
            .pick(origin, direction)
            .map(|point| point.0.distance(origin.0));
        let to_model = self
            .models
            .pick(origin.0, direction)
            .map(|hit| hit.distance);
        let nearest = to_ground.into_iter().chain(to_model).reduce(f64::min)?;
        Some(Ecef(origin.0 + direction * nearest))
    }
}
