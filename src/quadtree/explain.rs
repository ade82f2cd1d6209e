//! The figures behind one tile's verdict.

use super::{Quadtree, Selection, SelectionOptions, Stop, tree::Slot};
use crate::{
    cull::{Fit, Frustum, HorizonTerms, OrientedBox, Scaled, View},
    geodesy::Ecef,
};

#[derive(Clone, Copy)]
pub struct Explanation {
    pub stop: Stop,
    /// Metres above the ellipsoid, as drawn.
    pub lowest: f64,
    pub highest: f64,
    pub fit: Fit,
    pub bounds: OrientedBox,
    pub distance: f64,
    pub screen_error: f64,
    /// The frustum plane that comes nearest to excluding the box.
    pub tightest_plane: &'static str,
    /// How many metres the box reaches inside that plane.
    pub margin: f64,
    /// `None` if no horizon test ran or the tile is too large to have one.
    pub occludee: Option<TestedPoint>,
}

/// An occludee point, with the result of its horizon test.
#[derive(Clone, Copy)]
pub struct TestedPoint {
    pub position: Ecef,
    pub scaled: Scaled,
    pub terms: HorizonTerms,
}

impl Quadtree {
    /// Explains one stop of `selection`, from the same numbers that decided it. `view` and `rules` must be the
    /// selection's.
    pub fn explain(
        &self,
        stop: Stop,
        selection: &Selection,
        view: &View,
        rules: SelectionOptions,
    ) -> Option<Explanation> {
        let Slot { quad, lane } = self.find(stop.patch)?;
        let distance = quad.boxes.get(lane, Fit::Exact).distance(view.frame.eye);
        let reach = rules.reaches(view).of(quad.error, quad.narrowness);
        let would_refine = quad.refinable.has(lane) && distance <= f64::from(reach);
        let fit = Fit::padded_if(!stop.loaded || would_refine);
        let bounds = quad.boxes.get(lane, fit);

        let margins = Frustum::new(view).margins(&bounds);
        let planes = Frustum::PLANE_NAMES.into_iter().zip(margins);
        let (tightest_plane, margin) = planes.min_by(|a, b| a.1.total_cmp(&b.1))?;

        let horizon_test = selection.horizon.zip(rules.culling.shape());
        let occludee = horizon_test.map(|(horizon, shape)| {
            let scaled = Scaled(quad.occludees[shape].point(lane, selection.floor, fit));
            TestedPoint {
                position: Ecef(scaled.0 * horizon.occluder().radii()),
                scaled,
                terms: horizon.terms(scaled),
            }
        });

        let heights = quad.nodes[lane].heights;
        Some(Explanation {
            stop,
            lowest: f64::from(heights.low) * self.planet.exaggeration,
            highest: f64::from(heights.high) * self.planet.exaggeration,
            fit,
            bounds,
            distance,
            screen_error: f64::from(quad.error) * view.focal / distance,
            tightest_plane,
            margin,
            occludee: occludee.filter(|point| point.scaled.0.is_finite()),
        })
    }
}
