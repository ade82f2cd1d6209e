//! A view for label placement: it projects markers and tests their visibility.

use glam::{DVec2, DVec3};

use super::{Elevation, Marker, index::MarkerNode};
use crate::{
    cull::{Frustum, Horizon, Occluder, Verdict, View, Visibility},
    geodesy::{Ecef, Ellipsoid, HeightRange},
    quadtree::DrawnGround,
};

/// The focal length at 1920 pixels wide and a 60° field of view.
const USUAL_FOCAL: f64 = 1663.0;
/// Rays aim this many pixels above a marker, so that the ground under it does not hide it.
const LIFT_PIXELS: f64 = 1.0;

pub struct Viewpoint<'a> {
    pub(super) view: View,
    visibility: &'a Visibility,
    ground: DrawnGround<'a>,
    /// Labels use the frustum and horizon tests in every culling mode. This horizon's occluder is below all terrain.
    frustum: Frustum,
    deepest_horizon: Horizon,
    /// Changes whenever the view or the terrain does.
    pub(super) revision: u64,
}

impl<'a> Viewpoint<'a> {
    pub fn new(
        view: View,
        visibility: &'a Visibility,
        ground: DrawnGround<'a>,
        revision: u64,
    ) -> Self {
        let deepest = -f64::from(HeightRange::EARTH.low) * ground.tree().planet().exaggeration;
        Self {
            frustum: Frustum::new(&view),
            deepest_horizon: Occluder::ellipsoid(&Ellipsoid::WGS84)
                .lowered(deepest)
                .horizon(view.eye()),
            view,
            visibility,
            ground,
            revision,
        }
    }

    pub(super) fn exaggeration(&self) -> f64 {
        self.ground.tree().planet().exaggeration
    }

    /// The factor on markers' ranges. A smaller viewport has room for fewer labels.
    pub(super) fn reach_scale(&self) -> f64 {
        self.view.focal / USUAL_FOCAL
    }

    /// Metres above the ellipsoid, as drawn.
    pub(super) fn height_of(&self, marker: &Marker) -> f32 {
        let ground = self
            .ground
            .tree()
            .height_at(marker.lon, marker.lat)
            .unwrap_or(0.0) as f32;
        let exaggeration = self.exaggeration() as f32;
        match marker.elevation {
            Elevation::OverGround(metres) => ground + metres * exaggeration,
            // Recorded heights are often a little under the ground.
            Elevation::OverEllipsoid(metres) => ground.max(metres * exaggeration),
        }
    }

    #[inline]
    pub(super) fn point_of(&self, node: &MarkerNode, height: f32) -> DVec3 {
        let up = node.up.as_dvec3();
        let point = node.foot + up * f64::from(height);
        point + up * (point.distance(self.view.frame.eye) * LIFT_PIXELS / self.view.focal)
    }

    /// The pixel of a point; `None` outside the viewport.
    #[inline]
    pub(super) fn pixel_of(&self, point: DVec3) -> Option<DVec2> {
        let is_inside =
            |pixel: &DVec2| pixel.cmpge(DVec2::ZERO).all() && pixel.cmple(self.view.size).all();
        self.view.pixel_of(point).filter(is_inside)
    }

    /// The verdict of the frustum and horizon tests alone.
    #[inline]
    pub(super) fn verdict_on_ball(&self, centre: DVec3, radius: f64) -> Verdict {
        let horizon = self
            .visibility
            .horizon
            .as_ref()
            .unwrap_or(&self.deepest_horizon);
        if self.frustum.excludes_sphere(Ecef(centre), radius) {
            Verdict::Frustum
        } else if horizon.hides_sphere(Ecef(centre), radius) {
            Verdict::Horizon
        } else {
            Verdict::Drawn
        }
    }

    /// A conservative verdict on a point in the viewport, with no ray cast.
    #[inline]
    pub(super) fn quick_verdict(&self, point: DVec3) -> Verdict {
        match self.visibility.of_point(Ecef(point)) {
            Verdict::Drawn if self.deepest_horizon.hides_sphere(Ecef(point), 0.0) => {
                Verdict::Horizon
            }
            verdict => verdict,
        }
    }

    pub(super) fn is_in_sight(&self, point: DVec3) -> bool {
        !self.ground.blocks(self.view.frame.eye, point)
    }

    /// The verdict of a ray cast. A point below the ellipsoid's horizon counts as horizon-culled, whatever terrain
    /// blocks it.
    pub(super) fn exact_verdict(&self, point: DVec3) -> Verdict {
        if self.pixel_of(point).is_none() {
            return Verdict::Frustum;
        }
        let earth = Occluder::ellipsoid(&Ellipsoid::WGS84);
        match self.quick_verdict(point) {
            Verdict::Drawn if self.is_in_sight(point) => Verdict::Drawn,
            Verdict::Horizon => Verdict::Horizon,
            _ if earth
                .horizon(self.view.eye())
                .hides(earth.scale(Ecef(point))) =>
            {
                Verdict::Horizon
            }
            _ => Verdict::Terrain,
        }
    }
}
