//! The quadtree: which tiles are loaded, and the bounds of those and of their missing children.

use std::{iter::successors, sync::Arc};

use super::{BoundedTile, Planet, quad::Quad};
use crate::{
    geodesy::{HeightRange, MAX_LEVEL, Patch, PatchRect},
    terrain::Tile,
};

/// The loaded tiles. A clone is a cheap copy-on-write snapshot for a worker.
#[derive(Clone)]
pub struct Quadtree {
    pub(super) planet: Planet,
    pub(super) roots: Arc<Quad>,
    bytes: usize,
    loaded: usize,
}

/// A patch's place in the tree.
#[derive(Clone, Copy)]
pub(super) struct Slot<'a> {
    pub quad: &'a Quad,
    pub lane: usize,
}

/// The tile's parent is not in the tree, or cannot be refined.
#[derive(Debug)]
pub struct NoParent;

impl<'a> Slot<'a> {
    pub fn patch(self) -> Patch {
        self.quad.patches[self.lane]
    }

    pub fn tile(self) -> Option<&'a Arc<Tile>> {
        self.quad.nodes[self.lane].tile.as_ref()
    }
}

impl Quadtree {
    pub fn new(planet: Planet) -> Self {
        let [west, east] = Patch::ROOTS;
        let mut roots = Quad::new([Some(west), Some(east), None, None], &planet.ellipsoid);
        planet.stand_in_for_roots(&mut roots);
        Self {
            planet,
            roots: Arc::new(roots),
            bytes: 0,
            loaded: 0,
        }
    }

    pub fn planet(&self) -> Planet {
        self.planet
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn loaded(&self) -> usize {
        self.loaded
    }

    /// The slots from a root down towards a patch, as far as they exist.
    pub(super) fn path(&self, target: Patch) -> impl Iterator<Item = Slot<'_>> {
        let slot_in = move |quad| Slot {
            quad,
            lane: Quad::lane_towards(quad, target.id),
        };
        successors(Some(slot_in(&self.roots)), move |slot| {
            let children = slot.quad.children[slot.lane].as_deref()?;
            (slot.patch().level() < target.level()).then(|| slot_in(children))
        })
    }

