//! A tile of the globe, as the quadtree keeps it.

use std::sync::Arc;

use super::occlusion::{
    blocks::{BLOCK_COUNT, Blocks, CellRanges, Facets},
    bounding_planes::BoundingPlanes,
    crest_lines::CrestLines,
};
use crate::{
    format::mesh::Surface,
    geodesy::{Cells, Ellipsoid, HeightRange, MAX_LEVEL, Patch, PatchRect},
    io::LoadError,
    layer::{Contribution, Relief},
};

/// Even a source with nothing finer is refined to here, so that the ground follows the curve of the Earth.
pub const SMOOTH_LEVEL: u8 = 12;
/// The culling data of one tile: its height blocks, bounding planes, crest lines and bounds. A test checks this
/// figure.
const CULLING_BYTES: usize = 48 << 10;
/// A renderer's entity, material and handles for a tile.
pub const RENDERER_BYTES: usize = 4 << 10;

/// How many metres deeper tiles may lie above and below a tile's own heights.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HeightErrorBound {
    pub below: f32,
    pub above: f32,
}

/// Which layers a tile's geometry or imagery came from.
#[derive(Clone, Default)]
pub struct TileSources {
    /// Whether the layers have, or may have, finer data than it shows.
    pub goes_deeper: bool,
    pub contributions: Vec<Contribution>,
    /// Set if a layer failed, so that coarser data or another layer stands in.
    pub error: Option<LoadError>,
}

#[derive(Clone)]
pub struct Tile {
    pub patch: Patch,
    pub surface: Arc<Surface>,
    pub spans: CellRanges,
    pub facets: Facets,
    pub crest_lines: CrestLines,
    pub bounding_planes: BoundingPlanes,
    /// The true height range of the source data in each block, if the layers know it.
    pub envelope: Option<CellRanges>,
    /// An estimate of how many metres deeper tiles may differ from this one, for layers that do not know.
    pub error_bound: f32,
    pub can_refine: bool,
    /// Whether this is a fill tile, then whether it was built on one.
    pub is_fill_tile: bool,
    pub has_fill_parent: bool,
    /// Triangles in each quadrant.
    pub triangles: [u32; 4],
    /// The tile's memory on the CPU and the GPU, then the part of that which is imagery.
    pub bytes: usize,
    pub imagery_bytes: usize,
    /// Kept only while its edges need stitching to its neighbours'.
    pub open_relief: Option<Arc<Relief>>,
    pub ground: TileSources,
    pub imagery: TileSources,
}

impl HeightErrorBound {
    pub fn max(self, other: Self) -> Self {
        Self {
            below: self.below.max(other.below),
            above: self.above.max(other.above),
        }
    }

    /// How far `outer` reaches beyond `inner`; negative where it does not.
    fn between(inner: HeightRange, outer: HeightRange) -> Self {
        Self {
            below: inner.low - outer.low,
            above: outer.high - inner.high,
        }
    }
}

impl Tile {
    /// A tile with geometry and no graphics.
    pub fn bare(
        patch: Patch,
        surface: Arc<Surface>,
        error_bound: f32,
        can_refine: bool,
        ellipsoid: &Ellipsoid,
    ) -> Self {
        let tile = Self::rising_from(patch, surface.clone(), &surface.heights, ellipsoid);
        Self {
            error_bound,
            can_refine: can_refine && patch.level() < MAX_LEVEL,
            ..tile
        }
    }

