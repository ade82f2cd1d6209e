//! Tests the hints of a tileset that has no index, by asking for a few tiles: the hint first, then its neighbours.

use futures_util::future::{join, join_all};

use super::numbering::Numbering;
use crate::{
    format::{Decoded, mesh::MeshFormat, raster, vector_tile},
    geodesy::{MAX_LEVEL, Region, TileId, Tiling, wrap_longitude},
    io::{ESSENTIAL_ATTEMPTS, LoadError, with_retries},
    layer::sources::tileset::tiles::{SampleTile, Tileset},
};

/// The attempts for a probe whose failure only leaves the hint unchanged.
const SIDE_ATTEMPTS: u32 = 3;
/// Tilers may add one tile round their data, so bounds are tested this many beyond.
const TILES_BEYOND: i32 = 2;

/// Keeps the bytes of anything that is a tile.
pub(crate) fn any_tile(bytes: &[u8]) -> Decoded<Vec<u8>> {
    if vector_tile::is_tile(bytes) {
        return Ok(bytes.to_vec());
    }
    let as_image = raster::decode(bytes).map(drop);
    as_image.or_else(|cause| MeshFormat::recognise(bytes).map(drop).map_err(|_| cause))?;
    Ok(bytes.to_vec())
}

/// Only geographic tiling has a second root. Some Mercator servers answer with the first again, or with a blank.
fn is_second_root(east: &[u8], west: &[u8]) -> bool {
    let is_plain =
        |image: image::RgbaImage| image.pixels().all(|pixel| pixel == image.get_pixel(0, 0));
    east != west && east.len() > west.len() / 8 && !raster::decode(east).is_ok_and(is_plain)
}

fn middle_tile(tiling: Tiling, level: u8, bounds: &Region) -> TileId {
    let middle = bounds.centre();
    tiling.tile_at(level, wrap_longitude(middle.lon), middle.lat)
}

impl Tileset {
    async fn probe(
        &self,
        numbering: Numbering,
        id: TileId,
        attempts: u32,
    ) -> Result<Option<SampleTile>, LoadError> {
        let fetch = || async move {
            let download = if numbering == self.numbering {
                self.download(id).await?
            } else {
                let Some(address) = numbering.address(id) else {
                    return Ok(None);
                };
                self.store.read(address).await?.found()
            };
            let Some(download) = download else {
                return Ok(None);
            };
            Ok(Some(SampleTile {
                id,
                bytes: download.decode(any_tile).await?,
            }))
        };
        with_retries(attempts, fetch).await
    }

    async fn try_tile(&self, numbering: Numbering, id: TileId) -> Option<SampleTile> {
        self.probe(numbering, id, SIDE_ATTEMPTS)
            .await
            .ok()
            .flatten()
    }

    /// `numberings` are those that the user's options leave open, the hinted one first.
    pub(crate) async fn test_hints(&mut self, numberings: &[Numbering]) -> Result<(), LoadError> {
        let hinted = middle_tile(
            self.tiling(),
            self.first_level(),
            &self.bounds.unwrap_or(Region::WORLD),
        );
        let sample = self
            .probe(self.numbering, hinted, ESSENTIAL_ATTEMPTS)
            .await?;
        self.samples.extend(sample);
        if self.manifest.tiling.is_none() && self.first_level() == 0 {
            self.look_for_second_root().await;
        }
        let Some(bounds) = self.bounds.filter(|_| !self.is_dense) else {
            self.test_depth(&Region::WORLD).await;
            return Ok(());
        };
        if self.samples.is_empty() {
            self.try_other_levels(&bounds).await;
        }
        if self.samples.is_empty() {
            self.try_other_numberings(numberings, bounds).await;
        }
        if self.samples.is_empty() && bounds.is_regional() {
            self.disagreements
                .push("there is no tile in the middle of its declared bounds, at any zoom".into());
            self.bounds = None;
        } else if let Some(bounds) = self.bounds {
            self.test_depth(&bounds).await;
            self.test_bounds(&bounds).await;
        }
        Ok(())
    }

    async fn look_for_second_root(&mut self) {
        let geographic = Numbering {
            tiling: Tiling::Geographic,
            ..self.numbering
        };
        let Some(east) = self.try_tile(geographic, TileId::new(0, 1, 0)).await else {
            return;
        };
        if self
            .samples
            .first()
            .is_none_or(|west| west.id != east.id && is_second_root(&east.bytes, &west.bytes))
        {
            self.numbering = geographic;
            self.samples.push(east);
        }
    }

