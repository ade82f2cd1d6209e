//! From what the user typed to opened sources. The kind is recognised from the content.

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
    sync::{Arc, LazyLock},
};

use super::{
    Derived, LayerSpec, Role,
    embedded::{Earth, Marble, NoImagery, Sea},
    files::{self, Entry},
    geotiff,
    grid::srtm,
    overlay, presets, service,
    source::Source,
    tileset::{Draft, Opening, folder, mbtiles, pmtiles},
};
use crate::{
    format::{
        Decoded, FormatError,
        archive::{
            compression::{gunzip, is_zip},
            pmtiles::MAGIC as PMTILES_MAGIC,
        },
        limits,
        manifest::{
            self, Manifest, openlayers,
            template::{Template, unescape_braces},
        },
        mesh::MeshFormat,
        ogc::{self, Offer},
        raster::{self, hgt, tiff},
        text, vector,
    },
    io::{
        Access, Client, Download, Fault, Fetched, Location, blocking, http::Options, ion,
        read_file_within, with_retries,
    },
};

const MANIFEST_NAMES: [&str; 5] = [
    "layer.json",
    "tile.json",
    "tiles.json",
    "tilejson.json",
    "tilemapresource.xml",
];
const ATTEMPTS: u32 = 5;
const MOST_PARENTS: usize = 8;
const ARCHIVES: &[&[u8]] = &[
    PMTILES_MAGIC,
    mbtiles::MAGIC,
    tiff::MAGICS[0],
    tiff::MAGICS[1],
    tiff::MAGICS[2],
    tiff::MAGICS[3],
];

/// What one name opens, lowest first. It is several if a manifest names parent layers.
pub type Sources = Vec<Arc<dyn Source>>;

pub static EARTH: LazyLock<Arc<dyn Source>> = LazyLock::new(|| Arc::new(Earth::new(Sea::Water)));
pub static MARBLE: LazyLock<Arc<dyn Source>> = LazyLock::new(|| Arc::new(Marble::default()));

/// The built-in layers that can be named in each role.
pub const BUILT_IN: [(&str, Role); 9] = [
    ("embedded", Role::Terrain),
    ("embedded-seabed", Role::Terrain),
    ("ellipsoid", Role::Terrain),
    ("embedded", Role::Imagery),
    ("none", Role::Imagery),
    (Derived::Heights.name(), Role::Imagery),
    (Derived::Slopes.name(), Role::Imagery),
    (Derived::Contours.name(), Role::Imagery),
    (overlay::BORDERS, Role::Overlay),
];

enum Content {
    Manifest(Box<Manifest>, Location),
    PmTiles,
    MbTiles,
    /// A GeoTIFF, or a picture with a world file.
    Georeferenced,
    Service(Vec<Offer>),
    /// A file of features; with its bytes, if they have been downloaded.
    Overlay(Option<Vec<u8>>),
    /// A folder, a zip archive or a single file of grids.
    Files(Vec<Entry>),
}

pub fn built_in(spec: &LayerSpec) -> Option<Arc<dyn Source>> {
    Some(match spec.address.trim() {
        "embedded" if spec.reading.role == Some(Role::Imagery) => MARBLE.clone(),
        "embedded" => EARTH.clone(),
        "embedded-seabed" => Arc::new(Earth::new(Sea::Seabed)),
        "ellipsoid" => Arc::new(Earth::smooth()),
        "none" => Arc::new(NoImagery::default()),
        // A folder of one of these names opened before they were built in, and still does.
        name if Path::new(name).exists() => return None,
        overlay::BORDERS => overlay::borders(),
        name => Arc::new(Derived::named(name)?.layer()),
    })
}

/// Opens a built-in layer, a preset, `ion:ID`, a URL, a template or a path.
pub async fn open(client: &Arc<Client>, spec: &LayerSpec) -> Result<Sources, Fault> {
    let mut opening = Opening {
        access: Access::new(client.clone()),
        reading: spec.reading.clone(),
        preset: None,
    };
    let sources = if let Some(source) = built_in(spec) {
        vec![source]
    } else if let Some(preset) = presets::named(&spec.address) {
        require_role(spec, preset.role)?;
        opening.reading.role = Some(preset.role);
        opening.follow(preset).open_address(preset.address).await?
    } else if let Some(id) = spec.address.trim().strip_prefix("ion:") {
        opening
            .open_ion(&ion::endpoint_from_environment(id)?)
            .await?
    } else {
        opening.open_address(&spec.address).await?
    };
    for source in &sources {
        require_role(spec, source.about().role)?;
    }
    Ok(sources)
}

