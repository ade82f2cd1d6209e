//! An opened tileset: gives the decoded tile at an address, wherever it is stored.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use super::{mbtiles, pmtiles, presets::Preset};
use crate::{
    format::{Decoded, manifest::Manifest},
    geodesy::{MAX_LEVEL, Region, TileId, Tiling},
    io::{Client, Fault, Fetched, Location, http::Options, ion},
};

pub(super) enum Store {
    /// Files named by the manifest's template.
    Files,
    PmTiles(Box<pmtiles::Archive>),
    MbTiles(mbtiles::Archive),
}

/// Reads locations, with ion's token where that applies.
#[derive(Clone)]
pub(super) struct Access {
    pub client: Arc<Client>,
    pub ion: Option<Arc<ion::Asset>>,
    pub preset: Option<Preset>,
}

/// A tile fetched on opening, which shows what kind of tileset this is.
#[derive(Clone)]
pub struct Sample {
    pub id: TileId,
    pub bytes: Vec<u8>,
}

pub struct Tileset {
    pub manifest: Manifest,
    pub location: Location,
    pub sample: Option<Sample>,
    /// The layer that has the tiles which this one lacks.
    pub parent: Option<Box<Tileset>>,
    /// The file that the template is relative to.
    base: Location,
    store: Store,
    access: Access,
    asked: AtomicUsize,
    found: AtomicUsize,
    forbidden: AtomicUsize,
}

impl Access {
    pub async fn read<T>(
        &self,
        location: &Location,
        options: Options,
        decode: impl Fn(&[u8], Location) -> Decoded<T>,
    ) -> Result<Fetched<T>, Fault> {
        let access = crate::io::Access {
            client: self.client.clone(),
            ion: self.ion.clone(),
            lifetime: self.preset.map(|preset| preset.lifetime),
        };
        let download = match access.read(location, options).await? {
            Fetched::Found(download) => download,
            Fetched::Absent => return Ok(Fetched::Absent),
            Fetched::Forbidden => return Ok(Fetched::Forbidden),
        };
        let outcome = decode(&download.bytes, download.location.clone());
        let verdict = outcome.as_ref().map(drop).map_err(Clone::clone);
        download.decode(move |_| verdict.clone()).await?;
        outcome
            .map(Fetched::Found)
            .map_err(|cause| Fault::bad_file(location, cause))
    }
}

impl Tileset {
    pub(super) fn new(
        access: &Access,
        location: Location,
        manifest: Manifest,
        store: Store,
    ) -> Self {
        let [asked, found, forbidden] = Default::default();
        let (base, access) = (location.clone(), access.clone());
        Self {
            manifest,
            location,
            sample: None,
            parent: None,
            base,
            store,
            access,
            asked,
            found,
            forbidden,
        }
    }

    pub(super) fn relative_to(self, base: Location) -> Self {
        Self { base, ..self }
    }

    pub fn tiling(&self) -> Tiling {
        self.manifest.tiling.unwrap_or(Tiling::Mercator)
    }

    pub fn max_level(&self) -> u8 {
        let listed = self
            .manifest
            .available
            .as_ref()
            .filter(|_| self.manifest.metadata_interval.is_none());
        listed
            .and_then(|listed| listed.deepest())
            .or(self.manifest.max_level)
            .unwrap_or(MAX_LEVEL)
    }

    /// Where it has data. Tilers often declare the world for a regional set, but its list of tiles gives it away.
    pub fn coverage(&self) -> Region {
        let declared = self.manifest.bounds.unwrap_or(Region::WORLD);
        let listed = self.manifest.available.as_ref().and_then(|listed| {
            let deepest = listed.deepest()?;
            let envelope = |level: u8| {
                listed.envelope(self.tiling(), level.clamp(listed.shallowest()?, deepest))
            };
            envelope(3)
                .filter(Region::is_regional)
                .and_then(|_| envelope(10))
        });
        listed
            .filter(|listed| declared.width() > listed.width() || !declared.overlaps(listed))
            .unwrap_or(declared)
    }

