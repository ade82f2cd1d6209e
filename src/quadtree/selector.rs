//! Tile selection for programs that bring their own heights and their own renderer.

use std::{ops::RangeInclusive, sync::Arc};

use super::{Culling, Planet, Quadtree, Selection, SelectionOptions};
use crate::{
    cull::View,
    format::mesh::Surface,
    geodesy::{Ellipsoid, HeightRange, Splitting, TileId},
    terrain::Tile,
};

const MAX_CELLS: usize = 1024;

/// Why [`TileSelector::insert`] refused a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InsertError {
    /// The heights are not a square grid of from 2² to 1025² values.
    #[error("the heights are not a square grid of from 2² to 1025² values")]
    NotAGrid,
    /// A height or the error is not finite, or the error is negative.
    #[error("a height or the error is not finite, or the error is negative")]
    NotFinite,
    /// The tile's parent has not been inserted, or was inserted as final.
    #[error("the tile's parent has not been inserted, or was inserted as final")]
    NoParent,
}

/// A quadtree over any ellipsoid, which chooses the tiles to draw and to load. It does no I/O.
///
/// Each frame, call [`select`](Self::select), draw the stops whose verdict is drawn, and [`insert`](Self::insert)
/// the tiles that the selection [wants](Selection::wanted) as they become ready.
pub struct TileSelector {
    pub(super) tree: Quadtree,
    selection: Selection,
}

impl TileSelector {
    /// An empty tree for a planet whose ground lies within `heights`, in metres above `ellipsoid`.
    pub fn new(ellipsoid: Ellipsoid, heights: RangeInclusive<f32>) -> Self {
        let planet = Planet {
            ellipsoid,
            exaggeration: 1.0,
            heights: HeightRange::new(*heights.start(), *heights.end()),
            splitting: Splitting::Regular,
        };
        Self {
            tree: Quadtree::new(planet),
            selection: Selection::default(),
        }
    }

    /// Adds or replaces a tile.
    ///
    /// `heights` is a square grid in metres, row by row from the north-west corner to the south-east one; each cell is
    /// split along its south-west to north-east diagonal. `error` is the most, in metres, by which the ground of deeper
    /// tiles can differ from this one's; `None` makes the tile final, and forgets any tiles under it.
    pub fn insert(
        &mut self,
        id: TileId,
        heights: Vec<f32>,
        error: Option<f32>,
    ) -> Result<(), InsertError> {
        let side = heights.len().isqrt();
        let error_bound = error.unwrap_or(0.0);
        if side * side != heights.len() || !(2..=MAX_CELLS + 1).contains(&side) {
            return Err(InsertError::NotAGrid);
        } else if !(heights.iter().all(|height| height.is_finite())
            && error_bound.is_finite()
            && error_bound >= 0.0)
        {
            return Err(InsertError::NotFinite);
        }
        if !self.tree.has_room_for(id.into()) {
            return Err(InsertError::NoParent);
        }
        let planet = self.tree.planet();
        let surface = Arc::new(Surface::grid(side - 1, heights));
        let tile = Tile::bare(
            id.into(),
            surface,
            error_bound,
            error.is_some(),
            &planet.ellipsoid,
        );
        let inserted = self.tree.insert(planet.measure(Arc::new(tile)));
        inserted.map(drop).map_err(|_| InsertError::NoParent)
    }

    /// Forgets a tile and all the tiles under it.
    pub fn remove(&mut self, id: TileId) {
        self.tree.remove(id.into());
    }

    /// Chooses tiles, refining each while its geometric error covers `max_screen_error` pixels or more.
    /// That error is taken as 1/260 of the tile's width at the equator, which suits grids of 65 by 65.
    pub fn select(&mut self, view: &View, culling: Culling, max_screen_error: f64) -> &Selection {
        self.tree.select(
            view,
            SelectionOptions::new(culling, max_screen_error),
            &mut self.selection,
        );
        &self.selection
    }
}
