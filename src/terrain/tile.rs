//! A tile of the globe, as the quadtree keeps it and as a renderer takes it.

use std::sync::Arc;

use glam::Vec2;

use super::{
    Relief, Surface, Texture, TileMesh,
    blocks::FineBlocks,
    ground::{Depth, Ground, Outlook},
};
use crate::{
    geodesy::{Ellipsoid, MAX_LEVEL, TileId, Tiling},
    source::Fault,
};

/// Even a source with nothing finer is refined to here, so that the ground follows the curve of the Earth.
const SMOOTH_LEVEL: u8 = 12;
/// How far deeper ground may stray from a tile, in multiples of how far the tile strayed from its parent.
const ROUGHNESS: f32 = 1.0;
/// The quadtree's own storage for a tile and its four children.
const NODE_BYTES: usize = 20 << 10;

pub struct Tile {
    pub id: TileId,
    pub surface: Arc<Surface>,
    pub blocks: FineBlocks,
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

impl Tile {
    /// A tile with ground and nothing to draw it with.
    pub fn bare(
        id: TileId,
        surface: Arc<Surface>,
        stray: f32,
        can_refine: bool,
        ellipsoid: &Ellipsoid,
    ) -> Self {
        let blocks = FineBlocks::new(&surface, &surface.heights, &id.region(), ellipsoid);
        Self::with_blocks(id, surface, blocks, stray, can_refine)
    }

    /// Metres above the ellipsoid, before exaggeration, at a place in the tile.
    pub fn height_at(&self, lon: f64, lat: f64) -> f64 {
        let (_, u, v) = Tiling::Geographic.locate(self.id.level, lon, lat);
        self.surface.height_at(Vec2::new(u as f32, v as f32)).into()
    }

    fn with_blocks(
        id: TileId,
        surface: Arc<Surface>,
        blocks: FineBlocks,
        stray: f32,
        can_refine: bool,
    ) -> Self {
        Self {
            id,
            blocks,
            stray,
            can_refine: can_refine && id.level < MAX_LEVEL,
            triangles: [surface.triangles().len() as u32 / 4; 4],
            bytes: surface.bytes() + NODE_BYTES,
            surface,
            open_relief: None,
            terrain_depth: Depth::default(),
            imagery_depth: Depth::default(),
        }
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
        let blocks = FineBlocks::new(&surface, &earlier, &region, &Ellipsoid::WGS84);
        let mut tile = Tile::with_blocks(id, surface, blocks, stray, can_refine);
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
