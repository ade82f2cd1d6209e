//! A tile of the globe, as the quadtree keeps it and as a renderer takes it.

use std::sync::Arc;

use glam::Vec2;

use super::{
    Relief, Texture, TileMesh,
    blocks::{Blocks, Facets, FineSpans},
    ground::{Depth, Ground, Outlook},
};
use crate::{
    cull::BLOCK_COUNT,
    format::mesh::Surface,
    geodesy::{Ellipsoid, MAX_LEVEL, Part, Patch, TileId},
    io::Fault,
};

/// Even a source with nothing finer is refined to here, so that the ground follows the curve of the Earth.
const SMOOTH_LEVEL: u8 = 12;
/// How far deeper ground may stray from a tile, in multiples of how far the tile strayed from its parent.
const ROUGHNESS: f32 = 1.0;
/// The quadtree's own storage for a tile and its four children.
const NODE_BYTES: usize = 20 << 10;

/// How many metres the ground of deeper tiles may lie outside a tile's own.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stray {
    pub below: f32,
    pub above: f32,
}

pub struct Tile {
    pub patch: Patch,
    pub surface: Arc<Surface>,
    pub spans: FineSpans,
    pub facets: Facets,
    /// How many metres the ground of deeper tiles may lie above or below this one's.
    pub stray: f32,
    pub can_refine: bool,
    /// Triangles in each quadrant.
    pub triangles: [u32; 4],
    /// Memory here and on the GPU.
    pub bytes: usize,
    /// Kept only while its edges need stitching to its neighbours'.
    pub open_relief: Option<Arc<Relief>>,
    pub(super) terrain_depth: Depth,
    pub(super) imagery_depth: Depth,
}

pub struct Graphics {
    pub mesh: TileMesh,
    pub relief: Texture,
    pub imagery: Option<Texture>,
}

pub struct Built {
    pub tile: Tile,
    pub graphics: Graphics,
    /// Set if the tile is usable, but draped with coarser imagery than it should be.
    pub imagery_fault: Option<Fault>,
}

/// What an imagery layer gives for one tile.
#[derive(Default)]
pub(super) struct Drape {
    pub texture: Option<Texture>,
    pub depth: Depth,
    pub goes_deeper: bool,
    pub fault: Option<Fault>,
}

impl Stray {
    pub fn max(self, other: Self) -> Self {
        Self {
            below: self.below.max(other.below),
            above: self.above.max(other.above),
        }
    }
}

impl Tile {
    /// A tile with ground and nothing to draw it with.
    pub fn bare(
        patch: Patch,
        surface: Arc<Surface>,
        stray: f32,
        can_refine: bool,
        ellipsoid: &Ellipsoid,
    ) -> Self {
        let spans = FineSpans::of_surface(&surface, &surface.heights);
        Self::with_spans(patch, surface, spans, stray, can_refine, ellipsoid)
    }

    fn with_spans(
        patch: Patch,
        surface: Arc<Surface>,
        mut spans: FineSpans,
        stray: f32,
        can_refine: bool,
        ellipsoid: &Ellipsoid,
    ) -> Self {
        let mut facets = Facets::of_surface(&surface, &patch.region(), ellipsoid);
        if spans.has_gaps() {
            facets.steepness = None;
            spans.fill_gaps();
        }
        Self {
            patch,
            spans,
            facets,
            stray,
            can_refine: can_refine && patch.level() < MAX_LEVEL,
            triangles: [surface.triangles().len() as u32 / 4; 4],
            bytes: surface.bytes() + NODE_BYTES,
            surface,
            open_relief: None,
            terrain_depth: Depth::default(),
            imagery_depth: Depth::default(),
        }
    }

    /// Metres above the ellipsoid, before exaggeration, at a place in the tile.
    pub fn height_at(&self, lon: f64, lat: f64) -> f64 {
        self.surface.height_at(self.patch.place_of(lon, lat)).into()
    }

    /// The blocks of the whole tile, or of a child's place in it.
    pub fn blocks(&self, part: Part, stray: Stray) -> Blocks {
        Blocks {
            spans: self.spans.blocks(part),
            facets: self.facets,
            above: [stray.above; BLOCK_COUNT],
            below: stray.below,
        }
    }

    /// The triangles in the whole tile, or in a child's place in it.
    pub fn triangles_in(&self, part: Part) -> u32 {
        let (columns, rows) = part.cells(2);
        rows.flat_map(|row| &self.triangles[row * 2..][columns.clone()])
            .sum()
    }
}

impl Built {
    pub(super) fn new(id: TileId, ground: Ground, drape: Drape, parent: Option<&Tile>) -> Self {
        let (
            Ground {
                surface,
                relief,
                depth,
                outlook,
            },
            region,
        ) = (ground, id.region());
        let corner = Vec2::new((id.x & 1) as f32, (id.y & 1) as f32);
        let earlier: Vec<f32> = (0..surface.heights.len())
            .map(|at| {
                parent.map_or(surface.heights[at], |parent| {
                    parent.surface.height_at((corner + surface.uv(at)) / 2.0)
                })
            })
            .collect();
        let change = surface
            .heights
            .iter()
            .zip(&earlier)
            .map(|(now, before)| (now - before).abs())
            .fold(0.0, f32::max);
        let error = id.geometric_error(&Ellipsoid::WGS84) as f32;
        let stray = match outlook {
            Outlook::Same => 0.0,
            Outlook::Smoother => (error / 4.0).max(change / 2.0),
            Outlook::Finer => error.max(change * ROUGHNESS),
            Outlook::Unknown => f32::MAX,
        };
        let can_refine = id.level < SMOOTH_LEVEL || outlook == Outlook::Finer || drape.goes_deeper;
        let graphics = Graphics {
            mesh: TileMesh::new(&surface, &earlier, &region),
            relief: Texture::floats(relief.texels.clone(), relief.size),
            imagery: drape.texture,
        };
        let spans = FineSpans::of_surface(&surface, &earlier);
        let mut tile = Tile::with_spans(
            id.into(),
            surface,
            spans,
            stray,
            can_refine,
            &Ellipsoid::WGS84,
        );
        tile.open_relief = relief.has_open_edges.then_some(relief);
        (tile.triangles, tile.terrain_depth, tile.imagery_depth) =
            (graphics.mesh.triangles, depth, drape.depth);
        tile.bytes += graphics.mesh.bytes() + graphics.relief.bytes.len();
        tile.bytes += graphics
            .imagery
            .as_ref()
            .map_or(0, |texture| texture.bytes.len());
        tile.bytes += tile.open_relief.as_ref().map_or(0, |relief| relief.bytes());
        Self {
            tile,
            graphics,
            imagery_fault: drape.fault,
        }
    }
}