    /// A tile that morphs from the `earlier` heights as it appears.
    pub(super) fn rising_from(
        patch: Patch,
        surface: Arc<Surface>,
        earlier: &[f32],
        ellipsoid: &Ellipsoid,
    ) -> Self {
        let mut spans = CellRanges::of_surface(&surface, earlier);
        let mut facets = Facets::of_surface(&surface, &patch.region(), ellipsoid);
        if spans.has_gaps() {
            facets.steepness = None;
            spans.fill_gaps();
        }
        Self {
            patch,
            spans,
            facets,
            crest_lines: CrestLines::of_surface(&surface, earlier),
            bounding_planes: BoundingPlanes::of_surface(&surface, earlier),
            envelope: None,
            error_bound: 0.0,
            can_refine: false,
            is_fill_tile: false,
            has_fill_parent: false,
            triangles: [surface.triangles().len() as u32 / 4; 4],
            bytes: surface.bytes() + CULLING_BYTES + RENDERER_BYTES,
            imagery_bytes: 0,
            surface,
            open_relief: None,
            ground: TileSources::default(),
            imagery: TileSources::default(),
        }
    }

    /// The same tile with new imagery of `bytes` bytes.
    pub fn with_imagery(mut self, imagery: TileSources, bytes: usize) -> Self {
        let level = self.patch.level();
        self.can_refine = level < MAX_LEVEL
            && (level < SMOOTH_LEVEL || self.ground.goes_deeper || imagery.goes_deeper);
        self.bytes = self.bytes - self.imagery_bytes + bytes;
        self.imagery_bytes = bytes;
        self.imagery = imagery;
        self
    }

    /// Marks the tile as a fill tile, whose descendants may be at any height.
    pub fn into_fill_tile(self) -> Self {
        Self {
            is_fill_tile: true,
            error_bound: f32::INFINITY,
            ..self
        }
    }

    /// Whether this is a fill tile that still needs its real data. One that failed is retried like any failed tile
    /// instead.
    pub fn awaits_ground(&self) -> bool {
        self.is_fill_tile && self.ground.error.is_none()
    }

    pub fn error(&self) -> Option<&LoadError> {
        self.ground.error.as_ref().or(self.imagery.error.as_ref())
    }

    /// Metres above the ellipsoid, before exaggeration, at a place in the tile.
    pub fn height_at(&self, lon: f64, lat: f64) -> f64 {
        self.surface.height_at(self.patch.place_of(lon, lat)).into()
    }

    /// The height blocks of the tile or of one child's quadrant, padded by the envelope or the error bound, whichever
    /// is larger.
    pub fn blocks(&self, part: PatchRect, error_bound: HeightErrorBound) -> Blocks {
        let mut blocks = Blocks {
            spans: self.spans.blocks(part),
            facets: self.facets,
            above: [error_bound.above; BLOCK_COUNT],
            below: error_bound.below,
        };
        let known = self
            .envelope
            .iter()
            .flat_map(|envelope| envelope.blocks(part));
        for (block, known) in known.enumerate() {
            let needed = error_bound.max(HeightErrorBound::between(blocks.spans[block], known));
            blocks.above[block] = needed.above;
            blocks.below = blocks.below.max(needed.below);
        }
        blocks
    }

    /// How far a descendant's heights exceed this tile's, beyond what its envelope allowed for.
    pub fn excess_error(&self, part: PatchRect, heights: HeightRange) -> HeightErrorBound {
        /// A margin in metres for filter rounding, and because a new tile's range includes its parent's shape.
        const ROUNDING: f32 = 0.05;
        let own = self.spans.over(part);
        let foreseen = self.envelope.as_ref().map_or(own, |envelope| {
            let known = own.union(envelope.over(part));
            HeightRange::new(known.low - ROUNDING, known.high + ROUNDING)
        });
        let error_bound = HeightErrorBound::between(own, heights);
        HeightErrorBound {
            below: if heights.low < foreseen.low {
                error_bound.below
            } else {
                0.0
            },
            above: if heights.high > foreseen.high {
                error_bound.above
            } else {
                0.0
            },
        }
    }

    /// The triangles in the whole tile, or in a child's place in it.
    pub fn triangles_in(&self, part: PatchRect) -> u32 {
        let Cells { columns, rows } = part.cells(2);
        rows.flat_map(|row| &self.triangles[row * 2..][columns.clone()])
            .sum()
    }
}
