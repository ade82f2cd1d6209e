//! Builds the sources that a layer specification names.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, LazyLock},
};

use super::{
    raster_files::{self, RasterFile},
    recognise::{ATTEMPTS, Content},
};
use crate::{
    format::{
        archive::compression::gunzipped_start,
        limits,
        manifest::{
            Manifest,
            template::{Template, unescape_braces},
        },
        model::Model,
        ogc::mercator_template,
        orbits::is_orbits,
        tiles3d::TileContent,
        vector::START_BYTES,
    },
    io::{
        Access, Client, Download, ErrorKind, LoadError, Location, blocking, compute, http::Options,
        ion, read_file_within, with_retries,
    },
    layer::{
        Derived, LayerSpec, Role, presets,
        source::{Origin, Source, SourceMetadata, Sources},
        sources::{
            buildings,
            derived::DerivedLayer,
            embedded::{BlueMarble, Earth, NoImagery, Sea},
            features::{self, FeatureFile},
            files::FileEntry,
            models::{self, ModelSource},
            ogc, orbits,
            tileset::{
                TilesetOpenOptions, UnverifiedTileset,
                store::{mbtiles, pmtiles},
            },
        },
    },
};

const MAX_PARENTS: usize = 8;

pub static EARTH: LazyLock<Arc<dyn Source>> = LazyLock::new(|| Arc::new(Earth::new(Sea::Water)));
pub static MARBLE: LazyLock<Arc<dyn Source>> = LazyLock::new(|| Arc::new(BlueMarble::default()));

/// The built-in layers that can be named in each role.
pub const BUILT_IN: [(&str, Role); 11] = [
    ("embedded", Role::Terrain),
    ("embedded-seabed", Role::Terrain),
    ("ellipsoid", Role::Terrain),
    ("embedded", Role::Imagery),
    ("none", Role::Imagery),
    (Derived::Heights.name(), Role::Imagery),
    (Derived::Slopes.name(), Role::Imagery),
    (Derived::Contours.name(), Role::Imagery),
    (features::BORDERS, Role::Overlay),
    (orbits::SATELLITES, Role::Overlay),
    (buildings::TOWN, Role::Model),
];

pub fn built_in(spec: &LayerSpec) -> Option<Arc<dyn Source>> {
    Some(match spec.address.trim() {
        "embedded" if spec.read_options.role == Some(Role::Imagery) => MARBLE.clone(),
        "embedded" => EARTH.clone(),
        "embedded-seabed" => Arc::new(Earth::new(Sea::Seabed)),
        "ellipsoid" => Arc::new(Earth::smooth()),
        "none" if spec.read_options.role == Some(Role::Model) => Arc::new(ModelSource::new(
            SourceMetadata::new(Role::Model, Origin::BuiltIn),
            None,
        )),
        "none" => Arc::new(NoImagery::default()),
        // An existing folder with a built-in layer's name takes precedence, as in release 0.1.
        name if Path::new(name).exists() => return None,
        features::BORDERS => features::borders(),
        buildings::TOWN => buildings::built_in_town(),
        orbits::SATELLITES => orbits::built_in(),
        name => Arc::new(DerivedLayer::new(Derived::named(name)?)),
    })
}

/// Opens a built-in layer, a preset, `ion:ID`, a URL, a template or a path.
pub async fn open(client: &Arc<Client>, spec: &LayerSpec) -> Result<Sources, LoadError> {
    let mut opening = TilesetOpenOptions {
        access: Access::new(client.clone()),
        read_options: spec.read_options.clone(),
        preset: None,
    };
    let sources = if let Some(source) = built_in(spec) {
        vec![source]
    } else if let Some(preset) = presets::named(&spec.address) {
        require_role(spec, preset.role)?;
        opening.read_options.role = Some(preset.role);
        opening.follow(preset).open_address(preset.address).await?
    } else if let Some(group) = orbits::group_named(&spec.address) {
        vec![orbits::open_group(&opening.access, orbits::CELESTRAK, group).await?]
    } else if let Some(id) = spec.address.trim().strip_prefix("ion:") {
        opening
            .open_ion(&ion::endpoint_from_environment(id)?)
            .await?
    } else {
        opening.open_address(&spec.address).await?
    };
    for source in &sources {
        require_role(spec, source.metadata().role)?;
        refuse_model_options(spec, source.metadata())?;
    }
    Ok(sources)
}

