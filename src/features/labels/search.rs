//! Finds the markers of one set that a view may show.

use std::sync::Arc;

use glam::{DVec3, Vec2};

use super::{MarkerSet, index::MarkerNode, viewpoint::Viewpoint};
use crate::{cull::Verdict, geodesy::HeightRange, quadtree::Counts};

/// Markers closer than the spacing, in pixels, merge into the most important one. The spacing starts at this minimum,
/// grows while a frame visits too many nodes, and shrinks when it visits under a third of the maximum.
const MIN_SPACING: f64 = 1.0;
const SPACING_STEP: f64 = 1.4;
const MAX_NODES: usize = 2000;
/// Ground heights refreshed per frame as terrain loads.
const MAX_REFRESHED: usize = 200;
/// Between two markers, terrain is assumed to rise by at most 45° plus this many metres.
const CLIFF: f64 = 300.0;
/// The minimum foreshortening factor of level ground.
const FLATTEST: f64 = 0.03;

/// A marker that the quick tests do not hide.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub set: usize,
    pub marker: u32,
    pub point: DVec3,
    pub pixel: Vec2,
    /// The marker's range divided by its distance.
    pub importance: f32,
}

/// The ground under a node, and the revision in which it was read.
#[derive(Clone, Copy)]
struct CachedHeight {
    metres: f32,
    revision: u32,
}

/// A marker set, with the state that is kept between frames.
pub struct MarkerSearch {
    pub set: Arc<MarkerSet>,
    heights: Vec<Option<CachedHeight>>,
    spacing: f64,
    waiting: Vec<usize>,
    /// Each frame refreshes one stale height in this many. It is a power of two, to avoid a division per node.
    refresh_stride: usize,
    turn: usize,
    /// Verdicts on all the set's markers, in range or not. A merged marker takes the verdict of the one that it
    /// merged into.
    pub counts: Counts,
    /// Whether another frame would find something else.
    pub is_pending: bool,
}

impl MarkerSearch {
    pub fn new(set: Arc<MarkerSet>) -> Self {
        Self {
            heights: vec![None; set.nodes.len()],
            set,
            spacing: MIN_SPACING,
            waiting: Vec::new(),
            refresh_stride: 1,
            turn: 0,
            counts: Counts::default(),
            is_pending: false,
        }
    }

    #[inline]
    fn is_stale(&self, index: usize, viewpoint: &Viewpoint) -> bool {
        self.heights[index].is_none_or(|known| known.revision != viewpoint.revision as u32)
    }

    /// A node's ground height. A stale height is refreshed when its turn comes.
    #[inline]
    fn height(&mut self, index: usize, viewpoint: &Viewpoint) -> f32 {
        let revision = viewpoint.revision as u32;
        let has_turn = || (index + self.turn) & (self.refresh_stride - 1) == 0;
        match self.heights[index] {
            Some(known) if known.revision == revision || !has_turn() => known.metres,
            _ => {
                let marker = &self.set.markers[self.set.nodes[index].marker as usize];
                let metres = viewpoint.height_of(marker);
                self.heights[index] = Some(CachedHeight { metres, revision });
                metres
            }
        }
    }

    /// The radius of a sphere that encloses the node's subtree.
    fn radius_of(node: &MarkerNode, exaggeration: f64) -> f64 {
        let level = f64::from(node.radius);
        let relief =
            (level + CLIFF).min(f64::from(HeightRange::EARTH.high - HeightRange::EARTH.low));
        level + (relief + 2.0 * f64::from(node.tallest)) * exaggeration
    }

    fn is_one_dot(&self, node: &MarkerNode, to_eye: DVec3, distance: f64, focal: f64) -> bool {
        let foreshortening = (to_eye.dot(node.up.as_dvec3()).abs() / distance).max(FLATTEST);
        f64::from(node.radius) * focal * foreshortening.sqrt() < self.spacing * distance
    }

    /// Appends the visible markers to `out`, tagged with the index `set`.
    pub fn run(&mut self, set: usize, viewpoint: &Viewpoint, out: &mut Vec<Candidate>) {
        let mut visited = 0;
        let mut stale = 0;
        self.counts = Counts::default();
        self.turn += 1;
        self.waiting.clear();
        self.waiting.extend((!self.heights.is_empty()).then_some(0));
        while let Some(index) = self.waiting.pop() {
            visited += 1;
            stale += usize::from(self.is_stale(index, viewpoint));
            let height = self.height(index, viewpoint);
            let node = self.set.nodes[index];
            let point = viewpoint.point_of(&node, height);
            let to_eye = viewpoint.view.frame.eye - point;
            let distance = to_eye.length();
            let reach = f64::from(node.reach) * viewpoint.reach_scale();
            let radius = Self::radius_of(&node, viewpoint.exaggeration());
            let verdict = viewpoint.verdict_on_ball(point, radius);
            if verdict != Verdict::Drawn || distance - radius > reach {
                self.counts.add_many(verdict, node.count as usize);
                continue;
            }

            let pixel = viewpoint.pixel_of(point).filter(|_| distance <= reach);
            let verdict = pixel.map_or(Verdict::Frustum, |_| viewpoint.quick_verdict(point));
            if let Some(pixel) = pixel.filter(|_| verdict == Verdict::Drawn) {
                let importance = (reach / distance) as f32;
                out.push(Candidate {
                    set,
                    marker: node.marker,
                    point,
                    pixel: pixel.as_vec2(),
                    importance,
                });
            }
            // Bound the frame's time, however many markers there are.
            if visited > 2 * MAX_NODES
                || self.is_one_dot(&node, to_eye, distance, viewpoint.view.focal)
            {
                self.counts.add_many(verdict, node.count as usize);
            } else {
                self.counts.add(verdict);
                self.waiting.extend(node.children(index));
            }
        }
        self.adapt(visited, stale);
    }

    fn adapt(&mut self, visited: usize, stale: usize) {
        let before = self.spacing;
        if visited > MAX_NODES {
            self.spacing *= SPACING_STEP;
        } else if visited < MAX_NODES / 3 {
            self.spacing = (self.spacing / SPACING_STEP).max(MIN_SPACING);
        }
        self.refresh_stride = stale.div_ceil(MAX_REFRESHED).next_power_of_two();
        self.is_pending = stale > 0 || self.spacing != before;
    }
}
