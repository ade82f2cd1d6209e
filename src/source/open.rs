//! From what the user typed to an opened source. The kind is recognised from the content.

use std::{fs::File, io::Read, path::Path, sync::Arc};

use super::{
    folder, mbtiles, pmtiles,
    presets::{self, Preset},
    tileset::{Access, Store, Tileset},
};
use crate::{
    format::{
        Decoded, FormatError,
        archive::{
            compression::{gunzip, is_zip},
            pmtiles::MAGIC as PMTILES_MAGIC,
        },
        credit,
        manifest::{self, Manifest, template::Template},
        mesh::MeshFormat,
        raster::{self, hgt},
    },
    geodesy::{Region, TileId, Tiling},
    io::{Client, Fault, Fetched, Location, http::Options, ion, with_retries},
};

const MANIFEST_NAMES: [&str; 4] = [
    "layer.json",
    "tile.json",
    "tilejson.json",
    "tilemapresource.xml",
];
const MANIFEST_ATTEMPTS: u32 = 5;
const MOST_PARENTS: usize = 8;

pub enum Opened {
    Tiles(Box<Tileset>),
    Srtm(Cells),
}

/// SRTM cells, not yet decoded.
pub struct Cells {
    pub files: Vec<(Region, Location)>,
    access: Access,
}

enum Content {
    Manifest(Box<Manifest>, Location),
    PmTiles,
    MbTiles,
    Cell(Region),
}

impl Cells {
    pub async fn read(&self, index: usize) -> Result<hgt::Cell, Fault> {
        let location = &self.files[index].1;
        match self
            .access
            .read(location, Options::default(), |bytes, _| {
                hgt::decode(bytes, "")
            })
            .await?
        {
            Fetched::Found(cell) => Ok(cell),
            _ => Err(Fault::bad_file(location, "it is empty or gone")),
        }
    }
}

fn archive_kind(start: &[u8]) -> Option<Content> {
    let pmtiles = start.starts_with(PMTILES_MAGIC).then_some(Content::PmTiles);
    pmtiles.or(start
        .starts_with(mbtiles::MAGIC)
        .then_some(Content::MbTiles))
}

fn recognise(bytes: &[u8], location: Location) -> Decoded<Content> {
    let unusable = |cause: &str| Err(FormatError::Unsupported(cause.into()));
    if let Some(archive) = archive_kind(bytes) {
        return Ok(archive);
    }
    let (bytes, name) = (gunzip(bytes)?, location.file_name());
    match hgt::decode(&bytes, &name).map(|cell| cell.region) {
        Ok(Some(region)) => Ok(Content::Cell(region)),
        Ok(None) => {
            unusable("an SRTM cell must be named after its south-west corner, such as N47E011.hgt")
        }
        Err(cause) if is_zip(&bytes) || name.to_ascii_lowercase().contains(".hgt") => Err(cause),
        Err(_) if raster::kind(&bytes).is_some() || MeshFormat::recognise(&bytes).is_ok() => {
            unusable(
                "it is a single tile or picture. Open its tileset's folder, manifest or {z}/{x}/{y} template",
            )
        }
        Err(_) => Ok(Content::Manifest(
            Box::new(manifest::parse(&bytes)?),
            location,
        )),
    }
}

impl Access {
    async fn content(&self, location: &Location) -> Result<Fetched<Content>, Fault> {
        if let Location::Local(path) = location
            && path.is_file()
        {
            let mut start = Vec::new();
            let read = File::open(path).and_then(|file| file.take(16).read_to_end(&mut start));
            if read.map_err(|cause| Fault::bad_file(location, cause))? == 0 {
                return Err(Fault::bad_file(location, "it is empty"));
            }
            if let Some(archive) = archive_kind(&start) {
                return Ok(Fetched::Found(archive));
            }
        }
        let options = Options {
            stop_at: &[PMTILES_MAGIC, mbtiles::MAGIC],
            ..Options::default()
        };
        with_retries(MANIFEST_ATTEMPTS, || {
            self.read(location, options.clone(), recognise)
        })
        .await
    }

