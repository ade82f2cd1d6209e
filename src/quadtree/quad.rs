//! Sibling tiles, kept together and laid out to be tested four at a time.

use std::sync::Arc;

use glam::DVec3;
use wide::{f32x4, f64x4};

use crate::{
    cull::{ByFit, Fit, Footprint, FourBoxes, LANES, Lanes},
    geodesy::{Ellipsoid, HeightRange, Patch, TileId},
    terrain::{
        ByShape, FLOORS, Floor, HeightErrorBound, Occludee, OccluderShape, Tile, TileBounds,
    },
};

/// Four tiles against one shape of occluder. See [`Occludee`].
#[derive(Clone, Default)]
#[repr(C)]
pub(super) struct FourOccludees {
    pub floors: [Floor; LANES],
    pub floors_under_tops: [ByFit<Floor>; LANES],
    directions: [f64x4; 3],
    distances: [ByFit<f64x4>; FLOORS],
}

/// The data of one tile that the traversal seldom reads.
#[derive(Clone)]
pub(super) struct QuadNode {
    pub tile: Option<Arc<Tile>>,
    /// The tile's height error bound, widened by any descendants that exceeded it.
    pub error_bound: HeightErrorBound,
    /// The tile's height range or, until it loads, that of its quadrant of the parent.
    pub heights: HeightRange,
}

/// The four children of a tile, one per SIMD lane, or the two roots. The fields that every visit reads come first.
#[derive(Clone)]
#[repr(C, align(64))]
pub(super) struct Quad {
    /// The lanes in use: not the roots' southern ones, nor the eastern one of an undivided row.
    pub present: Lanes,
    pub loaded: Lanes,
    pub refinable: Lanes,
    /// The lanes that hold fill tiles.
    pub fill_tiles: Lanes,
    /// The tiles without holes, which may hide others.
    pub solid: Lanes,
    /// The narrowness of the widest of the four. See [`Patch::narrowness`].
    pub narrowness: u8,
    /// The geometric error of each of the four, in metres.
    pub error: f32,
    pub bytes: usize,
    /// The longitude and latitude where the four tiles meet.
    pub middle_lon: f32,
    pub middle_lat: f32,
    pub triangles: [u32; LANES],
    pub steepness: f32x4,
    pub patches: [Patch; LANES],
    pub children: [Option<Arc<Quad>>; LANES],
    pub footprints: [Arc<Footprint>; LANES],
    pub boxes: FourBoxes,
    pub occludees: ByShape<FourOccludees>,
    pub nodes: [QuadNode; LANES],
}

impl FourOccludees {
    fn set(&mut self, lane: usize, one: &Occludee) {
        self.floors[lane] = one.floor;
        self.floors_under_tops[lane] = one.floor_under_tops;
        for axis in 0..3 {
            self.directions[axis].as_mut_array()[lane] = one.direction[axis];
        }
        for (four, one) in self.distances.iter_mut().zip(&one.distances) {
            for fit in Fit::BOTH {
                four[fit].as_mut_array()[lane] = one[fit];
            }
        }
    }

    /// The x, y and z of the four points in scaled space; not finite for a tile that has none.
    #[inline]
    pub fn points(&self, floor: Floor, padded: Lanes) -> [f64x4; 3] {
        let distances = &self.distances[floor.index()];
        let distance = |lane: usize| distances[Fit::padded_if(padded.has(lane))].as_array()[lane];
        let distances = f64x4::from_array([distance(0), distance(1), distance(2), distance(3)]);
        let [x, y, z] = self.directions;
        [x * distances, y * distances, z * distances]
    }

    pub fn point(&self, lane: usize, floor: Floor, fit: Fit) -> DVec3 {
        let direction = DVec3::from(self.directions.map(|axis| axis.as_array()[lane]));
        direction * self.distances[floor.index()][fit].as_array()[lane]
    }
}

