//! The finished culling tests of one view, for objects other than tiles.

use glam::DVec3;
use serde::Serialize;

use super::{FinishedSkyline, Frustum, Horizon, OrientedBox};
use crate::geodesy::Ecef;

/// What became of a tile, or of anything else that was tested.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It passed every test.
    Drawn,
    /// It is outside the viewport.
    Frustum,
    /// It is behind the horizon.
    Horizon,
    /// It is behind nearer terrain.
    Terrain,
}

impl Verdict {
    pub(crate) const ALL: [Self; 4] = [Self::Drawn, Self::Frustum, Self::Horizon, Self::Terrain];
}

/// What can be seen in one view. It is conservative: in doubt, an object is [`Verdict::Drawn`].
///
/// It applies the tests of the culling mode that produced it. The default value hides nothing.
#[derive(Clone, Default)]
pub struct Visibility {
    pub(crate) frustum: Option<Frustum>,
    pub(crate) horizon: Option<Horizon>,
    pub(crate) finished_skyline: Option<FinishedSkyline>,
}

impl Visibility {
    /// The verdict on a point.
    pub fn of_point(&self, point: Ecef) -> Verdict {
        self.of_ball(point, 0.0)
    }

    /// The verdict on everything within `radius` metres of `centre`.
    pub fn of_ball(&self, centre: Ecef, radius: f64) -> Verdict {
        match self.up_to_horizon(centre, radius) {
            Verdict::Drawn if self.is_behind_terrain(centre, radius.abs()) => Verdict::Terrain,
            verdict => verdict,
        }
    }

    /// The verdict on a box, from its centre and its three half-axes in metres.
    pub fn of_box(&self, centre: Ecef, half_axes: [DVec3; 3]) -> Verdict {
        /// A box may be hidden piece by piece, so it is halved up to this many times.
        const CUTS: u8 = 8;
        let is_finite = centre.0.is_finite() && half_axes.iter().all(|axis| axis.is_finite());
        if !is_finite {
            return Verdict::Drawn;
        }
        self.of_cut_box(centre.0, half_axes, CUTS)
    }

    pub(crate) fn of_bounds(&self, bounds: &OrientedBox) -> Verdict {
        self.of_box(Ecef(bounds.centre), bounds.half_axes())
    }

    /// If different tests hide the two halves, the verdict is the later test.
    fn of_cut_box(&self, centre: DVec3, mut half_axes: [DVec3; 3], cuts: u8) -> Verdict {
        let corners = std::array::from_fn(|index| {
            let side =
                |axis: usize| half_axes[axis] * if index >> axis & 1 == 1 { 1.0 } else { -1.0 };
            centre + side(0) + side(1) + side(2)
        });
        let verdict = self.of_whole_box(centre, &corners);
        if verdict != Verdict::Drawn || cuts == 0 {
            return verdict;
        }
        // If the middle of the top is visible, no cutting can hide the box.
        let upwards = half_axes.map(|axis| axis * axis.dot(centre).signum());
        let steepest = upwards
            .into_iter()
            .max_by(|a, b| a.dot(centre).total_cmp(&b.dot(centre)));
        if self.of_point(Ecef(centre + steepest.unwrap_or_default())) == Verdict::Drawn {
            return Verdict::Drawn;
        }
        // The terrain hides columns, so a cut helps only if it narrows the footprint.
        let width = |axis: &DVec3| axis.cross(centre).length_squared();
        half_axes.sort_by(|a, b| width(b).total_cmp(&width(a)));
        let [widest, second, third] = half_axes;
        let mut last = Verdict::Frustum;
        for side in [0.5, -0.5] {
            match self.of_cut_box(
                centre + widest * side,
                [widest / 2.0, second, third],
                cuts - 1,
            ) {
                Verdict::Drawn => return Verdict::Drawn,
                Verdict::Frustum => {}
                hidden if last != Verdict::Terrain => last = hidden,
                _ => {}
            }
        }
        last
    }

    fn of_whole_box(&self, centre: DVec3, corners: &[DVec3; 8]) -> Verdict {
        let is_outside = |frustum: &Frustum| frustum.excludes_points(corners);
        // What the horizon hides is convex, so it hides a box if it hides the corners.
        let is_behind = |horizon: &Horizon| {
            let occluder = horizon.occluder();
            corners
                .iter()
                .all(|corner| horizon.hides(occluder.scale(Ecef(*corner))))
        };
        let is_under = |skyline: &FinishedSkyline| skyline.hides_box(centre, corners);
        if self.frustum.as_ref().is_some_and(is_outside) {
            Verdict::Frustum
        } else if self.horizon.as_ref().is_some_and(is_behind) {
            Verdict::Horizon
        } else if self.finished_skyline.as_ref().is_some_and(is_under) {
            Verdict::Terrain
        } else {
            Verdict::Drawn
        }
    }

    /// The frustum and horizon tests. The frustum goes first, because the occluder is only valid inside it.
    pub(crate) fn up_to_horizon(&self, centre: Ecef, radius: f64) -> Verdict {
        let radius = radius.abs();
        let is_behind = |horizon: &Horizon| match radius {
            0.0 => horizon.hides(horizon.occluder().scale(centre)),
            _ => horizon.hides_sphere(centre, radius),
        };
        if self
            .frustum
            .as_ref()
            .is_some_and(|frustum| frustum.excludes_sphere(centre, radius))
        {
            Verdict::Frustum
        } else if self.horizon.as_ref().is_some_and(is_behind) {
            Verdict::Horizon
        } else {
            Verdict::Drawn
        }
    }

    fn is_behind_terrain(&self, centre: Ecef, radius: f64) -> bool {
        self.finished_skyline
            .as_ref()
            .is_some_and(|finished_skyline| finished_skyline.hides(centre, radius))
    }
}
