//! Rays at the models that have loaded, and the explanation of a tile's verdict.

use glam::DVec3;

use super::{
    content::{Content, ContentHit},
    exaggeration::{exaggerated_volume, stretch_about, stretched},
    select::ModelView,
    selection::{ModelSelection, ModelStop},
    tree::{ModelKey, ModelTree, TileState},
};
use crate::{
    cull::{OrientedBox, Verdict},
    format::tiles3d::Refine,
    layer::LayerId,
};

/// A point is picked if it is within this many radians of the ray: a few pixels.
const PICK_ANGLE: f64 = 0.003;

/// The models as one selection draws them.
#[derive(Clone, Copy)]
pub struct DrawnModels<'a> {
    pub tree: &'a ModelTree,
    pub selection: &'a ModelSelection,
    pub exaggeration: f64,
    /// Whether culled tiles are on view too, as they are while culling is frozen.
    pub shows_culled: bool,
}

#[derive(Clone, Copy)]
pub struct ModelHit {
    pub key: ModelKey,
    pub distance: f64,
    /// `None` if the ray met the box of a tile that is not loaded.
    feature: Option<ContentHit>,
}

/// A tile's figures, for the inspector.
pub struct ModelExplanation {
    pub layer: LayerId,
    pub name: String,
    /// `None` if the selection neither draws nor culls the tile: others take its place.
    pub verdict: Option<Verdict>,
    pub refine: Refine,
    pub geometric_error: f64,
    pub distance: f64,
    pub screen_error: f64,
    /// The triangles and points of its content, if that has loaded.
    pub counts: Option<[usize; 2]>,
    pub is_loaded: bool,
}

impl DrawnModels<'_> {
    /// A ray in the coordinates that the content has before it is exaggerated. Distances along it do not change.
    fn unstretched(&self, content: &Content, origin: DVec3, direction: DVec3) -> (DVec3, DVec3) {
        let inverse = stretch_about(content.bounds.origin(), self.exaggeration).inverse();
        (
            inverse.transform_point3(origin),
            inverse.transform_vector3(direction),
        )
    }

    fn shown(&self) -> impl Iterator<Item = &ModelStop> {
        self.selection
            .stops
            .iter()
            .filter(|stop| self.shows_culled || stop.verdict == Verdict::Drawn)
    }

    /// The first triangle or point on a ray. `direction` is a unit vector.
    pub fn pick(&self, origin: DVec3, direction: DVec3) -> Option<ModelHit> {
        let hit_of = |stop: &ModelStop| {
            let content = self.tree.node(stop.key)?.content()?;
            let (origin, direction) = self.unstretched(content, origin, direction);
            let whole = &content.bounds.whole;
            whole
                .grown(PICK_ANGLE * whole.distance(origin))
                .crossing(origin, direction)?;
            let hit = content.pick(origin, direction, PICK_ANGLE)?;
            Some(ModelHit {
                key: stop.key,
                distance: hit.distance,
                feature: Some(hit),
            })
        };
        self.shown()
            .filter_map(hit_of)
            .min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    /// The boxes of the hidden tiles in the frustum that have nothing loaded to show.
    pub fn culled_boxes(&self) -> impl Iterator<Item = (ModelStop, OrientedBox)> {
        let in_frustum = self.shown().filter(|stop| stop.verdict != Verdict::Frustum);
        in_frustum.filter_map(|stop| {
            let node = self
                .tree
                .node(stop.key)
                .filter(|node| node.content().is_none())?;
            Some((
                *stop,
                exaggerated_volume(&node.tile.header().volume.bounds, self.exaggeration),
            ))
        })
    }

    /// The first of [`Self::culled_boxes`] that a ray enters.
    pub fn pick_culled_box(&self, origin: DVec3, direction: DVec3) -> Option<ModelHit> {
        let hit_of = |(stop, bounds): (ModelStop, OrientedBox)| {
            let distance = bounds.crossing(origin, direction)?.start;
            (distance > 0.0).then_some(ModelHit {
                key: stop.key,
                distance,
                feature: None,
            })
        };
        self.culled_boxes()
            .filter_map(hit_of)
            .min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    /// A tile's box as it is drawn: round its content if that has loaded, or else its volume.
    pub fn bounds_of(&self, key: ModelKey) -> Option<OrientedBox> {
        let node = self.tree.node(key)?;
        Some(match node.content() {
            Some(content) => stretched(
                &content.bounds.whole,
                &stretch_about(content.bounds.origin(), self.exaggeration),
            ),
            None => exaggerated_volume(&node.tile.header().volume.bounds, self.exaggeration),
        })
    }

    pub fn properties(&self, hit: ModelHit) -> Vec<(String, String)> {
        let content = self.tree.node(hit.key).and_then(|node| node.content());
        content
            .zip(hit.feature)
            .map(|(content, hit)| content.properties(hit))
            .unwrap_or_default()
    }

    /// The metres to the first triangle on a ray, in the finest tiles that have loaded. Culling plays no part, so that
    /// a roof holds the camera up whichever way it looks.
    pub fn cast_at_finest(&self, origin: DVec3, direction: DVec3) -> Option<f64> {
        let roots = self.tree.roots().into_iter();
        let distances =
            roots.map(|(key, margin)| self.cast_under(key, margin, origin, direction).0);
        distances
            .reduce(f64::min)
            .filter(|distance| distance.is_finite())
    }

    /// The distance, which is infinite for a miss, and whether the tile has loaded all that it has on the ray.
    fn cast_under(
        &self,
        key: ModelKey,
        margin: f64,
        origin: DVec3,
        direction: DVec3,
    ) -> (f64, bool) {
        let crossed = self.tree.node(key).filter(|node| {
            let bounds = node.tile.header().volume.bounds.grown(margin);
            exaggerated_volume(&bounds, self.exaggeration)
                .crossing(origin, direction)
                .is_some()
        });
        let Some(node) = crossed else {
            return (f64::INFINITY, true);
        };
        let children = node.children.as_deref().unwrap_or_default();
        let mut nearest = f64::INFINITY;
        let mut is_complete = true;
        for child in children.iter().chain(&node.external_roots) {
            let (distance, is_loaded) = self.cast_under(*child, margin, origin, direction);
            nearest = nearest.min(distance);
            is_complete &= is_loaded;
        }
        let is_replaced =
            is_complete && !children.is_empty() && node.tile.header().refine == Refine::Replace;
        match node.content().filter(|_| !is_replaced) {
            Some(content) => {
                let (origin, direction) = self.unstretched(content, origin, direction);
                (
                    content
                        .cast(origin, direction, nearest)
                        .map_or(nearest, |hit| hit.distance),
                    true,
                )
            }
            None => (
                nearest,
                is_replaced || is_complete && !matches!(node.state, TileState::Unloaded),
            ),
        }
    }

    pub fn explain(&self, key: ModelKey, view: ModelView) -> Option<ModelExplanation> {
        let node = self.tree.node(key)?;
        let header = node.tile.header();
        let distance = view.distance_to(&header.volume);
        Some(ModelExplanation {
            layer: node.layer,
            name: header.name().into(),
            verdict: self
                .selection
                .stops
                .iter()
                .find(|stop| stop.key == key)
                .map(|stop| stop.verdict),
            refine: header.refine,
            geometric_error: header.geometric_error,
            distance,
            screen_error: view.pixels(header.geometric_error, distance),
            counts: node
                .content()
                .map(|content| [content.triangles, content.points]),
            is_loaded: !matches!(node.state, TileState::Unloaded)
                && !header.content_names.is_empty(),
        })
    }
}
