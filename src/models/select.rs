//! The traversal of the models. `docs/models.md` gives its rules.

use std::collections::HashSet;

use foldhash::fast::FixedState;

use super::{
    content::Content,
    exaggeration::{exaggerated_volume, stretch_about, stretched},
    selection::{MissingModelTile, ModelSelection, ModelStop},
    tree::{ModelKey, ModelTree, TileState},
};
use crate::{
    cull::{BoundingVolume, Verdict, View, Visibility},
    format::tiles3d::Refine,
    layer::model_tile::TileHeader,
};

/// A traversal refines nothing more once it has visited this many tiles.
pub const MAX_VISITED: usize = 50_000;
/// A whole model that is smaller than this many pixels is not loaded.
const MIN_MODEL_PIXELS: f64 = 0.5;

/// A view, and everything else that decides which tiles it needs.
#[derive(Clone, Copy)]
pub struct ModelView<'a> {
    pub view: &'a View,
    pub visibility: &'a Visibility,
    /// In pixels.
    pub max_screen_error: f64,
    pub exaggeration: f64,
}

/// What a tile needs to know of its ancestors.
#[derive(Clone, Copy)]
struct Ancestry {
    /// The parent's geometric error, if the parent refines by adding.
    adds_to: Option<f64>,
    parent_error: f64,
    /// Whether an ancestor's content is being replaced, so that a tile with none would leave a hole.
    is_replacing: bool,
    /// See [`MissingModelTile::excess`].
    excess: f64,
    /// The metres by which the layer's volumes are grown.
    margin: f64,
}

struct Traversal<'a> {
    tree: &'a mut ModelTree,
    view: ModelView<'a>,
    drawn_before: &'a HashSet<ModelKey, FixedState>,
    out: &'a mut ModelSelection,
}

impl ModelView<'_> {
    pub(super) fn distance_to(&self, volume: &BoundingVolume) -> f64 {
        let eye = self.view.frame.eye;
        if self.exaggeration == 1.0 {
            volume.distance(eye)
        } else {
            exaggerated_volume(&volume.bounds, self.exaggeration).distance(eye)
        }
    }

    /// The pixels that a length covers at a distance.
    pub(super) fn pixels(&self, metres: f64, distance: f64) -> f64 {
        metres * self.view.focal / distance.max(1e-7)
    }

    fn verdict_on_volume(&self, volume: &BoundingVolume, margin: f64) -> Verdict {
        self.visibility.of_bounds(&exaggerated_volume(
            &volume.bounds.grown(margin),
            self.exaggeration,
        ))
    }

    /// Loaded content is hidden if each of its clusters is. The verdict is then the latest test that was needed.
    fn verdict_on_content(&self, content: &Content) -> Verdict {
        let stretch = stretch_about(content.bounds.origin(), self.exaggeration);
        let mut latest = Verdict::Frustum;
        for cluster in &content.bounds.clusters {
            match self.visibility.of_bounds(&stretched(cluster, &stretch)) {
                Verdict::Drawn => return Verdict::Drawn,
                Verdict::Frustum => {}
                hidden if latest != Verdict::Terrain => latest = hidden,
                _ => {}
            }
        }
        latest
    }
}

impl ModelTree {
    /// Chooses the tiles for a view. It adds to the tree the tiles that it reaches, unloaded.
    pub fn select(
        &mut self,
        view: ModelView,
        drawn_before: &HashSet<ModelKey, FixedState>,
        out: &mut ModelSelection,
    ) {
        let _span = tracing::debug_span!("select_models").entered();
        out.clear();
        let roots = self.roots();
        let mut traversal = Traversal {
            tree: self,
            view,
            drawn_before,
            out,
        };
        for (key, margin) in roots {
            traversal.visit_root(key, margin);
        }
        for stop in &out.stops {
            out.counts.add(stop.verdict);
        }
        for content in out
            .stops
            .iter()
            .filter(|stop| stop.verdict == Verdict::Drawn)
            .filter_map(|stop| self.node(stop.key)?.content())
        {
            out.triangles += content.triangles;
            out.points += content.points;
        }
        out.wanted.sort_by(|a, b| b.excess.total_cmp(&a.excess));
    }
}

