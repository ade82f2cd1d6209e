//! Which tiles a terrain layer says it has.

use serde::Deserialize;

use crate::geodesy::{MAX_LEVEL, Region, TileId, Tiling};

/// An inclusive block of tiles, with rows counted from the south.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "camelCase")]
pub struct TileRange {
    pub start_x: u32,
    pub start_y: u32,
    pub end_x: u32,
    pub end_y: u32,
}

/// Ranges by level, starting from some level.
#[derive(Clone, Debug, Default, Deserialize, PartialEq)]
pub struct Availability(pub Vec<Vec<TileRange>>);

impl TileRange {
    fn contains(&self, id: TileId) -> bool {
        (self.start_x..=self.end_x).contains(&id.x)
            && (self.start_y..=self.end_y).contains(&id.flipped().y)
    }

    /// The north-west and south-east tiles of the part that is on the map.
    fn corners(&self, tiling: Tiling, level: u8) -> Option<(TileId, TileId)> {
        let (east, north) = (
            self.end_x.min(tiling.columns(level) - 1),
            self.end_y.min(tiling.rows(level) - 1),
        );
        (self.start_x <= east && self.start_y <= north).then(|| {
            (
                TileId::new(level, self.start_x, north).flipped(),
                TileId::new(level, east, self.start_y).flipped(),
            )
        })
    }
}

impl Availability {
    /// One range at one level.
    pub fn of(level: u8, range: TileRange) -> Self {
        Self(
            (0..=level)
                .map(|at| if at == level { vec![range] } else { Vec::new() })
                .collect(),
        )
    }

    fn ranges(&self, index: u8) -> &[TileRange] {
        self.0.get(usize::from(index)).map_or(&[], Vec::as_slice)
    }

    /// Whether a tile is listed, when the first entry is for `first_level`.
    pub fn lists(&self, id: TileId, first_level: u8) -> bool {
        id.level
            .checked_sub(first_level)
            .is_some_and(|index| self.ranges(index).iter().any(|range| range.contains(id)))
    }

    pub fn deepest(&self) -> Option<u8> {
        (0..=MAX_LEVEL).rfind(|level| !self.ranges(*level).is_empty())
    }

    pub fn shallowest(&self) -> Option<u8> {
        (0..=MAX_LEVEL).find(|level| !self.ranges(*level).is_empty())
    }

    pub fn tiles(
        &self,
        tiling: Tiling,
        level: u8,
        first_level: u8,
    ) -> impl Iterator<Item = TileId> {
        let blocks = self
            .ranges(level.wrapping_sub(first_level))
            .iter()
            .filter_map(move |range| range.corners(tiling, level));
        blocks.flat_map(move |(a, b)| {
            (a.y..=b.y).flat_map(move |y| (a.x..=b.x).map(move |x| TileId::new(level, x, y)))
        })
    }

    /// A rectangle round all the tiles of a level.
    pub fn envelope(&self, tiling: Tiling, level: u8) -> Option<Region> {
        let blocks = self
            .ranges(level)
            .iter()
            .filter_map(|range| range.corners(tiling, level));
        let regions = blocks.map(|(a, b)| {
            let (a, b) = (tiling.region(a), tiling.region(b));
            Region {
                west: a.west,
                north: a.north,
                east: b.east,
                south: b.south,
            }
        });
        regions.reduce(|all, region| all.union(&region))
    }
}
