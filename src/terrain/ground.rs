//! What a terrain layer gives for one tile.

use std::sync::Arc;

use super::Relief;
use crate::{
    format::mesh::{GRID_CELLS, Surface},
    geodesy::{Ellipsoid, TileId},
};

/// The ground at one place.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spot {
    /// Metres above the ellipsoid.
    pub height: f32,
    /// Metres as the source counts them, which the relief is tinted by.
    pub altitude: f32,
    /// From 0 for land to 1 for water.
    pub water: f32,
}

/// What a tile learnt about the source below it, which saves its children from asking in vain.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Depth {
    /// The source has nothing here beyond this level of its own.
    pub ends_at: Option<u8>,
    /// A bit for each child that is known not to exist.
    pub missing_children: u8,
}

/// What the tiles under this one can be expected to show.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outlook {
    /// The same ground exactly.
    Same,
    /// The same data, more smoothly.
    Smoother,
    /// Finer data from the same source.
    Finer,
    /// Perhaps a source that has not appeared yet, so anything at all.
    Unknown,
}

pub struct Ground {
    pub surface: Arc<Surface>,
    pub relief: Arc<Relief>,
    pub depth: Depth,
    pub outlook: Outlook,
}

impl Spot {
    pub fn blend(self, other: Self, share: f32) -> Self {
        let mix = |a: f32, b: f32| a * (1.0 - share) + b * share;
        Self {
            height: mix(self.height, other.height),
            altitude: mix(self.altitude, other.altitude),
            water: mix(self.water, other.water),
        }
    }
}

/// A surface through a full grid of heights, with no more triangles than its shape needs.
pub fn sampled_surface(id: TileId, heights: Vec<f32>) -> Arc<Surface> {
    let (region, earth) = (id.region(), Ellipsoid::WGS84);
    let sag = earth.radii().x
        * region.height().to_radians().powi(2)
        * (1.0 + region.widest_cosine().powi(2))
        / 8.0;
    // An eighth of the tile's error is at most a quarter of a pixel at the default screen error.
    Arc::new(
        Surface::grid(GRID_CELLS, heights)
            .thinned((id.geometric_error(&earth) / 8.0) as f32, sag as f32),
    )
}
