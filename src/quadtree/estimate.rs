//! Estimates what another culling mode would draw, without loading any tiles.

use super::{
    Culling, Quadtree, Selection, SelectionOptions, Verdict, estimated_bounds::EstimatedBounds,
};
use crate::{
    cull::{Frustum, Horizon, View},
    geodesy::Patch,
};

/// A limit on estimated tiles, for when the other mode would draw far more than is loaded.
const MAX_GUESSES: usize = 3000;

#[derive(Clone, Default)]
pub struct Estimate {
    pub drawn: Vec<Patch>,
    /// False if some tiles are not loaded, so that their heights had to come from an ancestor.
    pub is_exact: bool,
}

/// Two culling modes, counted in the same way on the same tiles and view.
#[derive(Clone)]
pub struct ModeComparison {
    view: View,
    rules: SelectionOptions,
    pub own: Estimate,
    pub rival: Estimate,
}

impl ModeComparison {
    pub fn new(
        tree: &Quadtree,
        view: &View,
        rules: SelectionOptions,
        scratch: &mut Selection,
    ) -> Self {
        let of_rival = SelectionOptions {
            culling: rules.culling.rival(),
            ..rules
        };
        Self {
            view: *view,
            rules,
            own: tree.estimate(view, rules, scratch),
            rival: tree.estimate(view, of_rival, scratch),
        }
    }

    /// Whether it still describes what is on screen.
    pub fn holds_for(&self, view: &View, rules: SelectionOptions) -> bool {
        self.view == *view && self.rules == rules
    }

    /// The mode that draws fewer tiles, and the share that it saves. `None` if they draw as many.
    pub fn saving(&self) -> Option<(Culling, f64)> {
        let own = self.own.drawn.len();
        let rival = self.rival.drawn.len();
        let mode = self.rules.culling;
        let thrifty = if own < rival { mode } else { mode.rival() };
        (own != rival).then(|| (thrifty, own.abs_diff(rival) as f64 / own.max(rival) as f64))
    }
}

fn is_behind(horizon: &Horizon, guess: &EstimatedBounds) -> bool {
    let occludee = horizon.occluder().occludee(&guess.tops);
    occludee.is_some_and(|point| horizon.hides(point))
}

impl Quadtree {
    pub fn estimate(
        &self,
        view: &View,
        rules: SelectionOptions,
        scratch: &mut Selection,
    ) -> Estimate {
        self.select(view, rules, scratch);
        let mut drawn = Vec::new();
        let mut unloaded = Vec::new();
        let mut deepest = 0;
        for stop in scratch
            .stops
            .iter()
            .filter(|stop| stop.verdict == Verdict::Drawn)
        {
            deepest = deepest.max(stop.id.level);
            if stop.loaded {
                drawn.push(stop.patch);
            } else if let Some(parent) = self.finest_over(stop.patch) {
                unloaded.push((stop.patch, parent));
            }
        }

        let frustum = Frustum::new(view);
        let reaches = rules.reaches(view);
        let mut guesses = 0;
        while let Some((patch, ancestor)) = unloaded.pop() {
            guesses += 1;
            let heights = ancestor.spans.over(patch.part_of(ancestor.patch));
            let guess = EstimatedBounds::new(patch, heights, &self.planet);
            let is_outside = rules.culling != Culling::None && frustum.excludes_box(&guess.bounds);
            if is_outside
                || scratch
                    .horizon
                    .is_some_and(|horizon| is_behind(&horizon, &guess))
            {
                continue;
            }
            let error = patch.id.geometric_error(&self.planet.ellipsoid) as f32;
            let is_coarse = guess.bounds.distance(view.frame.eye) as f32
                <= reaches.of(error, patch.narrowness());
            if is_coarse && patch.level() < deepest && guesses < MAX_GUESSES {
                let children = patch.children(self.planet.splitting).into_iter().flatten();
                unloaded.extend(children.map(|child| (child, ancestor)));
            } else {
                drawn.push(patch);
            }
        }
        Estimate {
            drawn,
            is_exact: guesses == 0,
        }
    }
}
