//! What kind of source is at a location, going by its content.

use std::{fs::File, io::Read, path::Path};

use crate::{
    format::{
        Decoded, FormatError,
        archive::{
            compression::{gunzip, gunzipped_start, is_zip},
            pmtiles::MAGIC as PMTILES_MAGIC,
            sqlite,
        },
        identify::refuse_unread_format,
        manifest::{self, Manifest, openlayers},
        mesh::MeshFormat,
        ogc::{ServiceLayer, capabilities, is_capabilities},
        orbits::is_orbits,
        raster::{self, hgt, tiff},
        text, tiles3d,
        vector::{self, ZipCollection, photo},
    },
    io::{ErrorKind, Fetched, LoadError, Location, blocking, http::Options, with_retries},
    layer::{
        Role, presets,
        sources::{
            dataset::{self, DatasetKind},
            files::{self, FileEntry, FileList},
            geotiff, models, ogc,
            tileset::{TilesetOpenOptions, store::folder},
        },
        spec::ReadOptions,
    },
};

const MANIFEST_NAMES: [&str; 6] = [
    "layer.json",
    "tile.json",
    "tiles.json",
    "tilejson.json",
    "tilemapresource.xml",
    models::ROOT_NAME,
];
const SHAPEFILE_SIDECARS: [&str; 4] = [".shx", ".dbf", ".prj", ".cpg"];
pub(crate) const ATTEMPTS: u32 = 5;
const ARCHIVES: &[&[u8]] = &[
    PMTILES_MAGIC,
    sqlite::MAGIC,
    tiff::MAGICS[0],
    tiff::MAGICS[1],
    tiff::MAGICS[2],
    tiff::MAGICS[3],
];

pub(crate) enum Content {
    Manifest(Box<Manifest>, Location),
    PmTiles,
    MbTiles,
    /// A GeoTIFF, or an image with a world file.
    Georeferenced,
    /// A raster in any other format.
    Dataset,
    Service(Vec<ServiceLayer>),
    /// A file of features or of orbits; with its bytes, if they have been downloaded.
    Overlay(Option<Vec<u8>>),
    /// A folder, a zip archive or a single file of grids.
    Files(FileList),
    /// A 3D Tiles tileset or archive, a tile or a glTF, and where it was found.
    Model(Location),
}

fn archive_kind(start: &[u8]) -> Option<Content> {
    if start.starts_with(PMTILES_MAGIC) {
        Some(Content::PmTiles)
    } else if start.starts_with(sqlite::MAGIC) {
        Some(Content::MbTiles)
    } else {
        tiff::is_tiff(start).then_some(Content::Georeferenced)
    }
}

fn recognise(bytes: &[u8], location: &Location, role: Option<Role>) -> Decoded<Content> {
    refuse_unread_format(bytes)?;
    if let Some(archive) = archive_kind(bytes) {
        return Ok(archive);
    }
    let name = location.file_name();
    if tiles3d::is_model(&gunzipped_start(bytes)) {
        return Ok(Content::Model(location.clone()));
    }
    if name.ends_with(".3tz") {
        return Err(FormatError::Unsupported(
            "a .3tz archive must be downloaded first".into(),
        ));
    }
    if DatasetKind::of(&FileEntry::file(location.clone()), bytes, role).is_some() {
        return Ok(Content::Dataset);
    }
    let is_zip_of_features =
        || ZipCollection::open(bytes).is_ok_and(|mut archive| vector::has_features(&mut archive));
    if vector::is_overlay(&name, bytes)
        || photo::is_geotagged(bytes)
        || is_zip(bytes) && hgt::region_from_name(&name).is_none() && is_zip_of_features()
        || is_orbits(&gunzipped_start(
            &bytes[..bytes.len().min(vector::START_BYTES)],
        ))
    {
        return Ok(Content::Overlay(Some(bytes.into())));
    }
    if is_zip(bytes) || name.to_ascii_lowercase().contains(".hgt") {
        return Ok(Content::Files(FileList::of(vec![FileEntry::file(
            location.clone(),
        )])));
    }
    let bytes = gunzip(bytes)?;
    if hgt::region_from_name(&name).is_some() && hgt::decode(&bytes, &name).is_ok() {
        return Ok(Content::Files(FileList::of(vec![FileEntry::file(
            location.clone(),
        )])));
    }
    if is_capabilities(&bytes) {
        return capabilities(&bytes).map(Content::Service);
    }
    if photo::is_jpeg(&bytes) {
        let remedy = "Give a photo a GPS position, put a world file beside a map, or open a tile's whole tileset";
        return Err(FormatError::Unsupported(format!(
            "it is a single tile or image, and nothing says where it is. {remedy}"
        )));
    }
    if raster::kind(&bytes).is_some() || MeshFormat::recognise(&bytes).is_ok() {
        let remedy = "Open its tileset's folder, manifest or {z}/{x}/{y} template, or put a world file beside it";
        return Err(FormatError::Unsupported(format!(
            "it is a single tile or image. {remedy}"
        )));
    }
    Ok(Content::Manifest(
        Box::new(manifest::parse(&bytes)?),
        location.clone(),
    ))
}

