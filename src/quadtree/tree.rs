//! The quadtree's storage: siblings are kept together, laid out to be tested four at a time.

use std::sync::Arc;

use wide::{f32x4, f64x4};

use crate::{
    cull::{Footprint, FourBoxes, Margin},
    geodesy::{Ellipsoid, TileId},
    terrain::{Blocks, FLOORS, Padding, Tile, TileBounds},
};

/// No ground on Earth lies outside these heights, so padding need not either.
pub const EARTH_HEIGHTS: (f32, f32) = (-11_200.0, 9_000.0);

/// Four tiles against one shape of occluder. Pairs are exact, then padded.
#[derive(Clone, Default)]
#[repr(C)]
pub(super) struct FourOccludees {
    pub floors: [u8; 4],
    pub floors_under_tops: [[u8; 4]; 2],
    pub directions: [f64x4; 3],
    pub distances: [[f64x4; 2]; FLOORS],
}

/// The four children of a tile, or the two roots. Masks have a bit for each.
#[derive(Clone, Default)]
#[repr(C, align(64))]
pub(super) struct Quad {
    pub first: TileId,
    /// The selection that last came here.
    pub used: u32,
    pub loaded: u8,
    pub refinable: u8,
    pub solid: u8,
    pub error: f32,
    pub bytes: usize,
    /// The longitude and latitude at which the four meet.
    pub middle: [f32; 2],
    /// The quad under each; 0, which is the roots', for none.
    pub children: [u32; 4],
    pub triangles: [u32; 4],
    pub steepness: f32x4,
    pub boxes: FourBoxes,
    pub occludees: [FourOccludees; 2],
}

/// What the traversal needs of a tile only now and then. Node `4 * quad + lane` belongs to that lane of that quad.
#[repr(C)]
pub(super) struct Node {
    pub margins: [Margin; 2],
    pub footprint: Footprint,
    pub tile: Option<Arc<Tile>>,
    /// The tile's own, or until it is loaded, that quarter of its parent's.
    pub blocks: Blocks,
    pub padding: Padding,
}

pub struct Quadtree {
    pub(super) ellipsoid: Ellipsoid,
    pub(super) exaggeration: f64,
    pub(super) height_limits: (f32, f32),
    pub(super) quads: Vec<Quad>,
    pub(super) nodes: Vec<Node>,
    pub(super) clock: u32,
    free: Vec<u32>,
    bytes: usize,
    loaded: usize,
}

impl Quad {
    #[inline]
    pub fn id(&self, lane: usize) -> TileId {
        TileId::new(
            self.first.level,
            self.first.x + (lane as u32 & 1),
            self.first.y + (lane as u32 >> 1),
        )
    }

    pub fn lanes(&self) -> usize {
        if self.first.level == 0 { 2 } else { 4 }
    }
}

fn set_bit(mask: &mut u8, lane: usize, value: bool) {
    *mask = *mask & !(1 << lane) | u8::from(value) << lane;
}

impl Quadtree {
    pub fn new(ellipsoid: Ellipsoid, height_limits: (f32, f32), exaggeration: f64) -> Self {
        let (quads, nodes, free) = Default::default();
        let mut tree = Self {
            ellipsoid,
            exaggeration,
            height_limits,
            quads,
            nodes,
            clock: 1,
            free,
            bytes: 0,
            loaded: 0,
        };
        tree.add_quad(TileId::default());
        // With the meeting point at the south pole, every eye is on the side of the two lanes in use.
        tree.quads[0].middle = [0.0, -91.0];
        (0..2).for_each(|node| tree.inherit(node, None));
        tree
    }

