//! A vertex of a tile's occluder lines.

use glam::DVec3;

/// A vertex of a crest line, in scaled space. The line may step up or down at it.
#[derive(Clone, Copy)]
pub struct CrestPoint {
    /// A unit vector.
    pub direction: DVec3,
    /// The position across the tile, from 0 at the first line's side to 1.
    pub across: f32,
    pub lift_arriving: f32,
    pub lift_leaving: f32,
}