fn require_role(spec: &LayerSpec, role: Role) -> Result<(), Fault> {
    if spec.reading.role.is_some_and(|given| given != role) {
        return Err(Fault::lasting(format!(
            "{} is {1}; give it as --{1}",
            spec.title(),
            role.name()
        )));
    }
    Ok(())
}

fn archive_kind(start: &[u8]) -> Option<Content> {
    if start.starts_with(PMTILES_MAGIC) {
        Some(Content::PmTiles)
    } else if start.starts_with(mbtiles::MAGIC) {
        Some(Content::MbTiles)
    } else {
        tiff::is_tiff(start).then_some(Content::Georeferenced)
    }
}

fn recognise(bytes: &[u8], location: &Location) -> Decoded<Content> {
    if let Some(archive) = archive_kind(bytes) {
        return Ok(archive);
    }
    let name = location.file_name();
    if vector::is_overlay(&name, bytes) {
        return Ok(Content::Overlay(Some(bytes.into())));
    }
    if is_zip(bytes) || name.to_ascii_lowercase().contains(".hgt") {
        return Ok(Content::Files(vec![Entry::file(location.clone())]));
    }
    let bytes = gunzip(bytes)?;
    if hgt::region_from_name(&name).is_some() && hgt::decode(&bytes, &name).is_ok() {
        return Ok(Content::Files(vec![Entry::file(location.clone())]));
    }
    if ogc::is_capabilities(&bytes) {
        return ogc::capabilities(&bytes).map(Content::Service);
    }
    if raster::kind(&bytes).is_some() || MeshFormat::recognise(&bytes).is_ok() {
        let remedy = "Open its tileset's folder, manifest or {z}/{x}/{y} template, or put a world file beside it";
        return Err(FormatError::Unsupported(format!(
            "it is a single tile or picture. {remedy}"
        )));
    }
    Ok(Content::Manifest(
        Box::new(manifest::parse(&bytes)?),
        location.clone(),
    ))
}

/// What a local file is, if its first bytes or its name tell. It may be far too large to read whole.
fn recognise_by_start(path: &Path) -> Result<Option<Content>, Fault> {
    let location = Location::Local(path.into());
    let mut start = Vec::new();
    let read = File::open(path).and_then(|file| {
        file.take(vector::START_BYTES as u64)
            .read_to_end(&mut start)
    });
    if read.map_err(|cause| Fault::bad_file(&location, cause))? == 0 {
        return Err(Fault::bad_file(&location, "it is empty"));
    }
    if archive_kind(&start).is_none() && vector::is_overlay(&location.file_name(), &start) {
        return Ok(Some(Content::Overlay(None)));
    }
    let entry = Entry::file(location);
    Ok(if is_zip(&start) {
        let entries = files::in_zip(path)?;
        let has = |endings: &[&str]| entries.iter().any(|entry| entry.has_ending(endings));
        let is_kmz = has(&[".kml"]) && !has(&[".hgt", ".tif", ".tiff"]);
        Some(if is_kmz {
            Content::Overlay(None)
        } else {
            Content::Files(entries)
        })
    } else if entry.has_ending(&[".hgt", ".hgt.gz"]) {
        Some(Content::Files(vec![entry]))
    } else if geotiff::is_georeferenced(&entry) {
        Some(Content::Georeferenced)
    } else {
        archive_kind(&start)
    })
}

/// A bare `z/x/y` tree, with whatever gdal2tiles' viewer page says of it; or else a folder of grids.
fn recognise_folder(path: &Path) -> Result<Content, Fault> {
    let folder = Location::Local(path.into());
    let Some(template) = folder::template_of(path) else {
        return files::in_folder(path).map(Content::Files);
    };
    let page = Location::read(&path.join("openlayers.html"))
        .ok()
        .and_then(|bytes| text::decode(&bytes).ok());
    let described = page
        .and_then(|page| openlayers::parse(&page))
        .unwrap_or_default();
    let manifest = Manifest {
        template: Some(template),
        ..described
    };
    Ok(Content::Manifest(
        Box::new(manifest),
        folder.inside(MANIFEST_NAMES[0]),
    ))
}

fn may_be_folder(location: &Location) -> bool {
    match location {
        Location::Local(path) => path.is_dir(),
        Location::Remote(url) if url.as_str().to_lowercase().contains("getcapabilities") => false,
        Location::Remote(_) => {
            let name = location.file_name();
            !name
                .rsplit_once('.')
                .is_some_and(|(_, ending)| ending.starts_with(char::is_alphabetic))
        }
    }
}

impl Opening {
    pub(super) fn follow(mut self, preset: &'static presets::Preset) -> Self {
        self.access.lifetime = Some(preset.lifetime);
        Self {
            preset: Some(preset),
            ..self
        }
    }

