//! A stack's terrain as the ground that models stand on.

use futures_util::future::BoxFuture;
use glam::DVec2;

use super::layers::Stack;
use crate::{
    format::mesh::Surface,
    geodesy::{HeightRange, Region, longitude_near},
    io::{LoadError, compute},
    layer::{
        Filter, GroundSample, SampleGrid, StackedHeights,
        model_tile::Ground,
        source::{Certainty, SampleRequest},
        sources::embedded::{GEOID, sea_surface},
    },
};

/// The terrain is read with at most this many samples across a group of places, or across a region for its range.
const MAX_SAMPLES_ACROSS: f64 = 256.0;
const RANGE_SAMPLES_ACROSS: f64 = 64.0;
/// Heights under many places are interpolated in a grid with this many samples along each side.
const GRID_SIDE: usize = 129;
/// Finer terrain that has not been read may leave its range by this many sample spacings.
const UNREAD_RELIEF: f64 = 2.0;
const METRES_PER_DEGREE: f64 = 111_320.0;

impl Stack {
    async fn heights_across(
        &self,
        region: Region,
        samples: f64,
    ) -> Result<StackedHeights, LoadError> {
        let degrees = region.height().max(region.width() * region.widest_cosine());
        let heights = self
            .heights(SampleRequest::new(region, samples / degrees))
            .await;
        heights.error().cloned().map_or(Ok(heights), Err)
    }
}

/// Samples the region on a grid and interpolates, which is far quicker than sampling each of many places.
fn interpolated(heights: &StackedHeights, region: &Region, places: &[DVec2]) -> Vec<f32> {
    let side = if places.len() == 1 { 3 } else { GRID_SIDE };
    let sample_grid = SampleGrid::new(region, [side; 2], 0);
    let spots = heights.spots(&sample_grid, Filter::Linear).into_iter();
    let on_top = |(ground, (lon, lat)): (GroundSample, _)| {
        sea_surface(ground, lon, lat).unwrap_or(ground.height)
    };
    let surface = Surface::grid(
        side - 1,
        spots.zip(sample_grid.places()).map(on_top).collect(),
    );
    let under = |place: &DVec2| {
        let lon = longitude_near(place.x, region.centre().lon);
        let shares = DVec2::new(
            (lon - region.west) / region.width(),
            (region.north - place.y) / region.height(),
        );
        surface.height_at(shares.as_vec2())
    };
    places.iter().map(under).collect()
}

impl Ground for Stack {
    fn heights_under(&self, places: Vec<DVec2>) -> BoxFuture<'_, Result<Vec<f32>, LoadError>> {
        Box::pin(async move {
            let specks = places.iter().map(|place| Region::speck(place.x, place.y));
            let Some(region) = specks.reduce(|all, speck| all.union(&speck)) else {
                return Ok(Vec::new());
            };
            let heights = self.heights_across(region, MAX_SAMPLES_ACROSS).await?;
            compute(move || interpolated(&heights, &region, &places)).await
        })
    }

    fn height_range(&self, region: Region) -> BoxFuture<'_, Result<HeightRange, LoadError>> {
        Box::pin(async move {
            let heights = self.heights_across(region, RANGE_SAMPLES_ACROSS).await?;
            let range = move || {
                let range = heights.range(&region, HeightRange::EARTH, region.height());
                let unread = match heights.certainty() {
                    Certainty::Estimated => {
                        UNREAD_RELIEF * METRES_PER_DEGREE / heights.per_degree()
                    }
                    Certainty::Known | Certainty::Resampled => 0.0,
                };
                let middle = region.centre();
                let sea_level = GEOID.interpolate(middle.lon, middle.lat);
                let low = (range.low - unread as f32).max(HeightRange::EARTH.low);
                let high = (range.high + unread as f32).min(HeightRange::EARTH.high);
                // Over a seabed, a model stands on the sea.
                HeightRange::new(low.min(high), high.max(sea_level))
            };
            compute(range).await
        })
    }
}
