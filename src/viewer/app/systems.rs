//! The order of the globe's systems.

use bevy::prelude::*;

/// The globe's systems, which run in [`Update`] in this order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GlobeSystems {
    /// Input moves the [`GlobeCamera`](crate::viewer::GlobeCamera). Move it yourself before [`Self::Cull`].
    Steer,
    /// Tiles are chosen for the camera, and the origin of the world moves to it.
    Cull,
    /// Tiles and [`GeoPosition`](crate::viewer::GeoPosition) entities are placed, shown and hidden.
    Place,
}
