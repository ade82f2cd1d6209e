//! Combines a tile's geometry and imagery into a tile for the quadtree, and graphics for the renderer.

use super::{ImageryGraphics, Texture, Tile, TileGeometry, TileImagery, TileMesh};
use crate::{
    geodesy::{Ellipsoid, Patch},
    layer::source::Certainty,
};

pub struct Graphics {
    pub mesh: TileMesh,
    pub relief: Texture,
    pub horizon_map: Option<Texture>,
    pub imagery_graphics: ImageryGraphics,
}

pub struct BuiltTile {
    pub tile: Tile,
    pub graphics: Graphics,
}

/// The parent's heights at a tile's vertices. The tile morphs from them as it appears.
fn earlier_heights(patch: Patch, ground: &TileGeometry, parent: Option<&Tile>) -> Vec<f32> {
    let surface = &ground.surface;
    let Some(parent) = parent else {
        return surface.heights.clone();
    };
    let part = patch.part_of(parent.patch);
    let height = |vertex: usize| parent.surface.height_at(part.outer(surface.uv(vertex)));
    (0..surface.heights.len()).map(height).collect()
}

/// Estimates how far deeper tiles may differ, for layers that do not know: the geometric error, or the tile's change
/// from its parent if that is more. Resampling the same triangles differs far less.
fn estimate_error_bound(patch: Patch, ground: &TileGeometry, earlier: &[f32]) -> f32 {
    let changes = ground
        .surface
        .heights
        .iter()
        .zip(earlier)
        .map(|(now, before)| (now - before).abs());
    let change = changes.fold(0.0, f32::max);
    let error = patch.id.geometric_error(&Ellipsoid::WGS84) as f32;
    match ground.certainty {
        Certainty::Known => 0.0,
        Certainty::Resampled => (error / 4.0).max(change / 2.0),
        Certainty::Estimated => error.max(change),
    }
}

impl BuiltTile {
    pub fn new(
        patch: Patch,
        ground: TileGeometry,
        imagery: TileImagery,
        parent: Option<&Tile>,
    ) -> Self {
        let _span = tracing::debug_span!("mesh").entered();
        let earlier = earlier_heights(patch, &ground, parent);
        let mesh = TileMesh::new(&ground.surface, &earlier, &patch.region());
        let relief = Texture::floats(ground.relief.texels.clone(), ground.relief.size);

        let mut tile =
            Tile::rising_from(patch, ground.surface.clone(), &earlier, &Ellipsoid::WGS84);
        tile.error_bound = estimate_error_bound(patch, &ground, &earlier);
        tile.has_fill_parent = parent.is_some_and(|parent| parent.is_fill_tile);
        tile.envelope = ground.envelope;
        tile.ground = ground.provenance;
        tile.triangles = mesh.triangles;
        tile.open_relief = ground.relief.has_open_edges.then_some(ground.relief);
        tile.bytes += mesh.bytes() + relief.bytes.len();
        tile.bytes += tile.open_relief.as_ref().map_or(0, |relief| relief.bytes());
        tile.bytes += ground
            .horizon_map
            .as_ref()
            .map_or(0, |horizon_map| horizon_map.bytes.len());

        let imagery_bytes = imagery.bytes();
        Self {
            tile: tile.with_imagery(imagery.provenance, imagery_bytes),
            graphics: Graphics {
                mesh,
                relief,
                horizon_map: ground.horizon_map,
                imagery_graphics: imagery.imagery_graphics,
            },
        }
    }
}
