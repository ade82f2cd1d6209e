//! Opening layers, and building the globe's tiles from them.

use std::sync::Arc;

use super::block_on;
use crate::{
    geodesy::{TileId, Tiling},
    io::LoadError,
    layer::{LayerSpec, Role, Stack},
    terrain::{BuiltTile, TileGeometry, TileImagery},
};

/// Lowest first, each as the command line takes it.
pub fn try_open(sources: &[(&str, Option<Role>)]) -> Result<Stack, LoadError> {
    let specs = sources
        .iter()
        .map(|(source, role)| LayerSpec::parse(source, *role).unwrap());
    let stack = block_on(Stack::open(Arc::default(), specs.collect()));
    match stack
        .entries
        .iter()
        .find_map(|entry| entry.sources.clone().err())
    {
        Some(error) => Err(error),
        None => Ok(stack),
    }
}

/// With no imagery.
#[track_caller]
pub fn terrains(sources: &[&str]) -> Stack {
    let layers = sources.iter().map(|source| (*source, Some(Role::Terrain)));
    try_open(
        &layers
            .chain([("none", Some(Role::Imagery))])
            .collect::<Vec<_>>(),
    )
    .unwrap()
}

/// Builds a tile as the quadtree would, after each of its ancestors.
pub fn build(stack: &Stack, id: TileId) -> BuiltTile {
    let parent = id.parent().map(|parent| build(stack, parent).tile);
    let patch = id.into();
    let heights = block_on(stack.heights(TileGeometry::request(patch)));
    let colours = block_on(stack.colours(TileImagery::request(patch)));
    BuiltTile::new(
        patch,
        TileGeometry::new(patch, &heights),
        TileImagery::new(patch, &colours),
        parent.as_ref(),
    )
}

pub fn height(stack: &Stack, level: u8, lon: f64, lat: f64) -> f64 {
    let id = Tiling::Geographic.tile_at(level, lon, lat);
    build(stack, id).tile.height_at(lon, lat)
}
