//! The figures behind one tile's verdict.

use super::{Culling, Quadtree, Selection, Stop};
use crate::{
    cull::{Frustum, HorizonTerms, OrientedBox, Scaled, View},
    geodesy::Ecef,
};

#[derive(Clone, Copy)]
pub struct Explanation {
    pub stop: Stop,
    /// Lowest and highest, as drawn.
    pub heights: (f64, f64),
    /// Whether the bounds were padded for ground that is not loaded.
    pub is_padded: bool,
    pub bounds: OrientedBox,
    pub distance: f64,
    pub screen_error: f64,
    /// The frustum plane that comes nearest to excluding the box, and how many metres the box reaches inside it.
    pub tightest_plane: (&'static str, f64),
    /// `None` if no horizon test ran or the tile is too large to have one.
    pub occludee: Option<(Ecef, Scaled, HorizonTerms)>,
}

impl Quadtree {
    /// Explains a stop of `selection`, which was made with the other arguments, from the very figures it used.
    pub fn explain(
        &self,
        stop: Stop,
        selection: &Selection,
        view: &View,
        culling: Culling,
        max_screen_error: f64,
    ) -> Option<Explanation> {
        let node = self.find(stop.id)?;
        let (quad, lane) = (&self.quads[node / 4], node % 4);
        let distance = quad.boxes.get(lane, false).distance(view.frame.eye);
        let screen_error = f64::from(quad.error) * view.focal / distance;
        let is_padded =
            !stop.loaded || quad.children[lane] != 0 && screen_error >= max_screen_error;
        let bounds = quad.boxes.get(lane, is_padded);
        let planes = Frustum::PLANE_NAMES
            .into_iter()
            .zip(Frustum::new(view).margins(&bounds));
        let occludee = selection
            .horizon
            .zip(culling.shape())
            .and_then(|(horizon, shape)| {
                let four = &quad.occludees[shape as usize];
                let far = four.distances[usize::from(selection.floor)][usize::from(is_padded)]
                    .as_array()[lane];
                let point = Scaled(
                    glam::DVec3::from(four.directions.map(|axis| axis.as_array()[lane])) * far,
                );
                far.is_finite().then(|| {
                    (
                        Ecef(point.0 * horizon.occluder().radii()),
                        point,
                        horizon.terms(point),
                    )
                })
            });
        let (low, high) = self.nodes[node].blocks.span();
        Some(Explanation {
            stop,
            heights: (
                f64::from(low) * self.exaggeration,
                f64::from(high) * self.exaggeration,
            ),
            is_padded,
            bounds,
            distance,
            screen_error,
            tightest_plane: planes.min_by(|a, b| a.1.total_cmp(&b.1))?,
            occludee,
        })
    }
}