    pub fn earth(exaggeration: f64) -> Self {
        Self::new(Ellipsoid::WGS84, EARTH_HEIGHTS, exaggeration)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn loaded(&self) -> usize {
        self.loaded
    }

    /// The nodes from a root down towards a tile, as far as they exist.
    pub(super) fn path(&self, id: TileId) -> impl Iterator<Item = usize> {
        let mut quad = Some(0);
        (0..=id.level).map_while(move |level| {
            let (here, lane) = (quad?, id.ancestor(level).quadrant());
            quad = Some(self.quads[here].children[lane] as usize).filter(|child| *child != 0);
            Some(here * 4 + lane)
        })
    }

    pub(super) fn id(&self, node: usize) -> TileId {
        self.quads[node / 4].id(node % 4)
    }

    pub(super) fn find(&self, id: TileId) -> Option<usize> {
        let is_on_globe =
            id.level <= crate::geodesy::MAX_LEVEL && id.x >> id.level < 2 && id.y >> id.level == 0;
        is_on_globe
            .then(|| self.path(id).last())?
            .filter(|node| self.id(*node) == id)
    }

    pub fn tile(&self, id: TileId) -> Option<&Arc<Tile>> {
        self.nodes[self.find(id)?].tile.as_ref()
    }

    /// Whether a selection since the last [`Self::tick`] came to this tile.
    pub fn is_in_use(&self, id: TileId) -> bool {
        self.find(id)
            .is_some_and(|node| self.quads[node / 4].used == self.clock)
    }

    /// Begins a new round of selections; tiles that none of them reaches may be evicted.
    pub fn tick(&mut self) {
        self.clock = self.clock.wrapping_add(1);
    }

    pub fn set_exaggeration(&mut self, exaggeration: f64) {
        if std::mem::replace(&mut self.exaggeration, exaggeration) != exaggeration {
            let mut quads = vec![0];
            while let Some(quad) = quads.pop() {
                (0..self.quads[quad].lanes()).for_each(|lane| self.measure(quad * 4 + lane));
                quads.extend(
                    self.quads[quad]
                        .children
                        .iter()
                        .filter(|child| **child != 0)
                        .map(|child| *child as usize),
                );
            }
        }
    }

    /// Adds or replaces a tile. Returns false, and does nothing, if its parent is not here to be refined.
    pub fn insert(&mut self, tile: Arc<Tile>) -> bool {
        let Some(node) = self.find(tile.id) else {
            return false;
        };
        let (quad, lane, blocks) = (node / 4, node % 4, tile.blocks.whole());
        let ((low, high), (least, most)) = (blocks.span(), self.height_limits);
        let room = |room: f32| {
            if least <= low && high <= most {
                room
            } else {
                most - least
            }
        };
        let padding = Padding {
            below: tile.stray.min(room(high - least)),
            above: tile.stray.min(room(most - low)),
        };
        self.take_tile(node);
        (self.bytes, self.loaded) = (self.bytes + tile.bytes, self.loaded + 1);
        self.quads[quad].bytes += tile.bytes;
        self.quads[quad].triangles[lane] = tile.triangles.iter().sum();
        if tile.can_refine && self.quads[quad].children[lane] == 0 {
            self.quads[quad].children[lane] = self.add_quad(tile.id.child(0));
        }
        self.nodes[node] = Node {
            tile: Some(tile.clone()),
            blocks,
            padding,
            ..Node::empty()
        };
        self.measure(node);
        let children = self.quads[quad].children[lane] as usize * 4;
        for child in (children..children + 4).filter(|_| children != 0) {
            if self.nodes[child].tile.is_none() {
                self.inherit(child, Some(node));
            }
        }
        self.correct_ancestors(tile.id, (low, high));
        true
    }

    /// A coarse mesh misses peaks and pits. Where a tile exceeds what an ancestor allowed for, the ancestor widens.
    fn correct_ancestors(&mut self, id: TileId, (low, high): (f32, f32)) {
        for node in self.path(id).take(id.level.into()).collect::<Vec<_>>() {
            let Node {
                tile: Some(ancestor),
                padding,
                ..
            } = &mut self.nodes[node]
            else {
                continue;
            };
            let depth = id.level - ancestor.id.level;
            let known = ancestor.blocks.span_under(
                depth,
                id.x - (ancestor.id.x << depth),
                id.y - (ancestor.id.y << depth),
            );
            let needed = Padding {
                below: padding.below.max(known.0 - low),
                above: padding.above.max(high - known.1),
            };
            if std::mem::replace(padding, needed) != needed {
                self.measure(node);
            }
        }
    }

    /// Removes a tile and everything under it, and reports each that was loaded.
    pub fn remove(&mut self, id: TileId, removed: &mut impl FnMut(TileId)) {
        if let Some(node) = self
            .find(id)
            .filter(|node| self.nodes[*node].tile.is_some())
        {
            self.clear(node, removed);
            self.inherit(node, id.parent().and_then(|parent| self.find(parent)));
        }
    }

    fn clear(&mut self, node: usize, removed: &mut impl FnMut(TileId)) {
        let children = std::mem::take(&mut self.quads[node / 4].children[node % 4]);
        if children != 0 {
            (0..4).for_each(|lane| self.clear(children as usize * 4 + lane, removed));
            self.free.push(children);
        }
        if let Some(tile) = self.take_tile(node) {
            removed(tile.id);
        }
    }

    /// Evicts the least recently used tiles until `limit` bytes are left, or only tiles in use.
    pub fn evict(&mut self, limit: usize, removed: &mut impl FnMut(TileId)) {
        if self.bytes <= limit {
            return;
        }
        let age = |node: usize| self.clock.wrapping_sub(self.quads[node / 4].used);
        let idle =
            (0..self.nodes.len()).filter(|node| self.nodes[*node].tile.is_some() && age(*node) > 0);
        // A tile is never older than its descendants, and among equals the deepest sorts last.
        let mut idle: Vec<_> = idle.map(|node| (age(node), self.id(node))).collect();
        idle.sort_unstable();
        // A little more than is needed, so that the sorting is not repeated for every tile that arrives.
        while let Some((_, id)) = idle.pop().filter(|_| self.bytes > limit - limit / 256) {
            self.remove(id, removed);
        }
    }

    fn take_tile(&mut self, node: usize) -> Option<Arc<Tile>> {
        let tile = self.nodes[node].tile.take()?;
        (self.bytes, self.loaded) = (self.bytes - tile.bytes, self.loaded - 1);
        self.quads[node / 4].bytes -= tile.bytes;
        Some(tile)
    }

    fn add_quad(&mut self, first: TileId) -> u32 {
        let index = self.free.pop().unwrap_or_else(|| {
            self.quads.push(Quad::default());
            self.nodes.extend([(); 4].map(|()| Node::empty()));
            self.quads.len() as u32 - 1
        });
        let (region, error) = (
            first.region(),
            first.geometric_error(&self.ellipsoid) as f32,
        );
        let middle = [region.east as f32, region.south as f32];
        self.quads[index as usize] = Quad {
            first,
            error,
            middle,
            used: self.clock.wrapping_sub(1),
            ..Quad::default()
        };
        index
    }

    /// Gives an unloaded tile the bounds of its quarter of its parent.
    fn inherit(&mut self, node: usize, parent: Option<usize>) {
        let lane = node % 4;
        let (blocks, padding, triangles) = match parent.map(|parent| &self.nodes[parent]) {
            Some(Node {
                tile: Some(tile),
                padding,
                ..
            }) => (tile.blocks.quadrant(lane), *padding, tile.triangles[lane]),
            _ => (Blocks::uniform(self.height_limits), Padding::default(), 0),
        };
        self.nodes[node] = Node {
            blocks,
            padding,
            ..Node::empty()
        };
        self.quads[node / 4].triangles[lane] = triangles;
        self.measure(node);
    }

    /// Computes a node's bounds and puts them where the traversal reads them.
    fn measure(&mut self, index: usize) {
        let (quad, node, lane) = (
            &mut self.quads[index / 4],
            &mut self.nodes[index],
            index % 4,
        );
        let bounds = TileBounds::new(
            &quad.id(lane).region(),
            &node.blocks,
            node.padding,
            self.exaggeration,
            &self.ellipsoid,
        );
        set_bit(&mut quad.loaded, lane, node.tile.is_some());
        set_bit(&mut quad.refinable, lane, quad.children[lane] != 0);
        set_bit(&mut quad.solid, lane, bounds.steepness.is_some());
        quad.steepness.as_mut_array()[lane] = bounds.steepness.unwrap_or(0.0);
        quad.boxes.set(lane, &bounds.bounds, bounds.padded_half);
        for (four, one) in quad.occludees.iter_mut().zip(&bounds.occludees) {
            four.floors[lane] = one.floor;
            (0..3)
                .for_each(|axis| four.directions[axis].as_mut_array()[lane] = one.direction[axis]);
            for padded in 0..2 {
                four.floors_under_tops[padded][lane] = one.floor_under_tops[padded];
                (0..FLOORS).for_each(|at| {
                    four.distances[at][padded].as_mut_array()[lane] = one.distances[at][padded]
                });
            }
        }
        (node.footprint, node.margins) = (bounds.footprint, bounds.margins);
    }
}

impl Node {
    fn empty() -> Self {
        let (margins, footprint, padding) = Default::default();
        Self {
            margins,
            footprint,
            tile: None,
            blocks: Blocks::uniform((0.0, 0.0)),
            padding,
        }
    }
}
