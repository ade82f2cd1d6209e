//! The debug drawings that show culling at work.

use serde::{Deserialize, Serialize};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum DebugDrawing {
    /// The edges of the triangles
    Wireframe,
    /// The edges of the tiles
    Borders,
    /// A colour for each level of the quadtree
    Levels,
    /// The boxes that the frustum test uses
    Bounds,
    /// The points that the horizon test uses
    Occludees,
    /// The crest of the terrain that hides what is behind it
    Skyline,
    /// The tiles that the sphere keeps and the ellipsoid culls
    Difference,
    /// The names of cities, peaks and the points of overlays
    Labels,
}
