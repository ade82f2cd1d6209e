//! What another culling mode would draw, without loading anything for it.

use super::{Culling, Quadtree, Selection, Verdict};
use crate::{
    cull::{Frustum, OrientedBox, View},
    geodesy::{Ecef, TileId},
    terrain::Tile,
};

/// Bounds the work when the other mode would draw far more than is loaded.
const MOST_GUESSES: usize = 3000;

#[derive(Clone, Default)]
pub struct Estimate {
    pub drawn: Vec<TileId>,
    /// False if some tiles are not loaded, so that their heights had to come from an ancestor.
    pub is_exact: bool,
}

impl Quadtree {
    pub fn estimate(
        &mut self,
        view: &View,
        culling: Culling,
        max_screen_error: f64,
        scratch: &mut Selection,
    ) -> Estimate {
        self.peek(view, culling, max_screen_error, scratch);
        let drawn = || {
            scratch
                .stops
                .iter()
                .filter(|stop| stop.verdict == Verdict::Drawn)
        };
        let deepest = drawn().map(|stop| stop.id.level).max().unwrap_or(0);
        let mut estimate = Estimate {
            drawn: drawn()
                .filter(|stop| stop.loaded)
                .map(|stop| stop.id)
                .collect(),
            is_exact: true,
        };
        let stand_ins = drawn()
            .filter(|stop| !stop.loaded)
            .filter_map(|stop| Some((stop.id, self.tile(stop.id.parent()?)?)));
        let mut open: Vec<_> = stand_ins.collect();
        let (frustum, mut guesses) = (Frustum::new(view), 0);
        while let Some((id, ancestor)) = open.pop() {
            (estimate.is_exact, guesses) = (false, guesses + 1);
            let (bounds, tops) = self.guess_bounds(id, ancestor);
            let is_outside = culling != Culling::None
                && frustum.margins(&bounds).iter().any(|margin| *margin < 0.0);
            if is_outside
                || scratch.horizon.is_some_and(|horizon| {
                    horizon
                        .occluder()
                        .occludee(&tops)
                        .is_some_and(|at| horizon.hides(at))
                })
            {
                continue;
            }
            let is_coarse = id.geometric_error(&self.ellipsoid) * view.focal
                >= max_screen_error * bounds.distance(view.frame.eye);
            if is_coarse && id.level < deepest && guesses < MOST_GUESSES {
                open.extend((0..4).map(|quadrant| (id.child(quadrant), ancestor)));
            } else {
                estimate.drawn.push(id);
            }
        }
        estimate
    }

    /// A box and the top corners of a tile, from the heights of an ancestor.
    fn guess_bounds(&self, id: TileId, ancestor: &Tile) -> (OrientedBox, [Ecef; 9]) {
        let (depth, region) = (id.level - ancestor.id.level, id.region());
        let (low, high) = ancestor.blocks.span_under(
            depth,
            id.x - (ancestor.id.x << depth),
            id.y - (ancestor.id.y << depth),
        );
        let ups: [_; 9] = std::array::from_fn(|at| {
            region
                .at((at % 3) as f64 / 2.0, (at / 3) as f64 / 2.0)
                .local_frame()
                .up
        });
        let at = |height: f32| {
            ups.map(|up| {
                self.ellipsoid.surface_with_normal(up) + up * f64::from(height) * self.exaggeration
            })
        };
        let (frame, tops) = (region.centre().local_frame(), at(high));
        (
            OrientedBox::around(
                [frame.east, frame.north, frame.up],
                tops.into_iter().chain(at(low)),
            ),
            tops.map(Ecef),
        )
    }
}