fn refuse_model_options(spec: &LayerSpec, metadata: &SourceMetadata) -> Result<(), LoadError> {
    let role = metadata.role;
    if metadata.follows_ground && spec.read_options.position.is_some() {
        let message = format!(
            "{} is already placed on the Earth, so it takes no #at",
            spec.title()
        );
        return Err(LoadError::new(ErrorKind::InvalidInput, message));
    }
    let has_model_options = spec.read_options.position.is_some() || spec.read_options.offset != 0.0;
    if has_model_options && role != Role::Model {
        let message = format!(
            "{} is {}, and #at and #offset are only for models",
            spec.title(),
            role.name()
        );
        return Err(LoadError::new(ErrorKind::InvalidInput, message));
    }
    Ok(())
}

fn require_role(spec: &LayerSpec, role: Role) -> Result<(), LoadError> {
    if spec.read_options.role.is_some_and(|given| given != role) {
        return Err(LoadError::new(
            ErrorKind::InvalidInput,
            format!("{} is {1}; give it as --{1}", spec.title(), role.name()),
        ));
    }
    Ok(())
}

impl TilesetOpenOptions {
    pub(crate) fn follow(mut self, preset: &'static presets::Preset) -> Self {
        self.access.lifetime = Some(preset.lifetime);
        Self {
            preset: Some(preset),
            ..self
        }
    }

    pub(crate) async fn open_ion(mut self, endpoint: &url::Url) -> Result<Sources, LoadError> {
        let asset =
            with_retries(ATTEMPTS, || ion::Asset::open(&self.access.client, endpoint)).await?;
        let location = Location::Remote(asset.url.clone());
        self.access.ion = Some(Arc::new(asset));
        self.open_location(location).await
    }

    pub(crate) async fn open_address(&self, address: &str) -> Result<Sources, LoadError> {
        if let Some(service_layer) = mercator_template(address) {
            let host = Location::parse(address.split('?').next().unwrap_or_default())?;
            Ok(vec![
                ogc::open(service_layer, &host, &self.access, &self.read_options).await?,
            ])
        } else if Template::is_one(address) && !Path::new(address).exists() {
            self.open_template(address).await
        } else {
            self.open_location(Location::parse(address)?).await
        }
    }

    async fn open_template(&self, text: &str) -> Result<Sources, LoadError> {
        let text = unescape_braces(text.trim().trim_matches(['"', '\'']));
        let location = Location::parse(&text.replace("{s}", "a"))?;
        let spelt = match Location::parse(&text) {
            Ok(Location::Local(path)) => path.to_string_lossy().into_owned(),
            _ => text,
        };
        let template = Template::parse(&spelt).map_err(|cause| {
            LoadError::new(
                ErrorKind::InvalidInput,
                format!("cannot read the source: {cause}"),
            )
        })?;
        let manifest = Manifest {
            rows_from_south: template.reverses_rows.then_some(true),
            template: Some(template),
            ..Manifest::default()
        };
        let draft = UnverifiedTileset::of_files(
            manifest,
            location,
            Location::Local(PathBuf::new()),
            &self.access,
        )
        .await?;
        Ok(vec![draft.open(self).await?])
    }