impl Quad {
    /// A quad with no bounds yet. `patches` are by quadrant, and the first must be present.
    pub fn new(patches: [Option<Patch>; LANES], ellipsoid: &Ellipsoid) -> Self {
        let first = patches[0].unwrap_or_default();
        let mut present = Lanes::NONE;
        for (lane, patch) in patches.iter().enumerate() {
            present.set(lane, patch.is_some());
        }
        let eastern = patches[1].or(patches[3]).unwrap_or(first);
        let narrowness = patches
            .iter()
            .flatten()
            .map(|patch| patch.narrowness())
            .min();
        let node = QuadNode {
            tile: None,
            error_bound: HeightErrorBound::default(),
            heights: HeightRange::EMPTY,
        };
        Self {
            present,
            loaded: Lanes::NONE,
            refinable: Lanes::NONE,
            fill_tiles: Lanes::NONE,
            solid: Lanes::NONE,
            narrowness: narrowness.unwrap_or(0),
            error: first.id.geometric_error(ellipsoid) as f32,
            bytes: 0,
            middle_lon: eastern.region().west as f32,
            middle_lat: first.region().south as f32,
            triangles: [0; LANES],
            steepness: f32x4::ZERO,
            patches: patches.map(Option::unwrap_or_default),
            children: Default::default(),
            footprints: std::array::repeat(Arc::default()),
            boxes: FourBoxes::default(),
            occludees: ByShape::default(),
            nodes: std::array::from_fn(|_| node.clone()),
        }
    }

    /// The lane whose tile is `id` or its ancestor. `id` must lie in the quad.
    #[inline]
    pub fn lane_towards(&self, id: TileId) -> usize {
        let here = id.ancestor(self.patches[0].level());
        let west = (here.y & 1) as usize * 2;
        let is_east = self.present.has(west + 1) && here.x >= self.patches[west + 1].id.x;
        west + usize::from(is_east)
    }

    /// The lanes in near-to-far order, for an eye above this position.
    #[inline]
    pub fn near_to_far(&self, lon: f32, lat: f32) -> [usize; LANES] {
        let degrees_east = lon - self.middle_lon;
        let is_east = (degrees_east > 0.0) != (degrees_east.abs() > 180.0);
        let is_south = lat < self.middle_lat;
        let nearest = usize::from(is_south) * 2 + usize::from(is_east);
        [nearest, nearest ^ 1, nearest ^ 2, nearest ^ 3]
    }

    /// Puts a tile's bounds where the traversal reads them.
    pub fn set_bounds(&mut self, lane: usize, bounds: TileBounds) {
        self.solid.set(lane, bounds.steepness.is_some());
        self.steepness.as_mut_array()[lane] = bounds.steepness.unwrap_or(0.0);
        self.boxes.set(lane, &bounds.exact_box, bounds.padded_half);
        for shape in OccluderShape::BOTH {
            self.occludees[shape].set(lane, &bounds.occludees[shape]);
        }
        self.footprints[lane] = Arc::new(bounds.footprint);
        self.nodes[lane].heights = bounds.heights;
    }

    /// Returns the tile that was there.
    pub fn replace_tile(&mut self, lane: usize, tile: Option<Arc<Tile>>) -> Option<Arc<Tile>> {
        self.loaded.set(lane, tile.is_some());
        self.fill_tiles
            .set(lane, tile.as_ref().is_some_and(|tile| tile.awaits_ground()));
        self.bytes += tile.as_ref().map_or(0, |tile| tile.bytes);
        let old = std::mem::replace(&mut self.nodes[lane].tile, tile);
        self.bytes -= old.as_ref().map_or(0, |tile| tile.bytes);
        old
    }

    /// Returns the children that were there.
    pub fn replace_children(
        &mut self,
        lane: usize,
        children: Option<Arc<Self>>,
    ) -> Option<Arc<Self>> {
        self.refinable.set(lane, children.is_some());
        std::mem::replace(&mut self.children[lane], children)
    }

    /// A tile's children, copied first if a snapshot of the tree shares them.
    pub fn children_mut(&mut self, lane: usize) -> Option<&mut Self> {
        self.children[lane].as_mut().map(Arc::make_mut)
    }

    /// Every loaded tile in it and under it, parents first.
    pub fn collect_tiles(&self, out: &mut Vec<Arc<Tile>>) {
        out.extend(self.nodes.iter().filter_map(|node| node.tile.clone()));
        for children in self.children.iter().flatten() {
            children.collect_tiles(out);
        }
    }
}