/// What a local file is, if its first bytes or its name tell. It may be far too large to read whole.
fn recognise_by_start(
    path: &Path,
    read_options: &ReadOptions,
) -> Result<Option<Content>, LoadError> {
    let location = Location::Local(path.into());
    let mut start = Vec::new();
    let read = File::open(path).and_then(|file| {
        file.take(vector::START_BYTES as u64)
            .read_to_end(&mut start)
    });
    if read.map_err(|cause| LoadError::bad_file(&location, cause))? == 0 {
        return Err(LoadError::bad_file(&location, "it is empty"));
    }
    refuse_unread_format(&start).map_err(|cause| LoadError::bad_file(&location, cause))?;
    if tiles3d::is_model(&gunzipped_start(&start)) {
        return Ok(Some(Content::Model(location)));
    }
    let entry = FileEntry::file(location);
    match DatasetKind::of(&entry, &start, read_options.role) {
        Some(DatasetKind::GeoPackage)
            if !dataset::geopackage::picks_raster(&entry, read_options)? =>
        {
            return Ok(Some(Content::Overlay(None)));
        }
        Some(_) => return Ok(Some(Content::Dataset)),
        None if entry.has_ending(&SHAPEFILE_SIDECARS) && entry.with_extension("shp").is_some() => {
            return Err(LoadError::bad_file(
                entry,
                "it is part of a Shapefile; open the .shp beside it",
            ));
        }
        None => {}
    }
    let is_overlay =
        || vector::is_overlay(&entry.name(), &start) || is_orbits(&gunzipped_start(&start));
    if archive_kind(&start).is_none() && is_overlay() {
        return Ok(Some(Content::Overlay(None)));
    }
    Ok(if is_zip(&start) {
        let entries = files::in_zip(path)?;
        let has = |endings: &[&str]| entries.iter().any(|entry| entry.has_ending(endings));
        // A KMZ may have a TIFF as a ground overlay, and a DEM's archive may have a KML file as its index.
        let has_grids = || {
            has(&[".hgt", ".tif", ".tiff"])
                || entries
                    .iter()
                    .any(|entry| dataset::is_listed_dataset(entry, read_options.role))
        };
        let is_kmz = has(&[".kml"]) && (has(&["doc.kml"]) || !has_grids());
        Some(if models::is_archive(&entries) {
            Content::Model(entry.location)
        } else if is_kmz {
            Content::Overlay(None)
        } else {
            Content::Files(FileList::of(entries))
        })
    } else if entry.has_ending(&[".hgt", ".hgt.gz"]) {
        Some(Content::Files(FileList::of(vec![entry])))
    } else if geotiff::is_georeferenced(&entry) {
        Some(Content::Georeferenced)
    } else if photo::is_jpeg(&start)
        && entry
            .read_start(photo::EXIF_BYTES)
            .is_ok_and(|start| photo::is_geotagged(&start))
    {
        Some(Content::Overlay(None))
    } else {
        archive_kind(&start)
    })
}

/// A bare `z/x/y` tree, with whatever gdal2tiles' viewer page says of it; or else a folder of grids.
fn recognise_folder(path: &Path) -> Result<Content, LoadError> {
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

impl TilesetOpenOptions {
    pub(crate) async fn content(&self, location: &Location) -> Result<Fetched<Content>, LoadError> {
        let read_options = self.read_options.clone();
        let role = read_options.role;
        if let Location::Local(path) = location.clone()
            && path.is_file()
            && let Some(content) =
                blocking(move || recognise_by_start(&path, &read_options)).await??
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
                        .decode(move |bytes| recognise(bytes, &found_at, role))
                        .await
                        .map(Fetched::Found)
                }
                Fetched::Absent => Ok(Fetched::Absent),
                Fetched::Forbidden => Ok(Fetched::Forbidden),
            }
        };
        with_retries(ATTEMPTS, attempt).await
    }

    /// Recognises a location. If it holds nothing known, it is tried as a WMS or WMTS endpoint.
    pub(crate) async fn find(&self, location: &Location) -> Result<Content, LoadError> {
        let Some(requests) = ogc::capabilities_requests(location) else {
            return self.find_file(location).await;
        };
        let is_likely = ogc::is_named_as_one(location);
        if is_likely && let Some(service) = self.find_service(&requests).await {
            return Ok(service);
        }
        match self.find_file(location).await {
            Err(error) if !is_likely => self.find_service(&requests).await.ok_or(error),
            outcome => outcome,
        }
    }

    /// Each request is tried once, since it is only a guess.
    async fn find_service(&self, requests: &[Location]) -> Option<Content> {
        for request in requests {
            let options = Options {
                is_manifest: true,
                stop_at: ARCHIVES,
                ..Options::default()
            };
            if let Ok(Fetched::Found(download)) = self.access.read(request, options).await
                && let Ok(service_layers) = download.decode(capabilities).await
            {
                return Some(Content::Service(service_layers));
            }
        }
        None
    }

    /// What is at a location or, if that may be a folder, the manifest in it.
    async fn find_file(&self, location: &Location) -> Result<Content, LoadError> {
        if location.is_remote() && location.file_name().ends_with(".pmtiles") {
            return Ok(Content::PmTiles);
        } else if location.is_remote()
            && geotiff::is_georeferenced(&FileEntry::file(location.clone()))
        {
            return Ok(Content::Georeferenced);
        }
        let is_folder = may_be_folder(location);
        let mut names = MANIFEST_NAMES;
        if self.read_options.role == Some(Role::Model) {
            names.rotate_right(1);
        }
        let mut candidates: Vec<_> = names
            .iter()
            .filter(|_| is_folder)
            .map(|name| location.inside(name))
            .collect();
        candidates.extend((!is_folder || location.is_remote()).then(|| location.clone()));

        let mut first_error = None;
        let mut is_forbidden = false;
        for candidate in candidates {
            match self.content(&candidate).await {
                Ok(Fetched::Found(content)) => return Ok(content),
                Ok(Fetched::Absent) => {}
                Ok(Fetched::Forbidden) => is_forbidden = true,
                Err(error) if error.is_transient() => return Err(error),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        let kind = if is_forbidden {
            ErrorKind::AccessDenied
        } else {
            ErrorKind::NotFound
        };
        let message = match (first_error, location.clone()) {
            (Some(error), _) => return Err(error),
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
        Err(LoadError::new(kind, message))
    }
}
