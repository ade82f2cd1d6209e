//! The queries that a walk down a tileset needs, for both image and mesh tiles.

use crate::{geodesy::TileId, io::LoadError, layer::sources::tileset::tiles::Tileset};

/// Queries on which tiles exist. An answer is `None` if only fetching the tiles would tell.
pub trait Explore: Sync {
    fn tileset(&self) -> &Tileset;

    fn has(&self, id: TileId) -> impl Future<Output = Result<Option<bool>, LoadError>> + Send {
        self.tileset().holds(id.level, id)
    }

    fn has_below(
        &self,
        id: TileId,
    ) -> impl Future<Output = Result<Option<bool>, LoadError>> + Send {
        self.tileset().has_below(id)
    }

    /// Whether a tile holds only what tilers pad a region with: level ground at zero, or a blank.
    fn is_filler(&self, id: TileId) -> impl Future<Output = Result<bool, LoadError>> + Send;

    /// Whether the manifest, or another tile, says that a tile exists.
    fn is_promised(&self, id: TileId) -> impl Future<Output = bool> + Send {
        std::future::ready(
            self.tileset()
                .promises
                .as_ref()
                .is_some_and(|promises| promises.lists(id.level, id)),
        )
    }
}
