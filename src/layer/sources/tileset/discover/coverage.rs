//! Finds where a tileset has real data.
//!
//! A regional tileset's coarse tiles extend far beyond its data, and are padded with zeros or blanks. A coarse tile
//! with no children must be real data, unless it is all padding. So the tileset is walked from the top until such a
//! tile is found, and the tiles of that level are its coverage.

use std::sync::Arc;

use futures_util::future::try_join_all;

use super::explore::Explore;
use crate::{
    geodesy::{MERCATOR_LIMIT, Region, TileId, Tiling},
    io::LoadError,
    layer::{
        source::{HeightBounds, RasterWindow},
        sources::unread::Unread,
    },
};

/// The walk also stops at this many tiles, which outline the data well enough.
const MAX_TILES: usize = 128;
/// A complete level with this many tiles means that the tileset is global.
const WHOLE_WORLD: usize = 32;
/// If a level has more childless tiles than this, they are assumed to be data without being read.
const MAX_READ: usize = 48;
/// Bounds are often rounded just short of the Mercator map's end.
pub const NEARLY_THE_END: f64 = 85.0;
/// Tiles that fall short of the map's area by this share of it cover it all.
const AREA_ROUNDING: f64 = 1e-9;
/// A tile may lie this share of its width outside the declared bounds.
const BOUNDS_ROUNDING: f64 = 0.01;

pub struct Coverage {
    /// Regions that do not overlap.
    regions: Vec<Region>,
    /// Whether coarse tiles inside it may still be padding.
    pub may_have_filler: bool,
    /// Set if the declared bounds are wrong.
    pub disagreement: Option<String>,
}

fn whole_map(tiling: Tiling) -> Region {
    match tiling {
        Tiling::Geographic => Region::WORLD,
        Tiling::Mercator => Region {
            south: -MERCATOR_LIMIT,
            north: MERCATOR_LIMIT,
            ..Region::WORLD
        },
    }
}

fn to_the_ends(bounds: Region, map: &Region) -> Region {
    let to_the_end = |lat: f64| {
        if lat.abs() >= NEARLY_THE_END {
            map.north.max(lat.abs()).copysign(lat)
        } else {
            lat
        }
    };
    Region {
        south: to_the_end(bounds.south),
        north: to_the_end(bounds.north),
        ..bounds
    }
}

/// A tile on the walk.
struct Step {
    id: TileId,
    exists: bool,
    leads_on: bool,
}

async fn step(tiles: &impl Explore, id: TileId) -> Result<Option<Step>, LoadError> {
    let (Some(exists), Some(leads_on)) = (tiles.has(id).await?, tiles.has_below(id).await?) else {
        return Ok(None);
    };
    Ok(Some(Step {
        id,
        exists,
        leads_on,
    }))
}

async fn any_is_data(tiles: &impl Explore, dead_ends: &[TileId]) -> bool {
    if dead_ends.len() > MAX_READ {
        return true;
    }
    for &id in dead_ends {
        // A tile that cannot be read is reported when it is needed, and only then.
        if tiles.is_filler(id).await != Ok(true) {
            return true;
        }
    }
    false
}

/// The tiles that outline the data, down to `last_level` at most. `None` if the coverage cannot be determined.
async fn walk(tiles: &impl Explore, last_level: u8) -> Result<Option<Vec<TileId>>, LoadError> {
    let tiling = tiles.tileset().tiling();
    let mut candidates: Vec<_> = tiling.roots().collect();
    for level in 0.. {
        let steps: Option<Vec<_>> = try_join_all(candidates.iter().map(|id| step(tiles, *id)))
            .await?
            .into_iter()
            .collect();
        let Some(mut steps) = steps else {
            return Ok(Some(candidates).filter(|_| level > 0));
        };
        steps.retain(|step| step.exists || step.leads_on);
        let leading: Vec<_> = steps
            .iter()
            .filter(|step| step.leads_on)
            .map(|step| step.id)
            .collect();
        let dead_ends: Vec<_> = steps
            .iter()
            .filter(|step| !step.leads_on)
            .map(|step| step.id)
            .collect();

        let is_complete =
            steps.len() as u64 == u64::from(tiling.columns(level)) * u64::from(tiling.rows(level));
        let is_world = is_complete && steps.len() >= WHOLE_WORLD && dead_ends.is_empty();
        // A mesh tileset must have both roots, so a childless root proves nothing.
        let has_data = leading.is_empty() || level > 0 && any_is_data(tiles, &dead_ends).await;
        if is_world || has_data {
            return Ok(Some(steps.into_iter().map(|step| step.id).collect()));
        }
        if leading.len() > MAX_TILES || level >= last_level {
            return Ok(Some(leading));
        }
        candidates = leading.into_iter().flat_map(TileId::children).collect();
    }
    Ok(None)
}

