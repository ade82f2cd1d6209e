//! A stack's terrain as the ground that models stand on.

use futures_util::future::BoxFuture;
use glam::DVec2;

use super::layers::Stack;
use crate::{
    geodesy::{Region, longitude_near},
    io::{LoadError, compute},
    layer::{
        Filter, SampleGrid, StackedHeights, model_tile::Ground, source::SampleRequest,
        sources::embedded::sea_surface,
    },
};

/// The terrain is read with at most this many samples across a group of places.
const MAX_SAMPLES_ACROSS: f64 = 512.0;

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

impl Ground for Stack {
    fn heights_under(&self, places: Vec<DVec2>) -> BoxFuture<'_, Result<Vec<f32>, LoadError>> {
        Box::pin(async move {
            let specks = places.iter().map(|place| Region::speck(place.x, place.y));
            let Some(region) = specks.reduce(|all, speck| all.union(&speck)) else {
                return Ok(Vec::new());
            };
            let heights = self.heights_across(region, MAX_SAMPLES_ACROSS).await?;
            let under = move |place: DVec2| {
                let lon = longitude_near(place.x, region.centre().lon);
                let ground = heights.spots(&SampleGrid::point(lon, place.y), Filter::Linear)[0];
                sea_surface(ground, lon, place.y).unwrap_or(ground.height)
            };
            compute(move || places.into_iter().map(under).collect()).await
        })
    }
}