    pub fn allows_preloading(&self) -> bool {
        self.access
            .preset
            .is_none_or(|preset| preset.allows_preloading)
    }

    /// How many tiles have been asked for and answered, whether or not they existed.
    pub fn asked(&self) -> usize {
        self.asked.load(Relaxed) + self.parent.as_ref().map_or(0, |parent| parent.asked())
    }

    /// A message if the server has answered 403 and never with a tile.
    pub fn refusal(&self) -> Option<String> {
        (self.found.load(Relaxed) == 0 && self.forbidden.load(Relaxed) > 0).then(|| {
            format!(
                "{} refuses every tile (403 Forbidden); check the address and any key",
                self.location
            )
        })
    }

    /// A message if tiles were asked for and none existed.
    pub fn emptiness(&self) -> Option<String> {
        (self.found.load(Relaxed) == 0 && self.asked.load(Relaxed) > 0 && self.parent.is_none())
            .then(|| {
                format!(
                    "{} has no tiles for this view; check the address, or fly to its region",
                    self.location
                )
            })
    }

    /// `None` if there is no such tile.
    pub async fn tile<T>(
        &self,
        id: TileId,
        decode: impl Fn(&[u8]) -> Decoded<T>,
    ) -> Result<Option<T>, Fault> {
        let tile = match &self.sample {
            Some(sample)
                if sample.id == id
                    && let Ok(tile) = decode(&sample.bytes) =>
            {
                Some(tile)
            }
            _ => self.fetch(id, decode).await?,
        };
        self.asked.fetch_add(1, Relaxed);
        self.found.fetch_add(usize::from(tile.is_some()), Relaxed);
        Ok(tile)
    }

    pub(super) async fn fetch<T>(
        &self,
        id: TileId,
        decode: impl Fn(&[u8]) -> Decoded<T>,
    ) -> Result<Option<T>, Fault> {
        let bad = |cause: &dyn std::fmt::Display| {
            Fault::bad_file(format!("tile {id} of {}", self.location), cause)
        };
        match &self.store {
            Store::PmTiles(archive) => archive.tile(id, decode).await,
            Store::MbTiles(archive) => {
                let bytes = archive
                    .tile(id)
                    .map_err(|cause| bad(&cause))?
                    .filter(|bytes| !bytes.is_empty());
                bytes
                    .map(|bytes| decode(&bytes).map_err(|cause| bad(&cause)))
                    .transpose()
            }
            Store::Files => {
                let Some(location) = self.address(id)? else {
                    return Ok(None);
                };
                let options = Options {
                    accept: self.accept(),
                    ..Options::default()
                };
                match self
                    .access
                    .read(&location, options, |bytes, _| decode(bytes))
                    .await?
                {
                    Fetched::Found(tile) => return Ok(Some(tile)),
                    Fetched::Absent => {}
                    Fetched::Forbidden => _ = self.forbidden.fetch_add(1, Relaxed),
                }
                Ok(None)
            }
        }
    }

    /// Where a tile is, unless it is in an archive.
    pub fn address(&self, id: TileId) -> Result<Option<Location>, Fault> {
        let Manifest {
            template: Some(template),
            level_names,
            extensions,
            ..
        } = &self.manifest
        else {
            return Ok(None);
        };
        let level = match level_names.get(&id.level) {
            Some(name) => name.clone(),
            None if level_names.is_empty() => id.level.to_string(),
            None => return Ok(None),
        };
        let mut location = self.base.resolve(&template.expand(id, &level))?;
        if let (Location::Remote(url), Some(_), false) =
            (&mut location, &self.access.ion, extensions.is_empty())
        {
            url.query_pairs_mut()
                .append_pair("extensions", &extensions.join("-"));
        }
        Ok(Some(location))
    }

    fn accept(&self) -> Option<String> {
        let extensions = match self.manifest.extensions.join("-") {
            names if names.is_empty() || self.access.ion.is_some() => String::new(),
            names => format!(";extensions={names}"),
        };
        self.manifest.mesh.map(|_| {
            format!("application/vnd.quantized-mesh{extensions},application/octet-stream;q=0.9")
        })
    }
}
