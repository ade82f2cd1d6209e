//! Maps a store's tile addresses to tiles on the Earth.

use std::fmt;

use crate::{
    format::manifest::template::Address,
    geodesy::{MAX_LEVEL, Region, TileId, Tiling},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(
    clippy::enum_variant_names,
    reason = "`Rows::North` would not say whether from or towards"
)]
pub enum Rows {
    FromNorth,
    FromSouth,
    /// From the top of a square whose southern half is the world, as `gdal2tiles -p geodetic --xyz` counts them.
    FromNorthOfSquare,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Numbering {
    pub tiling: Tiling,
    pub rows: Rows,
    /// The stored zoom minus the level. It is 1 for the geographic grid with one root.
    pub zoom_offset: i8,
}

/// An inclusive block of addresses at one zoom.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AddressBlock {
    pub first_column: u32,
    pub last_column: u32,
    pub first_row: u32,
    pub last_row: u32,
}

impl AddressBlock {
    pub fn of(Address { column, row, .. }: Address) -> Self {
        Self {
            first_column: column,
            last_column: column,
            first_row: row,
            last_row: row,
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            first_column: self.first_column.min(other.first_column),
            last_column: self.last_column.max(other.last_column),
            first_row: self.first_row.min(other.first_row),
            last_row: self.last_row.max(other.last_row),
        }
    }

    pub fn meets(self, other: Self) -> bool {
        let across =
            self.first_column <= other.last_column && other.first_column <= self.last_column;
        across && self.first_row <= other.last_row && other.first_row <= self.last_row
    }
}

impl Rows {
    pub fn from_south(holds: bool) -> Self {
        if holds {
            Self::FromSouth
        } else {
            Self::FromNorth
        }
    }
}

impl Numbering {
    /// `None` if the store has no zoom for that level.
    pub fn address(self, id: TileId) -> Option<Address> {
        let row = match self.rows {
            Rows::FromNorth => id.y,
            Rows::FromSouth => id.flipped().y,
            Rows::FromNorthOfSquare => id.y + self.tiling.rows(id.level),
        };
        Some(Address {
            zoom: id.level.checked_add_signed(self.zoom_offset)?,
            column: id.x,
            row,
        })
    }

    pub fn level(self, zoom: u8) -> Option<u8> {
        zoom.checked_add_signed(-self.zoom_offset)
            .filter(|level| *level <= MAX_LEVEL)
    }

    /// `None` if the address is off the map.
    pub fn tile(self, address: Address) -> Option<TileId> {
        let level = self.level(address.zoom)?;
        let rows = self.tiling.rows(level);
        let y = match self.rows {
            Rows::FromNorth => address.row,
            Rows::FromSouth => (rows - 1).checked_sub(address.row)?,
            Rows::FromNorthOfSquare => address.row.checked_sub(rows)?,
        };
        (address.column < self.tiling.columns(level) && y < rows).then_some(TileId::new(
            level,
            address.column,
            y,
        ))
    }

    /// The zoom and the addresses of the tiles of `level` that lie in `under`.
    pub fn block(self, level: u8, under: TileId) -> Option<(u8, AddressBlock)> {
        let depth = level - under.level;
        let first = self.address(TileId::new(level, under.x << depth, under.y << depth))?;
        let last = self.address(TileId::new(
            level,
            ((under.x + 1) << depth) - 1,
            ((under.y + 1) << depth) - 1,
        ))?;
        Some((
            first.zoom,
            AddressBlock::of(first).union(AddressBlock::of(last)),
        ))
    }

    /// The two opposite corner tiles of a block; `None` if it runs off the map.
    pub fn corners(self, zoom: u8, block: AddressBlock) -> Option<[TileId; 2]> {
        let first = self.tile(Address {
            zoom,
            column: block.first_column,
            row: block.first_row,
        })?;
        let last = self.tile(Address {
            zoom,
            column: block.last_column,
            row: block.last_row,
        })?;
        Some([first, last])
    }

    pub fn region(self, zoom: u8, block: AddressBlock) -> Option<Region> {
        let [first, last] = self.corners(zoom, block)?.map(|id| self.tiling.region(id));
        Some(Region {
            west: first.west,
            east: last.east,
            south: first.south.min(last.south),
            north: first.north.max(last.north),
        })
    }

    /// This numbering, then the others that tilers use, most likely first.
    pub fn and_alternatives(self) -> Vec<Self> {
        let other_tiling = if self.tiling == Tiling::Mercator {
            Tiling::Geographic
        } else {
            Tiling::Mercator
        };
        let other_rows = Rows::from_south(self.rows != Rows::FromSouth);
        let mut all = vec![self];
        for tiling in [self.tiling, other_tiling] {
            let other_offset = if tiling == Tiling::Geographic { 1 } else { -1 };
            for zoom_offset in [0, other_offset] {
                all.extend([self.rows, other_rows].map(|rows| Self {
                    tiling,
                    rows,
                    zoom_offset,
                }));
            }
        }
        all.push(Self {
            tiling: Tiling::Geographic,
            rows: Rows::FromNorthOfSquare,
            zoom_offset: 1,
        });
        let mut distinct = Vec::new();
        for numbering in all {
            if !distinct.contains(&numbering) {
                distinct.push(numbering);
            }
        }
        distinct
    }
}

impl fmt::Display for Numbering {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let grid = match (self.tiling, self.zoom_offset) {
            (Tiling::Mercator, _) => "the Web Mercator grid",
            (Tiling::Geographic, 0) => "the geographic grid",
            (Tiling::Geographic, _) => "the geographic grid with one root",
        };
        let pole = if self.rows == Rows::FromSouth {
            "south"
        } else {
            "north"
        };
        write!(out, "{grid}, with rows from the {pole}")
    }
}
