//! Samples the ground at many scattered positions, as finely as a bounded number of loads allows.

use std::collections::{BTreeMap, HashSet};

use futures_util::{StreamExt, stream};
use glam::DVec2;

use crate::{
    geodesy::{Ellipsoid, TileId, Tiling, wrap_longitude},
    io::{LoadError, compute},
    layer::{Filter, SampleGrid, Stack, source::SampleRequest},
};

const MAX_TILES: usize = 128;
const TILES_AT_ONCE: usize = 8;
const SAMPLES_PER_TILE: f64 = 256.0;
/// The deepest tile level that is read. Its samples are 2 m apart.
const DEEPEST: u8 = 15;

#[derive(Clone, Copy, Default)]
pub struct GroundHeight {
    /// Metres above the ellipsoid.
    pub height: f32,
    /// Metres between the source's samples.
    pub spacing: f32,
    /// Whether a layer failed here, so that the height is from a layer beneath.
    pub has_failed: bool,
}

fn tile_of(level: u8, place: DVec2) -> TileId {
    Tiling::Geographic.tile_at(level, wrap_longitude(place.x), place.y)
}

fn fits(level: u8, places: &[DVec2]) -> bool {
    let mut tiles = HashSet::new();
    places
        .iter()
        .all(|place| !tiles.insert(tile_of(level, *place)) || tiles.len() <= MAX_TILES)
}

/// Groups positions, each with its index, by the tile that contains them.
fn grouped(places: &[DVec2]) -> BTreeMap<TileId, Vec<(usize, DVec2)>> {
    let level = (0..=DEEPEST)
        .rfind(|level| fits(*level, places))
        .unwrap_or(0);
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (number, place) in places.iter().enumerate() {
        groups
            .entry(tile_of(level, *place))
            .or_default()
            .push((number, *place));
    }
    groups
}

async fn in_tile(
    stack: &Stack,
    id: TileId,
    places: Vec<(usize, DVec2)>,
) -> Result<Vec<(usize, GroundHeight)>, LoadError> {
    let region = Tiling::Geographic.region(id);
    let per_degree = SAMPLES_PER_TILE / region.height();
    let heights = stack.heights(SampleRequest::new(region, per_degree)).await;
    let spacing =
        (Ellipsoid::WGS84.radii().x / heights.per_degree().min(per_degree)).to_radians() as f32;
    let has_failed = heights.error().is_some();
    let under = move |(number, place): (usize, DVec2)| {
        let height = heights.spots(
            &SampleGrid::point(wrap_longitude(place.x), place.y),
            Filter::Linear,
        )[0]
        .height;
        (
            number,
            GroundHeight {
                height,
                spacing,
                has_failed,
            },
        )
    };
    compute(move || places.into_iter().map(under).collect()).await
}

/// The ground at each longitude and latitude.
pub async fn ground_heights(
    stack: &Stack,
    places: Vec<DVec2>,
) -> Result<Vec<GroundHeight>, LoadError> {
    let mut all = vec![GroundHeight::default(); places.len()];
    let groups = compute(move || grouped(&places)).await?;
    let loads: Vec<_> = groups
        .into_iter()
        .map(|(id, places)| in_tile(stack, id, places))
        .collect();
    let mut loads = stream::iter(loads).buffer_unordered(TILES_AT_ONCE);
    while let Some(found) = loads.next().await {
        for (number, ground) in found? {
            all[number] = ground;
        }
    }
    Ok(all)
}
