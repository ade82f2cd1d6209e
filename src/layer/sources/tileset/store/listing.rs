//! An index in memory: the addresses found in a folder or an archive, or given in a list.

use std::collections::BTreeMap;

use futures_util::future::BoxFuture;

use super::access::Index;
use crate::{
    format::manifest::{
        availability::{Availability, TileRange},
        template::Address,
    },
    geodesy::{MAX_LEVEL, TileId},
    io::LoadError,
    layer::sources::tileset::discover::numbering::{AddressBlock, Numbering},
};

#[derive(Default)]
struct ZoomListing {
    /// In order of their first column.
    blocks: Vec<AddressBlock>,
    /// The most by which a block's last column exceeds its first.
    widest: u32,
}

#[derive(Default)]
pub struct Listing(BTreeMap<u8, ZoomListing>);

/// A listing with its numbering, so that it can be queried by tile.
pub struct PlacedListing {
    pub listing: Listing,
    pub numbering: Numbering,
}

impl Listing {
    /// Adds an address. It is fastest and smallest when addresses come in order.
    pub fn add(&mut self, address: Address) {
        let blocks = &mut self.0.entry(address.zoom).or_default().blocks;
        match blocks.last_mut() {
            Some(run)
                if run.first_column == address.column
                    && run.last_row.checked_add(1) == Some(address.row) =>
            {
                run.last_row = address.row;
            }
            _ => blocks.push(AddressBlock::of(address)),
        }
    }

    /// Call when all has been added.
    pub fn finished(mut self) -> Self {
        self.0
            .retain(|zoom, listed| *zoom <= MAX_LEVEL + 1 && !listed.blocks.is_empty());
        for zoom in self.0.values_mut() {
            zoom.blocks.sort_by_key(|block| block.first_column);
            zoom.widest = zoom
                .blocks
                .iter()
                .map(|block| block.last_column - block.first_column)
                .max()
                .unwrap_or(0);
        }
        self
    }

    /// From an `available` list whose first entry is for `first_zoom`.
    pub fn available(available: &Availability, first_zoom: u8) -> Self {
        let block = |range: &TileRange| {
            let on_map = |number: i64| number.clamp(0, u32::MAX.into()) as u32;
            let is_sound =
                range.end_x >= range.start_x.max(0) && range.end_y >= range.start_y.max(0);
            is_sound.then(|| AddressBlock {
                first_column: on_map(range.start_x),
                last_column: on_map(range.end_x),
                first_row: on_map(range.start_y),
                last_row: on_map(range.end_y),
            })
        };
        let zoom = |ranges: &Vec<TileRange>| ZoomListing {
            blocks: ranges.iter().filter_map(block).collect(),
            widest: 0,
        };
        Self(
            (first_zoom..=MAX_LEVEL)
                .zip(available.0.iter().map(zoom))
                .collect(),
        )
        .finished()
    }

    pub fn zooms(&self) -> impl DoubleEndedIterator<Item = u8> {
        self.0.keys().copied()
    }

    /// The deepest zoom, and a block round all its tiles.
    pub fn deepest(&self) -> Option<(u8, AddressBlock)> {
        let (zoom, listed) = self.0.last_key_value()?;
        Some((
            *zoom,
            listed.blocks.iter().copied().reduce(AddressBlock::union)?,
        ))
    }

    /// A tile in the middle of the deepest zoom.
    pub fn middle(&self) -> Option<Address> {
        let (zoom, listed) = self.0.last_key_value()?;
        let block = listed.blocks.get(listed.blocks.len() / 2)?;
        Some(Address {
            zoom: *zoom,
            column: block.first_column,
            row: block.first_row.midpoint(block.last_row),
        })
    }

    fn meets(&self, zoom: u8, block: AddressBlock) -> bool {
        let Some(ZoomListing { blocks, widest }) = self.0.get(&zoom) else {
            return false;
        };
        let start = blocks.partition_point(|listed| {
            listed.first_column < block.first_column.saturating_sub(*widest)
        });
        let mut near = blocks[start..]
            .iter()
            .take_while(|listed| listed.first_column <= block.last_column);
        near.any(|listed| listed.meets(block))
    }

    pub fn bytes(&self) -> usize {
        self.0
            .values()
            .map(|zoom| size_of_val(&zoom.blocks[..]))
            .sum()
    }
}

impl PlacedListing {
    /// See [`Index::holds`].
    pub fn lists(&self, level: u8, under: TileId) -> bool {
        self.numbering
            .block(level, under)
            .is_some_and(|(zoom, block)| self.listing.meets(zoom, block))
    }

    pub fn levels(&self) -> Vec<u8> {
        self.listing
            .zooms()
            .filter_map(|zoom| self.numbering.level(zoom))
            .collect()
    }

    pub fn lists_below(&self, id: TileId) -> bool {
        self.levels()
            .into_iter()
            .any(|level| level > id.level && self.lists(level, id))
    }
}

impl Index for PlacedListing {
    fn holds(&self, level: u8, under: TileId) -> BoxFuture<'_, Result<bool, LoadError>> {
        Box::pin(std::future::ready(Ok(self.lists(level, under))))
    }
}
