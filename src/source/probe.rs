//! Learns what a manifest leaves out, by fetching a tile or two.

use super::tileset::{Sample, Tileset};
use crate::{
    format::{mesh::MeshFormat, raster},
    geodesy::{Region, TileId, Tiling},
    io::{Fault, with_retries},
};

const SAMPLE_ATTEMPTS: u32 = 8;

/// Only geographic tiling has a second root. Some Mercator servers answer with the first again, or with a blank.
fn is_second_root(east: &[u8], west: &[u8]) -> bool {
    let is_blank = raster::decode(east).is_ok_and(|picture| {
        picture
            .pixels()
            .all(|pixel| pixel == picture.get_pixel(0, 0))
    });
    east != west && east.len() > west.len() / 8 && !is_blank
}

impl Tileset {
    async fn probe(&self, id: TileId, attempts: u32) -> Result<Option<Sample>, Fault> {
        let keep = |bytes: &[u8]| {
            raster::decode(bytes)
                .map(drop)
                .or_else(|cause| MeshFormat::recognise(bytes).map(drop).map_err(|_| cause))?;
            Ok(Sample {
                id,
                bytes: bytes.to_vec(),
            })
        };
        with_retries(attempts, || self.fetch(id, keep)).await
    }

    pub(super) async fn learn_from_tiles(&mut self, likely: Option<TileId>) -> Result<(), Fault> {
        let (level, bounds) = (
            self.manifest.min_level,
            self.manifest.bounds.unwrap_or(Region::WORLD),
        );
        let middle = |tiling: Tiling, bounds: Region| {
            tiling
                .locate(
                    level,
                    crate::geodesy::wrap_longitude(bounds.centre().lon),
                    bounds.centre().lat,
                )
                .0
        };
        self.sample = self
            .probe(
                likely.unwrap_or(middle(self.tiling(), bounds)),
                SAMPLE_ATTEMPTS,
            )
            .await?;
        let swapped = Region::from_bounds([bounds.south, bounds.west, bounds.north, bounds.east]);
        if let Some(swapped) =
            swapped.filter(|_| self.sample.is_none() && !self.manifest.level_names.is_empty())
        {
            self.sample = self
                .probe(middle(self.tiling(), swapped), SAMPLE_ATTEMPTS)
                .await?;
            self.manifest.bounds = Some(if self.sample.is_some() {
                swapped
            } else {
                bounds
            });
        }
        if self.manifest.tiling.is_none()
            && level == 0
            && let Ok(Some(east)) = self.probe(TileId::new(0, 1, 0), 3).await
            && self
                .sample
                .as_ref()
                .is_none_or(|west| is_second_root(&east.bytes, &west.bytes))
        {
            (self.manifest.tiling, self.sample) =
                (Some(Tiling::Geographic), self.sample.take().or(Some(east)));
        }
        if let Some(Ok((format, _))) = self
            .sample
            .as_ref()
            .map(|sample| MeshFormat::recognise(&sample.bytes))
        {
            self.manifest.mesh = Some(format);
            self.manifest.tiling.get_or_insert(Tiling::Geographic);
        }
        Ok(())
    }
}
