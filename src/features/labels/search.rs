//! Finds the markers of one set that a view may show.

use std::sync::Arc;

use glam::{DVec3, Vec2};

use super::{MarkerSet, index::Node, viewpoint::Viewpoint};
use crate::{cull::Verdict, geodesy::Span, quadtree::Counts};

/// Markers that are closer than so many pixels are stood for by the best of them. That begins at the least, and grows
/// by this factor for as long as a frame would look at more nodes than the most. It shrinks under a third of that.
const LEAST_SPACING: f64 = 1.0;
const SPACING_STEP: f64 = 1.4;
const MOST_NODES: usize = 2000;
/// Heights that are looked up again in a frame, as the ground under them loads.
const MOST_REFRESHED: usize = 200;
/// Ground is taken to rise no more steeply than 45° between two markers, with a cliff of this many metres besides.
const CLIFF: f64 = 300.0;
/// Level ground is never taken to be foreshortened to less than this.
const FLATTEST: f64 = 0.03;

/// A marker that the quick tests do not hide.
#[derive(Clone, Copy)]
pub struct Found {
    pub set: usize,
    pub marker: u32,
    pub point: DVec3,
    pub pixel: Vec2,
    /// Its reach over its distance.
    pub importance: f32,
}

/// The ground under a node, and the revision in which it was read.
#[derive(Clone, Copy)]
struct Height {
    metres: f32,
    revision: u32,
}

/// A set, and what is remembered of it between frames.
pub struct Search {
    pub set: Arc<MarkerSet>,
    heights: Vec<Option<Height>>,
    spacing: f64,
    waiting: Vec<usize>,
    /// Only one in `refresh_stride` stale heights is read in a frame, a different one each time. It is a power of two,
    /// which spares a division for each node.
    refresh_stride: usize,
    turn: usize,
    /// Verdicts on its markers, whether or not they are due. One that is stood for has the verdict of what stands for it.
    pub counts: Counts,
    /// Whether another frame would find something else.
    pub is_pending: bool,
}

impl Search {
    pub fn new(set: Arc<MarkerSet>) -> Self {
        Self {
            heights: vec![None; set.nodes.len()],
            set,
            spacing: LEAST_SPACING,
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

    /// A stale one is read again when its turn comes.
    #[inline]
    fn height(&mut self, index: usize, viewpoint: &Viewpoint) -> f32 {
        let revision = viewpoint.revision as u32;
        let has_turn = || (index + self.turn) & (self.refresh_stride - 1) == 0;
        match self.heights[index] {
            Some(known) if known.revision == revision || !has_turn() => known.metres,
            _ => {
                let marker = &self.set.markers[self.set.nodes[index].marker as usize];
                let metres = viewpoint.height_of(marker);
                self.heights[index] = Some(Height { metres, revision });
                metres
            }
        }
    }

    /// Holds every marker under a node.
    fn radius_of(node: &Node, exaggeration: f64) -> f64 {
        let level = f64::from(node.radius);
        let relief = (level + CLIFF).min(f64::from(Span::EARTH.high - Span::EARTH.low));
        level + (relief + 2.0 * f64::from(node.tallest)) * exaggeration
    }

    fn is_one_dot(&self, node: &Node, to_eye: DVec3, distance: f64, focal: f64) -> bool {
        let foreshortening = (to_eye.dot(node.up.as_dvec3()).abs() / distance).max(FLATTEST);
        f64::from(node.radius) * focal * foreshortening.sqrt() < self.spacing * distance
    }

    /// Adds what it finds to `out`, as from set number `set`.
    pub fn run(&mut self, set: usize, viewpoint: &Viewpoint, out: &mut Vec<Found>) {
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
                out.push(Found {
                    set,
                    marker: node.marker,
                    point,
                    pixel: pixel.as_vec2(),
                    importance,
                });
            }
            // However many there are, a frame must end.
            if visited > 2 * MOST_NODES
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
        if visited > MOST_NODES {
            self.spacing *= SPACING_STEP;
        } else if visited < MOST_NODES / 3 {
            self.spacing = (self.spacing / SPACING_STEP).max(LEAST_SPACING);
        }
        self.refresh_stride = stale.div_ceil(MOST_REFRESHED).next_power_of_two();
        self.is_pending = stale > 0 || self.spacing != before;
    }
}