    pub(super) async fn open_ion(mut self, endpoint: &url::Url) -> Result<Sources, Fault> {
        let asset =
            with_retries(ATTEMPTS, || ion::Asset::open(&self.access.client, endpoint)).await?;
        let location = Location::Remote(asset.url.clone());
        self.access.ion = Some(Arc::new(asset));
        self.open_location(location).await
    }

    pub(super) async fn open_address(&self, address: &str) -> Result<Sources, Fault> {
        if let Some(offer) = ogc::mercator_template(address) {
            let host = Location::parse(address.split('?').next().unwrap_or_default())?;
            Ok(vec![
                service::open(offer, &host, &self.access, &self.reading).await?,
            ])
        } else if Template::is_one(address) && !Path::new(address).exists() {
            self.open_template(address).await
        } else {
            self.open_location(Location::parse(address)?).await
        }
    }

    async fn open_template(&self, text: &str) -> Result<Sources, Fault> {
        let text = unescape_braces(text.trim().trim_matches(['"', '\'']));
        let location = Location::parse(&text.replace("{s}", "a"))?;
        let spelt = match Location::parse(&text) {
            Ok(Location::Local(path)) => path.to_string_lossy().into_owned(),
            _ => text,
        };
        let template =
            Template::parse(&spelt).map_err(|cause| Fault::bad_file("the source", cause))?;
        let manifest = Manifest {
            rows_from_south: template.reverses_rows.then_some(true),
            template: Some(template),
            ..Manifest::default()
        };
        let draft = Draft::of_files(
            manifest,
            location,
            Location::Local(PathBuf::new()),
            &self.access,
        )
        .await?;
        Ok(vec![draft.open(self).await?])
    }

    async fn open_location(&self, location: Location) -> Result<Sources, Fault> {
        if self.reading.is_of_features() {
            return self.open_overlay(location, None).await;
        }
        let draft = match (self.find(&location).await?, &location) {
            (Content::Overlay(bytes), _) => return self.open_overlay(location, bytes).await,
            (Content::Manifest(manifest, found_at), _) => {
                return self.open_with_parents(*manifest, found_at, location).await;
            }
            (Content::Files(entries), _) => return self.open_files(entries, &location).await,
            (Content::Service(offers), _) => {
                let offer = service::choose(offers, &location, &self.reading)?;
                return Ok(vec![
                    service::open(offer, &location, &self.access, &self.reading).await?,
                ]);
            }
            (Content::Georeferenced, _) => {
                return geotiff::open(&[Entry::file(location)], &self.access, &self.reading).await;
            }
            (Content::PmTiles, _) => {
                with_retries(ATTEMPTS, || pmtiles::open(&self.access, &location)).await?
            }
            (Content::MbTiles, Location::Local(path)) => mbtiles::open(path).await?,
            (Content::MbTiles, _) => {
                return Err(Fault::bad_file(
                    location,
                    "MBTiles must be downloaded first",
                ));
            }
        };
        Ok(vec![draft.open(self).await?])
    }

    async fn open_overlay(&self, file: Location, bytes: Option<Vec<u8>>) -> Result<Sources, Fault> {
        let download = match (bytes, file.clone()) {
            (Some(bytes), _) => Some(Download::local(bytes, file.clone())),
            (None, Location::Local(path)) => {
                let bytes = blocking(move || read_file_within(&path, limits::OVERLAY)).await??;
                bytes.map(|bytes| Download::local(bytes, file.clone()))
            }
            (None, Location::Remote(_)) => {
                with_retries(ATTEMPTS, || self.access.read(&file, Options::default()))
                    .await?
                    .found()
            }
        };
        let download = download.ok_or_else(|| Fault::bad_file(&file, "there is no such file"))?;
        let reading = self.reading.clone();
        Ok(vec![
            download
                .decode(move |bytes| overlay::open(bytes, &file, &reading))
                .await?,
        ])
    }

    async fn open_files(&self, entries: Vec<Entry>, location: &Location) -> Result<Sources, Fault> {
        let is_single = entries.len() == 1;
        let cell = |entry: &Entry| Some((entry.clone(), srtm::region_of(entry, is_single)?));
        let cells: Vec<_> = entries.iter().filter_map(cell).collect();
        let rasters: Vec<_> = entries
            .iter()
            .filter(|entry| geotiff::is_georeferenced(entry))
            .cloned()
            .collect();
        let mut sources = Sources::new();
        let is_lone_raster = is_single && !rasters.is_empty();
        if !cells.is_empty() && !is_lone_raster {
            sources.push(Arc::new(srtm::open(cells, &self.access).await?));
        }
        sources.extend(geotiff::open(&rasters, &self.access, &self.reading).await?);
        if !sources.is_empty() {
            return Ok(sources);
        }
        let cause = if entries
            .iter()
            .any(|entry| entry.has_ending(&[".hgt", ".hgt.gz"]))
        {
            "an SRTM cell must be named after its south-west corner, such as N47E011.hgt"
        } else {
            "it has no manifest, z/x/y tiles, GeoTIFFs or .hgt cells"
        };
        Err(Fault::bad_file(location, cause))
    }