impl Coverage {
    pub async fn survey(tiles: &impl Explore, last_level: u8) -> Result<Self, LoadError> {
        let tileset = tiles.tileset();
        let tiling = tileset.tiling();
        let map = whole_map(tiling);
        let outline = walk(tiles, last_level).await?;
        let is_surveyed = outline.is_some();
        let regions: Vec<_> = match outline {
            Some(ids) => ids.into_iter().map(|id| tiling.region(id)).collect(),
            None => vec![map],
        };
        let area: f64 = regions.iter().map(Region::area).sum();
        let is_world = area > map.area() * (1.0 - AREA_ROUNDING);
        let mut data_coverage = Self {
            regions: if is_world { vec![map] } else { regions },
            may_have_filler: !(tileset.is_dense || is_surveyed && is_world),
            disagreement: None,
        };
        let Some(bounds) = tileset.bounds.map(|bounds| to_the_ends(bounds, &map)) else {
            return Ok(data_coverage);
        };
        if is_surveyed && let Some(disagreement) = data_coverage.objection_to(&bounds, is_world) {
            data_coverage.disagreement = Some(disagreement.into());
        } else {
            let within = |region: &Region| region.parts_in(&bounds);
            data_coverage.regions = data_coverage.regions.iter().flat_map(within).collect();
        }
        Ok(data_coverage)
    }

    fn objection_to(&self, bounds: &Region, is_world: bool) -> Option<&'static str> {
        let is_near = |region: &Region| {
            region
                .grown(region.width() * BOUNDS_ROUNDING)
                .overlaps(bounds)
        };
        let is_outside = if is_world {
            bounds.is_regional()
        } else {
            !self.regions.iter().all(is_near)
        };
        if is_outside {
            Some("it has tiles outside its declared bounds")
        } else if !bounds.is_regional() && self.extent().is_regional() {
            Some("its declared bounds are the world, but its tiles are of one region")
        } else {
            None
        }
    }

    /// A placeholder for the deeper tiles, whose heights are unknown.
    pub fn unread(self: &Arc<Self>) -> impl RasterWindow + use<> {
        let data_coverage = self.clone();
        Unread(move |region: &Region| {
            if data_coverage.overlaps(region) {
                HeightBounds::ANYTHING
            } else {
                HeightBounds::NOTHING
            }
        })
    }

    /// The bounding region.
    pub fn extent(&self) -> Region {
        self.regions
            .iter()
            .copied()
            .reduce(|all, region| all.union(&region))
            .unwrap_or(Region::WORLD)
    }

    /// The region to fly to: all the coverage if it is compact, or else the part round its first tile.
    pub fn highlight(&self) -> Option<Region> {
        const NEAR: f64 = 16.0;
        let extent = self.extent();
        let first = self.regions.first()?;
        let is_scattered =
            self.regions.iter().map(Region::area).sum::<f64>() * NEAR * NEAR < extent.area();
        let surroundings = first.grown(first.width().max(first.height()) * NEAR);
        let near = self
            .regions
            .iter()
            .filter(|region| !is_scattered || surroundings.overlaps(region));
        near.copied()
            .reduce(|all, region| all.union(&region))
            .filter(Region::is_regional)
    }

    /// The parts of a region that are in it.
    pub fn parts_of<'a>(&'a self, region: &'a Region) -> impl Iterator<Item = Region> + 'a {
        self.regions.iter().flat_map(|own| region.parts_in(own))
    }

    pub fn overlaps(&self, region: &Region) -> bool {
        self.parts_of(region).next().is_some()
    }

    pub fn encloses(&self, region: &Region) -> bool {
        self.parts_of(region).map(|part| part.area()).sum::<f64>() >= region.area() * (1.0 - 1e-6)
    }
}
