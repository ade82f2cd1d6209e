//! Tile addresses and the two ways of tiling the world.

use std::{f64::consts::PI, fmt};

use super::{Ellipsoid, Region};

/// The deepest level of any quadtree. Its tiles are about 5 m across on Earth.
pub const MAX_LEVEL: u8 = 22;
/// The latitude in degrees at which Web Mercator ends.
pub const MERCATOR_LIMIT: f64 = 85.051_128_779_806_59;
/// Latitudes are clamped to this, which is well off the Mercator map but finite.
const SHORT_OF_POLE: f64 = 89.0;

/// A tile of a quadtree. The globe's own has two roots, west and east, and square tiles in degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TileId {
    /// 0 for the roots.
    pub level: u8,
    /// The column, counted from 180°W.
    pub x: u32,
    /// The row, counted from the north.
    pub y: u32,
}

impl TileId {
    /// The tile at this level, column and row.
    pub const fn new(level: u8, x: u32, y: u32) -> Self {
        Self { level, x, y }
    }

    /// West, south, east and north in degrees.
    pub fn bounds(self) -> [f64; 4] {
        self.region().bounds()
    }

    pub(crate) fn region(self) -> Region {
        Tiling::Geographic.region(self)
    }

    /// Quadrants run north-west, north-east, south-west, south-east.
    pub(crate) fn child(self, quadrant: usize) -> Self {
        Self::new(
            self.level + 1,
            self.x * 2 + (quadrant as u32 & 1),
            self.y * 2 + (quadrant as u32 >> 1),
        )
    }

    pub(crate) fn children(self) -> [Self; 4] {
        [0, 1, 2, 3].map(|quadrant| self.child(quadrant))
    }

    pub(crate) fn quadrant(self) -> usize {
        ((self.x & 1) | (self.y & 1) << 1) as usize
    }

    pub(crate) fn parent(self) -> Option<Self> {
        self.level.checked_sub(1).map(|level| self.ancestor(level))
    }

    pub(crate) fn ancestor(self, level: u8) -> Self {
        Self::new(
            level,
            self.x >> (self.level - level),
            self.y >> (self.level - level),
        )
    }

    /// The same tile with its row counted from the other pole.
    pub(crate) fn flipped(self) -> Self {
        Self {
            y: (1 << self.level) - 1 - self.y,
            ..self
        }
    }

    /// The error in metres that tilers assume at this level: 77,067 m for the Earth's roots, then halving.
    pub(crate) fn geometric_error(self, ellipsoid: &Ellipsoid) -> f64 {
        /// Tilers assume this many samples across a tile, and an error of the next constant's share of their spacing.
        const SAMPLES: f64 = 65.0;
        const QUALITY: f64 = 0.25;
        let root_width = ellipsoid.radii().max_element() * PI;
        root_width * QUALITY / SAMPLES / f64::from(self.level).exp2()
    }
}

impl fmt::Display for TileId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}/{}", self.level, self.x, self.y)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tiling {
    /// EPSG:4326 with two roots.
    Geographic,
    /// EPSG:3857 with one root.
    Mercator,
}

impl Tiling {
    pub fn columns(self, level: u8) -> u32 {
        (if self == Self::Geographic { 2 } else { 1 }) << level
    }

    pub fn roots(self) -> impl Iterator<Item = TileId> {
        (0..self.columns(0)).map(|x| TileId::new(0, x, 0))
    }

    pub fn rows(self, level: u8) -> u32 {
        1 << level
    }

    /// How many tiles east of 180°W a longitude lies.
    pub fn column(self, level: u8, lon: f64) -> f64 {
        (lon + 180.0) / 360.0 * f64::from(self.columns(level))
    }

    /// How many tiles south of the top edge a latitude lies, held within the map.
    pub fn row(self, level: u8, lat: f64) -> f64 {
        let share = match self {
            Self::Geographic => 0.5 - lat / 180.0,
            Self::Mercator => {
                let lat = lat.clamp(-SHORT_OF_POLE, SHORT_OF_POLE);
                0.5 - lat.to_radians().tan().asinh() / (2.0 * PI)
            }
        };
        share.clamp(0.0, 1.0) * f64::from(self.rows(level))
    }

    pub fn latitude(self, level: u8, row: f64) -> f64 {
        let above_equator = 0.5 - row / f64::from(self.rows(level));
        match self {
            Self::Geographic => above_equator * 180.0,
            Self::Mercator => (above_equator * 2.0 * PI).sinh().atan().to_degrees(),
        }
    }

    pub fn region(self, id: TileId) -> Region {
        let width = 360.0 / f64::from(self.columns(id.level));
        let west = f64::from(id.x) * width - 180.0;
        let row = f64::from(id.y);
        Region {
            west,
            east: west + width,
            north: self.latitude(id.level, row),
            south: self.latitude(id.level, row + 1.0),
        }
    }

    pub fn tile_at(self, level: u8, lon: f64, lat: f64) -> TileId {
        let x = (self.column(level, lon) as u32).min(self.columns(level) - 1);
        let y = (self.row(level, lat) as u32).min(self.rows(level) - 1);
        TileId::new(level, x, y)
    }

    /// The tiles of a level that share area with `region`.
    pub fn covering(self, level: u8, region: &Region) -> impl Iterator<Item = TileId> + use<> {
        let first = self.column(level, region.west).floor() as i64;
        let columns = i64::from(self.columns(level));
        let end = (self.column(level, region.east).ceil() as i64).clamp(first + 1, first + columns);
        let top = (self.row(level, region.north) as u32).min(self.rows(level) - 1);
        let bottom = (self.row(level, region.south).ceil() as u32).max(top + 1);
        (top..bottom).flat_map(move |y| {
            (first..end).map(move |x| TileId::new(level, x.rem_euclid(columns) as u32, y))
        })
    }

    /// The tile `east` columns and `south` rows away, round the antimeridian but not over a pole.
    pub fn neighbour(self, id: TileId, east: i32, south: i32) -> Option<TileId> {
        let x =
            (i64::from(id.x) + i64::from(east)).rem_euclid(self.columns(id.level).into()) as u32;
        let y =
            id.y.checked_add_signed(south)
                .filter(|y| *y < self.rows(id.level))?;
        Some(TileId::new(id.level, x, y))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_count_from_the_north() {
        assert_eq!(TileId::new(1, 0, 0).bounds(), [-180.0, 0.0, -90.0, 90.0]);
        assert_eq!(
            Tiling::Geographic.tile_at(9, 86.925, 27.988).flipped(),
            TileId::new(9, 759, 335)
        );
    }

    #[test]
    fn mercator_matches_the_usual_map_tiles() {
        assert_eq!(
            Tiling::Mercator.tile_at(10, 13.4, 52.52),
            TileId::new(10, 550, 335)
        );
        assert!((Tiling::Mercator.region(TileId::default()).north - MERCATOR_LIMIT).abs() < 1e-12);
    }

    #[test]
    fn the_root_error_is_what_tilers_assume() {
        assert_eq!(
            TileId::default().geometric_error(&Ellipsoid::WGS84).round(),
            77_067.0
        );
    }

    #[test]
    fn covering_wraps_round_the_antimeridian() {
        let region = Region::from_bounds([170.0, 1.0, -170.0, 2.0]).unwrap();
        let tiles: Vec<_> = Tiling::Geographic.covering(2, &region).collect();
        assert_eq!(tiles, [TileId::new(2, 7, 1), TileId::new(2, 0, 1)]);
    }
}