impl Traversal<'_> {
    fn visit_root(&mut self, key: ModelKey, margin: f64) {
        let Some(node) = self.tree.node(key) else {
            return;
        };
        let volume = &node.tile.header().volume;
        let pixels = self.view.pixels(
            2.0 * volume.bounds.half.length() + margin,
            self.view.distance_to(volume),
        );
        let excess = pixels / self.view.max_screen_error;
        // A single point has no size, and is drawn from any distance.
        if pixels >= MIN_MODEL_PIXELS.min(self.view.max_screen_error) || pixels == 0.0 {
            self.visit(
                key,
                Ancestry {
                    adds_to: None,
                    parent_error: f64::INFINITY,
                    is_replacing: false,
                    excess,
                    margin,
                },
            );
        }
    }

    fn stop(&mut self, key: ModelKey, verdict: Verdict, has_additions: bool) {
        self.out.stops.push(ModelStop {
            key,
            verdict,
            has_additions,
        });
    }

    /// Returns whether all that can be seen of the tile is drawn, by it or by its descendants.
    fn visit(&mut self, key: ModelKey, ancestry: Ancestry) -> bool {
        let Some(node) = self.tree.node(key) else {
            return true;
        };
        self.out.visited += 1;
        let tile = node.tile.clone();
        let header = tile.header();
        let distance = self.view.distance_to(&header.volume);
        // As in CesiumJS, an added tile is needed only if its parent's error is too great at the child's own distance.
        if ancestry
            .adds_to
            .is_some_and(|error| self.view.pixels(error, distance) <= self.view.max_screen_error)
        {
            return true;
        }
        let verdict = self.view.verdict_on_volume(&header.volume, ancestry.margin);
        if verdict != Verdict::Drawn {
            self.stop(key, verdict, false);
            return true;
        }

        self.out.used.push(key);
        self.out.bytes += node.all_bytes();
        let is_loaded = !matches!(node.state, TileState::Unloaded);
        match node.state {
            TileState::Unloaded => self.out.wanted.push(MissingModelTile {
                key,
                excess: ancestry.excess,
            }),
            TileState::Failed(_) => self.out.failed.push(key),
            TileState::Loaded(_) => {}
        }
        let content = node.content().cloned();
        let is_empty = is_loaded && content.is_none();
        let mut are_externals_drawn = true;
        for root in node.external_roots.clone() {
            are_externals_drawn &= self.visit(root, ancestry);
        }

        let excess =
            self.view.pixels(header.geometric_error, distance) / self.view.max_screen_error;
        let is_refined = (excess > 1.0 || is_empty && only_groups_children(header, &ancestry))
            && self.out.visited < MAX_VISITED
            && self.tree.expand(key) > 0;
        let adds = header.refine == Refine::Add;
        let mut are_children_drawn = false;
        if is_refined {
            let of_children = Ancestry {
                adds_to: (adds && excess > 1.0 && !(is_empty && ancestry.is_replacing))
                    .then_some(header.geometric_error),
                parent_error: header.geometric_error,
                is_replacing: if adds {
                    ancestry.is_replacing && is_empty
                } else {
                    ancestry.is_replacing || !is_empty
                },
                excess: excess.clamp(1.0, ancestry.excess.max(1.0)),
                margin: ancestry.margin,
            };
            are_children_drawn = self.visit_children(key, of_children, !adds && content.is_some());
        }
        if let Some(content) = content.filter(|_| adds || !are_children_drawn) {
            self.stop(
                key,
                self.view.verdict_on_content(&content),
                adds && is_refined,
            );
        }
        are_externals_drawn
            && match (is_refined, is_empty) {
                (true, true) => are_children_drawn,
                (true, false) => is_loaded || are_children_drawn && !adds,
                (false, _) => is_loaded,
            }
    }

    /// Returns whether all the children are drawn. If not, and the parent `stands_in` for them, only the descendants
    /// that were already on view are kept: the rest appear together.
    fn visit_children(&mut self, parent: ModelKey, ancestry: Ancestry, stands_in: bool) -> bool {
        let first_stop = self.out.stops.len();
        let mut are_all_drawn = true;
        let mut number = 0;
        while let Some(&child) = self
            .tree
            .node(parent)
            .and_then(|node| node.children.as_ref()?.get(number))
        {
            are_all_drawn &= self.visit(child, ancestry);
            number += 1;
        }
        if stands_in && !are_all_drawn {
            let is_new = |stop: &mut ModelStop| {
                stop.verdict == Verdict::Drawn && !self.drawn_before.contains(&stop.key)
            };
            self.out
                .stops
                .extract_if(first_stop.., is_new)
                .for_each(drop);
        }
        are_all_drawn
    }
}

/// Whether a tile with no content must be refined whatever its screen error: because it would leave a hole, or because
/// its geometric error says nothing.
fn only_groups_children(header: &TileHeader, ancestry: &Ancestry) -> bool {
    ancestry.is_replacing
        || header.geometric_error == 0.0
        || header.geometric_error >= ancestry.parent_error
}