    pub(super) fn find(&self, patch: Patch) -> Option<Slot<'_>> {
        let id = patch.id;
        let is_on_globe = id.level <= MAX_LEVEL && id.x >> id.level < 2 && id.y >> id.level == 0;
        if !is_on_globe {
            return None;
        }
        self.path(patch).last().filter(|slot| slot.patch() == patch)
    }

    /// The quad that holds a patch, and its lane there.
    fn find_mut(&mut self, patch: Patch) -> Option<(&mut Quad, usize)> {
        self.find(patch)?;
        let mut quad = Arc::make_mut(&mut self.roots);
        for _ in 0..patch.level() {
            let lane = quad.lane_towards(patch.id);
            quad = quad.children_mut(lane)?;
        }
        let lane = quad.lane_towards(patch.id);
        Some((quad, lane))
    }

    pub fn tile(&self, patch: Patch) -> Option<&Arc<Tile>> {
        self.find(patch)?.tile()
    }

    /// Whether a tile could be inserted here.
    pub fn has_room_for(&self, patch: Patch) -> bool {
        self.find(patch).is_some()
    }

    /// The deepest loaded tile that holds a patch.
    pub fn finest_over(&self, patch: Patch) -> Option<&Arc<Tile>> {
        let is_loaded = |slot: &Slot| slot.quad.loaded.has(slot.lane);
        self.path(patch).take_while(is_loaded).last()?.tile()
    }

    /// Every loaded tile, parents first.
    pub fn tiles(&self) -> Vec<Arc<Tile>> {
        let mut tiles = Vec::with_capacity(self.loaded);
        self.roots.collect_tiles(&mut tiles);
        tiles
    }

    /// The same tiles with another exaggeration. It recomputes every bound, which is too slow for a frame.
    pub fn exaggerated(&self, exaggeration: f64) -> Self {
        fn remeasure_all(planet: &Planet, quad: &mut Quad) {
            for lane in quad.loaded.iter() {
                planet.remeasure(quad, lane);
            }
            for children in quad.children.iter_mut().flatten() {
                remeasure_all(planet, Arc::make_mut(children));
            }
        }
        let mut tree = self.clone();
        tree.planet.exaggeration = exaggeration;
        let roots = Arc::make_mut(&mut tree.roots);
        tree.planet.stand_in_for_roots(roots);
        remeasure_all(&tree.planet, roots);
        tree
    }

    /// Adds or replaces a tile. A replacement keeps the tiles under it, and the padding that they have widened,
    /// unless it cannot be refined: then they are removed, and returned.
    pub fn insert(&mut self, mut measured: BoundedTile) -> Result<Vec<Arc<Tile>>, NoParent> {
        let planet = self.planet;
        if measured.planet != planet {
            measured = planet.measure(measured.tile);
        }
        let BoundedTile {
            tile,
            heights,
            error_bound,
            bounds,
            children,
            ..
        } = measured;
        let (quad, lane) = self.find_mut(tile.patch).ok_or(NoParent)?;
        let replaced = quad.replace_tile(lane, Some(tile.clone()));
        quad.triangles[lane] = tile.triangles_in(PatchRect::WHOLE);

        let mut orphans = Vec::new();
        if tile.can_refine && quad.refinable.has(lane) {
            quad.nodes[lane].error_bound = error_bound.max(quad.nodes[lane].error_bound);
            planet.remeasure(quad, lane);
        } else {
            quad.nodes[lane].error_bound = error_bound;
            quad.set_bounds(lane, bounds);
            if let Some(old_children) = quad.replace_children(lane, children) {
                old_children.collect_tiles(&mut orphans);
            }
        }

        self.bytes += tile.bytes;
        self.loaded += 1;
        self.discount(replaced.iter().chain(&orphans));
        self.widen_ancestors(tile.patch, heights);
        Ok(orphans)
    }

    /// Widens the bounds of ancestors that a new tile exceeds. A coarse mesh misses peaks and pits.
    fn widen_ancestors(&mut self, patch: Patch, heights: HeightRange) {
        let planet = self.planet;
        let mut quad = Arc::make_mut(&mut self.roots);
        for _ in 0..patch.level() {
            let lane = quad.lane_towards(patch.id);
            let node = &mut quad.nodes[lane];
            let Some(ancestor) = &node.tile else { return };
            let widened = node
                .error_bound
                .max(ancestor.excess_error(patch.part_of(ancestor.patch), heights));
            if widened != node.error_bound {
                node.error_bound = widened;
                planet.remeasure(quad, lane);
            }
            let Some(children) = quad.children_mut(lane) else {
                return;
            };
            quad = children;
        }
    }

    /// Removes a tile and everything under it. Returns those that were loaded.
    pub fn remove(&mut self, patch: Patch) -> Vec<Arc<Tile>> {
        self.remove_among_siblings(patch, |sibling| sibling == patch)
    }

    /// Removes everything under a tile. Returns those that were loaded.
    pub fn remove_under(&mut self, patch: Patch) -> Vec<Arc<Tile>> {
        let [Some(first_child), ..] = patch.children(self.planet.splitting) else {
            return Vec::new();
        };
        self.remove_among_siblings(first_child, |_| true)
    }

    fn remove_among_siblings(
        &mut self,
        patch: Patch,
        goes: impl Fn(Patch) -> bool,
    ) -> Vec<Arc<Tile>> {
        let planet = self.planet;
        let mut removed = Vec::new();
        let parent = patch.parent().and_then(|parent| self.find(parent));
        let parent = parent
            .and_then(|slot| Some((slot.tile()?.clone(), slot.quad.nodes[slot.lane].error_bound)));
        let Some((quad, _)) = self.find_mut(patch) else {
            return removed;
        };
        for lane in quad.loaded.iter() {
            if goes(quad.patches[lane]) {
                removed.extend(quad.replace_tile(lane, None));
                if let Some(children) = quad.replace_children(lane, None) {
                    children.collect_tiles(&mut removed);
                }
            }
        }
        match parent {
            _ if removed.is_empty() => {}
            Some((parent, error_bound)) => planet.stand_in(quad, &parent, error_bound),
            None => planet.stand_in_for_roots(quad),
        }
        self.discount(&removed);
        removed
    }

    fn discount<'a>(&mut self, tiles: impl IntoIterator<Item = &'a Arc<Tile>>) {
        for tile in tiles {
            self.bytes -= tile.bytes;
            self.loaded -= 1;
        }
    }
}
