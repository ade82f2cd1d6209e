//! The tiles of the globe's own quadtree, which near the poles may be several columns wide.

use std::{fmt, ops::Range};

use glam::{DVec2, Vec2};

use super::{MAX_LEVEL, Region, TileId, Tiling};

/// How the globe's quadtree divides high latitudes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Splitting {
    /// Every tile has four children, so tiles narrow to slivers at the poles. Geographic meshes come this way.
    Regular,
    /// A row of children is left undivided where halves would be less than half as wide as they are tall.
    Squared,
}

/// A run of neighbouring tiles in one row, treated as one. Most are a single tile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Patch {
    /// The westernmost tile.
    pub id: TileId,
    /// The patch is 2 to this power columns wide.
    doublings: u8,
}

/// A rectangle within a patch, in shares of its width and height from the north-west.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PatchRect {
    pub corner: Vec2,
    pub size: Vec2,
}

/// How many times a tile's width could be doubled without exceeding its height.
fn narrowness(id: TileId) -> u8 {
    // The margin keeps a row that ends at exactly 60° from depending on rounding.
    (-id.region().widest_cosine().log2() - 1e-9) as u8
}

impl From<TileId> for Patch {
    fn from(id: TileId) -> Self {
        Self { id, doublings: 0 }
    }
}

impl Patch {
    pub const ROOTS: [Self; 2] = [Self::root(0), Self::root(1)];

    const fn root(x: u32) -> Self {
        Self {
            id: TileId::new(0, x, 0),
            doublings: 0,
        }
    }

    /// The patch that holds a tile, at that tile's level.
    pub fn holding(id: TileId, splitting: Splitting) -> Self {
        let doublings = match splitting {
            Splitting::Regular => 0,
            Splitting::Squared => narrowness(id),
        };
        let x = id.x >> doublings << doublings;
        Self {
            id: TileId { x, ..id },
            doublings,
        }
    }

    pub fn level(self) -> u8 {
        self.id.level
    }

    pub fn columns(self) -> u32 {
        1 << self.doublings
    }

    /// The patch's tile, if it is a single tile.
    pub fn single(self) -> Option<TileId> {
        (self.doublings == 0).then_some(self.id)
    }

    pub fn region(self) -> Region {
        let first = self.id.region();
        Region {
            east: first.west + first.width() * f64::from(self.columns()),
            ..first
        }
    }

    /// How many more times the patch's width could be doubled without exceeding its height.
    pub fn narrowness(self) -> u8 {
        narrowness(self.id) - self.doublings
    }

    pub fn parent(self) -> Option<Self> {
        let id = self.id.parent()?;
        // Patches only widen with depth, so a single tile's parent is a single tile in either splitting.
        Some(match self.doublings {
            0 => id.into(),
            _ => Self::holding(id, Splitting::Squared),
        })
    }

    /// The children by quadrant. An undivided row has one child, in the western quadrant.
    pub fn children(self, splitting: Splitting) -> [Option<Self>; 4] {
        let mut children = [None; 4];
        for west in [0, 2] {
            let first = Self::holding(self.id.child(west), splitting);
            children[west] = Some(first);
            if first.doublings == self.doublings {
                let id = TileId {
                    x: first.id.x + first.columns(),
                    ..first.id
                };
                children[west + 1] = Some(Self { id, ..first });
            }
        }
        children
    }

    /// Whether a tile of this level or a deeper one lies in it.
    pub fn contains(self, id: TileId) -> bool {
        if id.level < self.id.level {
            return false;
        }
        let above = id.ancestor(self.id.level);
        above.y == self.id.y && above.x >> self.doublings == self.id.x >> self.doublings
    }

    /// The rectangle that this patch covers in one of its ancestors.
    pub fn part_of(self, ancestor: Self) -> PatchRect {
        let depth = self.id.level - ancestor.id.level;
        let tiles = DVec2::new(ancestor.columns().into(), 1.0) * f64::from(1_u32 << depth);
        let east = self.id.x - (ancestor.id.x << depth);
        let south = self.id.y - (ancestor.id.y << depth);
        PatchRect {
            corner: (DVec2::new(east.into(), south.into()) / tiles).as_vec2(),
            size: (DVec2::new(self.columns().into(), 1.0) / tiles).as_vec2(),
        }
    }

    /// A position's share of the way east and south across the patch.
    pub fn place_of(self, lon: f64, lat: f64) -> Vec2 {
        let level = self.id.level;
        let columns_in = Tiling::Geographic.column(level, lon) - f64::from(self.id.x);
        let row = Tiling::Geographic.tile_at(level, lon, lat).y;
        let rows_in = Tiling::Geographic.row(level, lat) - f64::from(row);
        DVec2::new(columns_in / f64::from(self.columns()), rows_in).as_vec2()
    }
}

/// A rectangle of a grid.
pub struct Cells {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl PatchRect {
    pub const WHOLE: Self = Self {
        corner: Vec2::ZERO,
        size: Vec2::ONE,
    };

    /// Converts a position in this rectangle to a position in the whole patch.
    pub fn outer(self, place: Vec2) -> Vec2 {
        self.corner + place * self.size
    }

    /// The cells that this rectangle touches, in a grid of `side` by `side` cells over the patch.
    pub fn cells(self, side: usize) -> Cells {
        let first = (self.corner * side as f32).as_usizevec2();
        let end = ((self.corner + self.size) * side as f32)
            .ceil()
            .as_usizevec2();
        Cells {
            columns: first.x..end.x,
            rows: first.y..end.y,
        }
    }
}

/// The tile of the deepest level at a position. Its ancestors are the path to that position in any tree.
pub fn deepest_tile_at(lon: f64, lat: f64) -> TileId {
    Tiling::Geographic.tile_at(MAX_LEVEL, lon, lat)
}

impl fmt::Display for Patch {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.id.fmt(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn squared_children_fill_their_parent_and_stay_nearly_square() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let lat = (90.0 - 90.0 * random.f64().powi(6)) * if random.bool() { 1.0 } else { -1.0 };
            let target = deepest_tile_at(random.f64() * 360.0 - 180.0, lat);
            let mut patch = Patch::holding(target.ancestor(0), Splitting::Squared);
            while patch.level() < MAX_LEVEL {
                let children: Vec<_> = patch
                    .children(Splitting::Squared)
                    .into_iter()
                    .flatten()
                    .collect();
                let parts = children.iter().map(|child| child.part_of(patch));
                assert_eq!(
                    parts.map(|part| part.size.element_product()).sum::<f32>(),
                    1.0
                );
                for child in &children {
                    let region = child.region();
                    let aspect = region.width() * region.widest_cosine() / region.height();
                    assert!((0.499..=1.001).contains(&aspect), "{child}: {aspect}");
                    assert!(child.parent() == Some(patch) && patch.region().encloses(&region));
                }
                patch = children
                    .into_iter()
                    .find(|child| child.contains(target))
                    .unwrap();
            }
        }
    }

    #[test]
    fn regular_children_are_the_four_tiles() {
        let id = TileId::new(9, 700, 0);
        let expected = [0, 1, 2, 3].map(|quadrant| Some(id.child(quadrant).into()));
        assert_eq!(Patch::from(id).children(Splitting::Regular), expected);
    }
}