    async fn try_other_levels(&mut self, bounds: &Region) {
        let tiles = (0..=MAX_LEVEL).map(|level| middle_tile(self.tiling(), level, bounds));
        let found: Vec<_> = join_all(tiles.map(|id| self.try_tile(self.numbering, id)))
            .await
            .into_iter()
            .flatten()
            .collect();
        let (Some(first), Some(last)) = (found.first(), found.last()) else {
            return;
        };
        let first = first.id.level;
        let last = last.id.level;
        if self.manifest.min_zoom.is_some() {
            self.disagreements.push(format!(
                "its tiles start at zoom {first}, not at the declared one"
            ));
        }
        self.levels = (first..=last.max(self.last_level())).collect();
        self.samples.extend(found.into_iter().last());
    }

    async fn try_other_numberings(&mut self, numberings: &[Numbering], declared: Region) {
        let Some(zoom) = self
            .first_level()
            .checked_add_signed(self.numbering.zoom_offset)
        else {
            return;
        };
        let mut guesses = Vec::new();
        for bounds in [Some(declared), self.manifest.swapped_bounds]
            .into_iter()
            .flatten()
        {
            for &numbering in numberings {
                let id = numbering
                    .level(zoom)
                    .map(|level| middle_tile(numbering.tiling, level, &bounds));
                guesses.extend(id.map(|id| (numbering, id, bounds)));
            }
        }
        let samples = join_all(
            guesses
                .iter()
                .map(|(numbering, id, _)| self.try_tile(*numbering, *id)),
        )
        .await;
        let mut outcomes = guesses.into_iter().zip(samples);
        let Some(((numbering, _, bounds), sample)) = outcomes.find(|(_, sample)| sample.is_some())
        else {
            return;
        };
        let zooms = self
            .levels
            .iter()
            .filter_map(|level| level.checked_add_signed(self.numbering.zoom_offset));
        self.levels = zooms.filter_map(|zoom| numbering.level(zoom)).collect();
        self.renumber(numbering);
        self.bounds = Some(bounds);
        self.samples.extend(sample);
    }

    /// Adopts the numbering that the tiles show, with a warning if the manifest or the default differed.
    pub(crate) fn renumber(&mut self, numbering: Numbering) {
        let hinted = std::mem::replace(&mut self.numbering, numbering);
        let is_turned =
            hinted.rows != numbering.rows && numbering.zoom_offset == hinted.zoom_offset;
        let is_moved = self
            .manifest
            .tiling
            .is_some_and(|declared| declared != numbering.tiling);
        if is_turned && self.manifest.rows_from_south.is_some() || is_moved {
            let remedy = "to read it otherwise, add #rows=north, #rows=south, #grid=mercator or #grid=geographic";
            self.notes.push(format!(
                "its tiles match its bounds only on {numbering}, so it is read that way; {remedy}"
            ));
        }
    }

    /// Tests the declared depth. A server that answers at the deepest possible level generates its tiles, and proves
    /// nothing.
    async fn test_depth(&mut self, bounds: &Region) {
        let beyond = self.last_level() + 1;
        if self.is_dense || beyond >= MAX_LEVEL {
            return;
        }
        let at = |level| self.try_tile(self.numbering, middle_tile(self.tiling(), level, bounds));
        if at(beyond).await.is_some() && at(MAX_LEVEL).await.is_none() {
            self.disagreements
                .push("it has tiles beyond its declared maxzoom".into());
            self.levels.extend(beyond..=MAX_LEVEL);
            self.is_depth_known = false;
        }
    }

    /// Tests the declared bounds. A server that answers on the far side of the world proves nothing.
    async fn test_bounds(&mut self, bounds: &Region) {
        let Some(level) = self
            .manifest
            .max_zoom
            .and_then(|zoom| self.numbering.level(zoom))
        else {
            return;
        };
        let tiling = self.tiling();
        let middle = bounds.centre();
        let beyond = |lon: f64, lat: f64, east: i32, south: i32| {
            let edge = tiling.tile_at(level, wrap_longitude(lon), lat);
            tiling.neighbour(edge, east * TILES_BEYOND, south * TILES_BEYOND)
        };
        let sides = [
            beyond(bounds.west, middle.lat, -1, 0),
            beyond(bounds.east, middle.lat, 1, 0),
            beyond(middle.lon, bounds.north, 0, -1),
            beyond(middle.lon, bounds.south, 0, 1),
        ];
        let outside: Vec<_> = sides
            .into_iter()
            .flatten()
            .filter(|id| !tiling.region(*id).overlaps(bounds))
            .collect();
        if outside.is_empty() {
            return;
        }
        let antipode = tiling.tile_at(level, wrap_longitude(middle.lon + 180.0), -middle.lat);
        let near = join_all(
            outside
                .into_iter()
                .map(|id| self.try_tile(self.numbering, id)),
        );
        let (near, far) = join(near, self.try_tile(self.numbering, antipode)).await;
        if near.iter().any(Option::is_some) && far.is_none() {
            self.disagreements
                .push("it has tiles outside its declared bounds".into());
            self.bounds = None;
        }
    }
}
