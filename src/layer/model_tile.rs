//! The interface that every kind of model layer implements: a tree of tiles, read one tile at a time.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use glam::DVec2;

use crate::{
    cull::BoundingVolume,
    format::{model::Model, tiles3d::Refine},
    geodesy::{HeightRange, Region},
    io::LoadError,
};

pub type SharedTile = Arc<dyn ModelTile>;

/// A tile of 3D content, as in 3D Tiles. It is immutable, and holds nothing that it has loaded.
pub trait ModelTile: Send + Sync {
    fn header(&self) -> &TileHeader;

    /// The children that are known without loading anything.
    fn children(&self) -> Vec<SharedTile> {
        Vec::new()
    }

    fn load<'a>(&'a self, context: LoadContext<'a>)
    -> BoxFuture<'a, Result<LoadedTile, LoadError>>;
}

/// What is known of a tile before it loads.
pub struct TileHeader {
    /// It should hold the tile's content and its descendants', but real ones do not always.
    pub volume: BoundingVolume,
    /// The error in metres if the tile is drawn and its children are not.
    pub geometric_error: f64,
    pub refine: Refine,
    /// The names of what it loads, without credentials. There are none if it has nothing to load.
    pub content_names: Vec<String>,
}

#[derive(Default)]
pub struct LoadedTile {
    /// In Earth-centred coordinates.
    pub model: Model,
    /// The roots of other trees, such as external tilesets, that take this tile's place.
    pub external_roots: Vec<SharedTile>,
    /// The memory that those trees hold.
    pub tree_bytes: usize,
}

#[derive(Clone, Copy)]
pub struct LoadContext<'a> {
    pub ground: &'a dyn Ground,
    pub with_textures: bool,
}

/// The terrain, for models that stand on it. Heights are metres above the ellipsoid.
pub trait Ground: Sync {
    /// The heights at longitudes and latitudes that lie near each other.
    fn heights_under(&self, places: Vec<DVec2>) -> BoxFuture<'_, Result<Vec<f32>, LoadError>>;

    /// A range that holds every height in a region.
    fn height_range(&self, region: Region) -> BoxFuture<'_, Result<HeightRange, LoadError>>;
}

impl TileHeader {
    /// A name for messages.
    pub fn name(&self) -> &str {
        self.content_names
            .first()
            .map_or("a tile with no content", String::as_str)
    }
}
