//! A vertex of a tile's occluder lines.

use glam::DVec3;

/// A point of a line, in scaled space. The line may step up or down there.
#[derive(Clone, Copy)]
pub struct CrestPoint {
    /// A unit vector.
    pub direction: DVec3,
    /// How far across the tile it is, from the side of the first line, as a share.
    pub across: f32,
    pub lift_arriving: f32,
    pub lift_leaving: f32,
}
