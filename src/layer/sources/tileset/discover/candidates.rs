//! The numberings that could put a listing's tiles on the Earth, and tests to choose among them.

use glam::DVec2;

use super::{
    coverage::NEARLY_THE_END,
    numbering::{AddressBlock, Numbering},
};
use crate::{
    format::manifest::template::Address, geodesy::Region,
    layer::sources::tileset::store::listing::Listing,
};

/// Bounds fit if each side is within this many tiles of the listing's.
const MAX_TILES_OFF: f64 = 2.0;

pub struct Candidates {
    /// The likeliest comes first.
    possible: Vec<Numbering>,
    /// The deepest zoom, the bounding block of its tiles, and one of those tiles.
    zoom: u8,
    block: AddressBlock,
    middle: Address,
}

/// Whether two regions have the same sides, give or take so many degrees, as far as the Mercator map goes.
fn are_alike(a: &Region, b: &Region, slack: f64) -> bool {
    let is_near = |a: f64, b: f64| (a - b).abs() <= slack;
    let south = |region: &Region| region.south.max(-NEARLY_THE_END);
    let north = |region: &Region| region.north.min(NEARLY_THE_END);
    let across = is_near(a.west, b.west) && is_near(a.east, b.east);
    let down = is_near(south(a), south(b)) && is_near(north(a), north(b));
    a.overlaps(b) && across && down
}

impl Candidates {
    /// `None` if the listing is empty.
    pub fn among(numberings: &[Numbering], listing: &Listing) -> Option<Self> {
        let (zoom, block) = listing.deepest()?;
        let middle = listing.middle()?;
        let mut possible = numberings.to_vec();
        possible.retain(|numbering| numbering.region(zoom, block).is_some());
        if possible.is_empty() {
            // Some tilers write a column past the antimeridian.
            let holds_middle = |numbering: &&Numbering| numbering.tile(middle).is_some();
            possible.extend(numberings.iter().find(holds_middle));
        }
        Some(Self {
            possible,
            zoom,
            block,
            middle,
        })
    }

    pub fn likeliest(&self) -> Option<Numbering> {
        self.possible.first().copied()
    }

    /// The first numbering that puts `block` in a region that passes the test.
    fn placing(
        &self,
        block: AddressBlock,
        passes: impl Fn(Numbering, &Region) -> bool,
    ) -> Option<Numbering> {
        self.possible.iter().copied().find(|numbering| {
            let region = numbering.region(self.zoom, block);
            region.is_some_and(|region| passes(*numbering, &region))
        })
    }

    /// The first numbering whose tiles match these bounds.
    pub fn fitting(&self, bounds: &Region) -> Option<Numbering> {
        self.placing(self.block, |numbering, region| {
            let Some([corner, _]) = numbering.corners(self.zoom, self.block) else {
                return false;
            };
            let tile_width = numbering.tiling.region(corner).width();
            are_alike(region, bounds, MAX_TILES_OFF * tile_width)
        })
    }

    pub fn overlapping(&self, bounds: &Region) -> Option<Numbering> {
        self.placing(self.block, |_, region| region.overlaps(bounds))
    }

    /// The first numbering whose middle tile contains a position.
    pub fn holding(&self, place: DVec2) -> Option<Numbering> {
        self.placing(AddressBlock::of(self.middle), |_, region| {
            region.contains(place.x, place.y)
        })
    }
}