    /// A parent layer has the tiles that its child lacks, so it lies beneath it.
    async fn open_with_parents(
        &self,
        mut manifest: Manifest,
        mut found_at: Location,
        given: Location,
    ) -> Result<Sources, Fault> {
        let mut sources = Sources::new();
        let mut seen = vec![found_at.clone()];
        let mut name = given;
        loop {
            let parent = manifest.parent.clone();
            let draft =
                Draft::of_files(manifest, name.clone(), found_at.clone(), &self.access).await?;
            sources.insert(0, draft.open(self).await?);
            let Some(parent) = parent else {
                return Ok(sources);
            };

            let next = found_at.resolve(&parent)?;
            let next = if next.file_name().ends_with(".json") {
                next
            } else {
                next.inside("layer.json")
            };
            let Some(Content::Manifest(parent, parent_at)) = self.content(&next).await?.found()
            else {
                return Err(Fault::bad_file(
                    name,
                    format!("its parent layer, {next}, is missing"),
                ));
            };
            if seen.len() > MOST_PARENTS || seen.contains(&parent_at) {
                return Err(Fault::bad_file(
                    &seen[0],
                    "its parentUrl layers go round in a circle",
                ));
            }
            seen.push(parent_at.clone());
            manifest = *parent;
            found_at = parent_at;
            name = next;
        }
    }

    async fn content(&self, location: &Location) -> Result<Fetched<Content>, Fault> {
        if let Location::Local(path) = location.clone()
            && path.is_file()
            && let Some(content) = blocking(move || recognise_by_start(&path)).await??
        {
            return Ok(Fetched::Found(content));
        }
        let attempt = || async {
            let options = Options {
                stop_at: ARCHIVES,
                is_manifest: true,
                ..Options::default()
            };
            match self.access.read(location, options).await? {
                Fetched::Found(download) => {
                    let found_at = download.location.clone();
                    download
                        .decode(move |bytes| recognise(bytes, &found_at))
                        .await
                        .map(Fetched::Found)
                }
                Fetched::Absent => Ok(Fetched::Absent),
                Fetched::Forbidden => Ok(Fetched::Forbidden),
            }
        };
        with_retries(ATTEMPTS, attempt).await
    }

    /// What is at a location or, if that may be a folder, the manifest in it.
    async fn find(&self, location: &Location) -> Result<Content, Fault> {
        if location.is_remote() && location.file_name().ends_with(".pmtiles") {
            return Ok(Content::PmTiles);
        } else if location.is_remote() && geotiff::is_georeferenced(&Entry::file(location.clone()))
        {
            return Ok(Content::Georeferenced);
        }
        let is_folder = may_be_folder(location);
        let mut candidates: Vec<_> = MANIFEST_NAMES
            .iter()
            .filter(|_| is_folder)
            .map(|name| location.inside(name))
            .collect();
        candidates.extend((!is_folder || location.is_remote()).then(|| location.clone()));

        let mut first_fault = None;
        let mut is_forbidden = false;
        for candidate in candidates {
            match self.content(&candidate).await {
                Ok(Fetched::Found(content)) => return Ok(content),
                Ok(Fetched::Absent) => {}
                Ok(Fetched::Forbidden) => is_forbidden = true,
                Err(fault) if fault.is_passing() => return Err(fault),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        let message = match (first_fault, location.clone()) {
            (Some(fault), _) => return Err(fault),
            (None, Location::Local(path)) if is_folder => {
                return blocking(move || recognise_folder(&path)).await?;
            }
            (None, Location::Local(_)) => {
                let names: Vec<_> = presets::PRESETS.iter().map(|preset| preset.name).collect();
                format!(
                    "there is no file or folder {location}; give a path, a URL, embedded or a preset ({}, ion:ID)",
                    names.join(", ")
                )
            }
            (None, Location::Remote(_)) if is_forbidden => {
                format!("{location} answered 403 Forbidden; check the address and any key")
            }
            (None, Location::Remote(_)) => {
                format!("the server has nothing at {location}; check the address")
            }
        };
        Err(Fault::lasting(message))
    }
}