    /// What is at a location or, if that may be a folder, the manifest in it.
    async fn find(&self, location: &Location) -> Result<Option<Content>, Fault> {
        let name = location.file_name();
        let may_be_folder = match location {
            Location::Local(path) => path.is_dir(),
            Location::Remote(_) if name.ends_with(".pmtiles") => return Ok(Some(Content::PmTiles)),
            Location::Remote(_) => !name
                .rsplit_once('.')
                .is_some_and(|(_, ending)| ending.starts_with(char::is_alphabetic)),
        };
        let mut candidates: Vec<_> = MANIFEST_NAMES
            .iter()
            .filter(|_| may_be_folder)
            .map(|name| location.inside(name))
            .collect();
        if !may_be_folder || matches!(location, Location::Remote(_)) {
            candidates.push(location.clone());
        }
        let (mut forbidden, mut first_fault) = (false, None);
        for candidate in candidates {
            match self.content(&candidate).await {
                Ok(Fetched::Found(content)) => return Ok(Some(content)),
                Ok(Fetched::Absent) => {}
                Ok(Fetched::Forbidden) => forbidden = true,
                Err(fault) if fault.is_passing() => return Err(fault),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        let refused = || {
            Fault::lasting(format!(
                "{location} answered 403 Forbidden; check the address and any key"
            ))
        };
        first_fault
            .or_else(|| forbidden.then(refused))
            .map_or(Ok(None), Err)
    }

    async fn open_location(&self, location: Location) -> Result<Opened, Fault> {
        let cells = |files| {
            Ok(Opened::Srtm(Cells {
                files,
                access: self.clone(),
            }))
        };
        let (tileset, sample) = match (self.find(&location).await?, &location) {
            (Some(Content::Cell(region)), _) => return cells(vec![(region, location)]),
            (Some(Content::Manifest(manifest, found_at)), _) => {
                (self.with_parents(*manifest, found_at).await?, None)
            }
            (Some(Content::PmTiles), _) => {
                let open = || pmtiles::Archive::open(&self.client, &location);
                let (archive, manifest, sample) = with_retries(MANIFEST_ATTEMPTS, open).await?;
                (
                    Tileset::new(self, location, manifest, Store::PmTiles(Box::new(archive))),
                    Some(sample),
                )
            }
            (Some(Content::MbTiles), Location::Local(path)) => {
                let (archive, manifest, sample) = mbtiles::Archive::open(path)?;
                (
                    Tileset::new(self, location, manifest, Store::MbTiles(archive)),
                    Some(sample),
                )
            }
            (Some(Content::MbTiles), _) => {
                return Err(Fault::bad_file(
                    location,
                    "MBTiles must be downloaded first",
                ));
            }
            (None, Location::Local(path)) if path.is_dir() => {
                match (folder::tile_tree(path, None), folder::srtm_cells(path)) {
                    (Some((manifest, sample)), _) => {
                        let base = location.inside(MANIFEST_NAMES[0]);
                        (
                            Tileset::new(self, location, manifest, Store::Files).relative_to(base),
                            Some(sample),
                        )
                    }
                    (None, files) if files.is_empty() => {
                        return Err(Fault::bad_file(
                            location,
                            "the folder has no manifest, z/x/y tiles or .hgt cells",
                        ));
                    }
                    (None, files) => {
                        return cells(
                            files
                                .into_iter()
                                .map(|(region, file)| (region, Location::Local(file)))
                                .collect(),
                        );
                    }
                }
            }
            (None, Location::Local(_)) => {
                let names: Vec<_> = presets::PRESETS.iter().map(|preset| preset.name).collect();
                let remedy = format!(
                    "give a path, a URL, embedded or a preset ({}, ion:ID)",
                    names.join(", ")
                );
                return Err(Fault::lasting(format!(
                    "there is no file or folder {location}; {remedy}"
                )));
            }
            (None, Location::Remote(_)) => {
                return Err(Fault::lasting(format!(
                    "the server has nothing at {location}; check the address"
                )));
            }
        };
        self.finish(tileset, sample).await
    }

    async fn with_parents(&self, manifest: Manifest, location: Location) -> Result<Tileset, Fault> {
        let mut chain = vec![Tileset::new(self, location, manifest, Store::Files)];
        while let Some(Tileset {
            manifest:
                Manifest {
                    parent: Some(parent),
                    ..
                },
            location,
            ..
        }) = chain.last()
        {
            let mut next = location.resolve(parent)?;
            next = if next.file_name().ends_with(".json") {
                next
            } else {
                next.inside("layer.json")
            };
            let Fetched::Found(Content::Manifest(manifest, next)) = self.content(&next).await?
            else {
                return Err(Fault::bad_file(
                    location,
                    format!("its parent layer, {next}, is missing"),
                ));
            };
            if chain.len() > MOST_PARENTS || chain.iter().any(|layer| layer.location == next) {
                return Err(Fault::bad_file(
                    &chain[0].location,
                    "its parentUrl layers go round in a circle",
                ));
            }
            if manifest.mesh.is_none() || manifest.tiling != chain[0].manifest.tiling {
                return Err(Fault::bad_file(
                    location,
                    format!("its parent layer, {next}, is not terrain of the same tiling"),
                ));
            }
            chain.push(Tileset::new(self, next, *manifest, Store::Files));
        }
        let mut first = chain.remove(0);
        for mut layer in chain.into_iter().rev() {
            layer.parent = first.parent.take();
            first.parent = Some(Box::new(layer));
        }
        Ok(first)
    }

    async fn open_template(&self, text: &str) -> Result<Opened, Fault> {
        let text = text.trim().trim_matches(['"', '\'']);
        let template = Template::parse(text, text.contains(".terrain"))
            .map_err(|cause| Fault::bad_file("the source", cause))?;
        let mut manifest = Manifest {
            template: Some(template),
            ..Manifest::UNKNOWN
        };
        let (location, mut sample) = (Location::parse(&text.replace("{s}", "a"))?, None);
        // A local tree can be listed, which gives its region and depth.
        if let (Location::Local(_), Some((root, rows))) = (&location, text.split_once("{z}/{x}/")) {
            let from_south = rows.contains(".terrain") || !rows.starts_with("{y}");
            let nothing = || Fault::bad_file(&location, "there are no z/x/y tiles in that folder");
            let (tree, id) = folder::tile_tree(&Path::new(".").join(root), Some(from_south))
                .ok_or_else(nothing)?;
            (manifest, sample) = (
                Manifest {
                    template: manifest.template,
                    ..tree
                },
                Some(id),
            );
        }
        let tileset = Tileset::new(self, location, manifest, Store::Files)
            .relative_to(Location::Local("".into()));
        self.finish(tileset, sample).await
    }

    /// Applies what a preset knows, and fetches a tile to learn what the manifest leaves out.
    async fn finish(&self, mut tileset: Tileset, likely: Option<TileId>) -> Result<Opened, Fault> {
        let manifest = &mut tileset.manifest;
        if let Some(preset) = self.preset {
            manifest.credits = credit::from_html(preset.credit);
            manifest.max_level = preset.max_level.or(manifest.max_level);
            manifest.encoding = preset.encoding.or(manifest.encoding);
            manifest.tiling = manifest.tiling.or(Some(Tiling::Mercator));
        }
        manifest
            .credits
            .extend(self.ion.iter().flat_map(|ion| ion.credits.clone()));
        if manifest.mesh.is_none() {
            tileset.learn_from_tiles(likely).await?;
        }
        Ok(Opened::Tiles(Box::new(tileset)))
    }
}

pub(super) async fn open_preset(
    client: &Arc<Client>,
    preset: Preset,
    address: &str,
) -> Result<Opened, Fault> {
    open_address(
        Access {
            client: client.clone(),
            ion: None,
            preset: Some(preset),
        },
        address,
    )
    .await
}

pub(super) async fn open_ion(client: &Arc<Client>, endpoint: &url::Url) -> Result<Opened, Fault> {
    let asset = with_retries(MANIFEST_ATTEMPTS, || ion::Asset::open(client, endpoint)).await?;
    let location = Location::Remote(asset.url.clone());
    Access {
        client: client.clone(),
        ion: Some(Arc::new(asset)),
        preset: None,
    }
    .open_location(location)
    .await
}

async fn open_address(access: Access, address: &str) -> Result<Opened, Fault> {
    if Template::is_one(address) && !Path::new(address).exists() {
        access.open_template(address).await
    } else {
        access.open_location(Location::parse(address)?).await
    }
}

/// Opens a preset, `ion:ID`, a URL, a template or a path.
pub async fn open(client: &Arc<Client>, source: &str) -> Result<Opened, Fault> {
    if let Some(preset) = presets::named(source) {
        open_preset(client, *preset, preset.address).await
    } else if let Some(id) = source.trim().strip_prefix("ion:") {
        open_ion(client, &ion::endpoint_from_environment(id)?).await
    } else {
        open_address(
            Access {
                client: client.clone(),
                ion: None,
                preset: None,
            },
            source,
        )
        .await
    }
}