    async fn open_location(&self, location: Location) -> Result<Sources, LoadError> {
        if self.read_options.is_of_features() {
            return self.open_overlay(location, None).await;
        }
        let draft = match (self.find(&location).await?, &location) {
            (Content::Overlay(bytes), _) => return self.open_overlay(location, bytes).await,
            (Content::Model(found_at), _) => {
                return Ok(vec![Arc::new(
                    models::open(&self.access, &found_at, &self.read_options).await?,
                )]);
            }
            (Content::Manifest(manifest, found_at), _) => {
                return self.open_with_parents(*manifest, found_at, location).await;
            }
            (Content::Files(list), _) => {
                return match raster_files::open(list, &location, &self.access, &self.read_options)
                    .await?
                {
                    Some(rasters) => Ok(rasters),
                    None => self.open_overlay(location, None).await,
                };
            }
            (Content::Service(service_layers), _) => {
                let service_layer = ogc::choose(service_layers, &location, &self.read_options)?;
                return Ok(vec![
                    ogc::open(service_layer, &location, &self.access, &self.read_options).await?,
                ]);
            }
            (Content::Georeferenced, _) => {
                let file = RasterFile::Georeferenced(FileEntry::file(location));
                return raster_files::open_one(file, &self.access, &self.read_options).await;
            }
            (Content::Dataset, _) => {
                let file = RasterFile::Dataset(FileEntry::file(location));
                return raster_files::open_one(file, &self.access, &self.read_options).await;
            }
            (Content::PmTiles, _) => {
                with_retries(ATTEMPTS, || pmtiles::open(&self.access, &location)).await?
            }
            (Content::MbTiles, Location::Local(path)) => mbtiles::open(path).await?,
            (Content::MbTiles, _) => {
                return Err(LoadError::bad_file(
                    location,
                    "MBTiles and GeoPackages must be downloaded first",
                ));
            }
        };
        Ok(vec![draft.open(self).await?])
    }

    async fn open_overlay(
        &self,
        file: Location,
        bytes: Option<Vec<u8>>,
    ) -> Result<Sources, LoadError> {
        let read_options = self.read_options.clone();
        let model = self.vehicle_model(&file).await?;
        let location = file.clone();
        let open_features = move |content: FeatureFile| match read_options.role {
            Some(Role::Model) => buildings::open_file(content, &location, &read_options),
            _ => features::open(content, &location, &read_options, model.clone()),
        };
        if let Location::Local(path) = file.clone() {
            let tested = path.clone();
            if blocking(move || features::is_read_on_disk(&tested)).await? {
                let opened = compute(move || open_features(FeatureFile::OnDisk(&path))).await?;
                return Ok(vec![
                    opened.map_err(|cause| LoadError::bad_file(file, cause))?,
                ]);
            }
        }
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
        let download = download.ok_or_else(|| LoadError::no_such_file(&file))?;
        let open = move |bytes: &[u8]| {
            if is_orbits(&gunzipped_start(&bytes[..bytes.len().min(START_BYTES)])) {
                orbits::open(bytes)
            } else {
                open_features(FeatureFile::Bytes(bytes))
            }
        };
        Ok(vec![download.decode(open).await?])
    }

    /// Reads the glTF of `#model`. A relative path is looked for beside the track, and then in the current folder.
    async fn vehicle_model(&self, track: &Location) -> Result<Option<Arc<Model>>, LoadError> {
        let Some(name) = &self.read_options.vehicle_model else {
            return Ok(None);
        };
        let location = match track {
            Location::Local(path) if path.with_file_name(name).is_file() => {
                Location::Local(path.with_file_name(name))
            }
            _ => Location::parse(name)?,
        };
        match models::read_root(&self.access, &location).await?.content {
            TileContent::Model(model) => Ok(Some(Arc::new(model))),
            TileContent::Tileset(_) => Err(LoadError::bad_file(
                location,
                "it is a tileset, and #model takes a glTF",
            )),
        }
    }

    /// A parent layer has the tiles that its child lacks, so it lies beneath it.
    async fn open_with_parents(
        &self,
        mut manifest: Manifest,
        mut found_at: Location,
        given: Location,
    ) -> Result<Sources, LoadError> {
        let mut sources = Sources::new();
        let mut seen = vec![found_at.clone()];
        let mut name = given;
        loop {
            let parent = manifest.parent.clone();
            let draft =
                UnverifiedTileset::of_files(manifest, name.clone(), found_at.clone(), &self.access)
                    .await?;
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
                return Err(LoadError::bad_file(
                    name,
                    format!("its parent layer, {next}, is missing"),
                ));
            };
            if seen.len() > MAX_PARENTS || seen.contains(&parent_at) {
                return Err(LoadError::bad_file(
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
}
