//! From a manifest and a store to a source: finds the grid, the levels and the kind of tile.

use std::sync::Arc;

use futures_util::future::try_join_all;
use glam::DVec2;

use super::{
    candidates::Candidates,
    numbering::{Numbering, Rows},
    probe::any_tile,
};
use crate::{
    format::{
        manifest::{Manifest, template::Address},
        mesh::{MeshFormat, MeshTile},
        vector_tile,
    },
    geodesy::{Ecef, Ellipsoid, MAX_LEVEL, Projection, Region, Tiling},
    io::{Access, ESSENTIAL_ATTEMPTS, LoadError, Location, blocking, compute, with_retries},
    layer::{
        Role,
        source::Source,
        sources::buildings,
        sources::tileset::{
            TilesetOpenOptions,
            image::{custom_grid, source::ImageTileset},
            mesh::source::MeshTileset,
            store::{
                access::{Files, Index, Store},
                folder,
                listing::{Listing, PlacedListing},
            },
            tiles::{RequestCounts, SampleTile, Tileset},
        },
        spec::ReadOptions,
    },
};

/// What is known of which tiles a store has.
pub enum Contents {
    Unknown,
    /// A list of addresses, on a grid that is not yet known.
    Listed(Listing),
    /// An index on the manifest's grid.
    Indexed(Arc<dyn Index>),
}

/// A tileset before its manifest has been checked against its tiles.
pub struct UnverifiedTileset {
    pub manifest: Manifest,
    pub location: Location,
    pub store: Arc<dyn Store>,
    pub contents: Contents,
    pub is_remote: bool,
}

impl UnverifiedTileset {
    /// Tiles that the manifest's template names, relative to `base`. Local ones are listed.
    pub async fn of_files(
        manifest: Manifest,
        location: Location,
        base: Location,
        access: &Access,
    ) -> Result<Self, LoadError> {
        let template = manifest
            .template
            .clone()
            .ok_or_else(|| LoadError::bad_file(&location, "it names no tiles"))?;
        let files = Files::new(access, base.clone(), template.clone(), &manifest);
        let is_remote = files.locate(Address::default())?.is_remote();
        let mut contents = Contents::Unknown;
        if !is_remote
            && manifest.zoom_names.is_empty()
            && let Location::Local(folder) = base.resolve(template.fixed_folder())?
        {
            contents = blocking(move || folder::list(&folder, &template))
                .await?
                .map_or(Contents::Unknown, Contents::Listed);
        }
        Ok(Self {
            manifest,
            location,
            store: Arc::new(files),
            contents,
            is_remote,
        })
    }

    pub async fn open(
        mut self,
        opening: &TilesetOpenOptions,
    ) -> Result<Arc<dyn Source>, LoadError> {
        self.overrule(opening);
        if let Some(grid) = self.manifest.custom_grid.clone() {
            return custom_grid::open(
                grid,
                &self.manifest,
                self.location,
                self.store,
                &opening.read_options,
            )
            .await;
        }
        let tileset = self.into_tileset(opening).await?;
        Ok(match tileset.manifest.mesh {
            None if tileset.manifest.is_vector => {
                buildings::open_tileset(tileset, &opening.read_options).await?
            }
            Some(format) => Arc::new(MeshTileset::open(tileset, format).await?),
            None => Arc::new(ImageTileset::open(tileset, opening).await?) as Arc<dyn Source>,
        })
    }

    /// Applies overrides. The user's options take precedence over a preset, and a preset over the manifest.
    fn overrule(
        &mut self,
        TilesetOpenOptions {
            access,
            read_options,
            preset,
        }: &TilesetOpenOptions,
    ) {
        let manifest = &mut self.manifest;
        if let Some(preset) = preset {
            preset.apply_to(manifest);
        }
        manifest
            .credits
            .extend(access.ion.iter().flat_map(|ion| ion.credits.clone()));
        manifest.tiling = read_options.tiling.or(manifest.tiling);
        if manifest.is_vector || read_options.role == Some(Role::Model) {
            manifest.tiling.get_or_insert(Tiling::Mercator);
        }
        manifest.rows_from_south = read_options.rows_from_south.or(manifest.rows_from_south);
        manifest.bounds = read_options.bounds.or(manifest.bounds);
    }

    /// Notes whether a listed tile is a mesh, and returns where its header says that it is.
    async fn look_for_mesh(&mut self) -> Result<Option<DVec2>, LoadError> {
        let Contents::Listed(listing) = &self.contents else {
            return Ok(None);
        };
        let nothing = || LoadError::bad_file(&self.location, "it has no tiles");
        let middle = listing.middle().ok_or_else(nothing)?;
        let Some((format, tile)) = read_mesh(&*self.store, middle).await else {
            return Ok(None);
        };
        self.manifest.mesh.get_or_insert(format);
        Ok(place_in_header(&tile))
    }

    async fn into_tileset(mut self, opening: &TilesetOpenOptions) -> Result<Tileset, LoadError> {
        let header_place = self.look_for_mesh().await?;
        let Self {
            manifest,
            location,
            store,
            contents,
            is_remote,
        } = self;
        let numberings = numberings(&manifest, &opening.read_options);
        let numbering = numberings[0];
        let first = manifest
            .min_zoom
            .and_then(|zoom| numbering.level(zoom))
            .unwrap_or(0);
        let last = manifest
            .max_zoom
            .and_then(|zoom| numbering.level(zoom))
            .filter(|last| *last >= first);
        let promises = promises(&manifest, numbering);
        let mut tileset = Tileset {
            bounds: manifest.bounds,
            manifest,
            location,
            store,
            numbering,
            index: None,
            promises,
            levels: (first..=last.unwrap_or(MAX_LEVEL)).collect(),
            is_depth_known: last.is_some(),
            is_dense: opening.preset.is_some(),
            is_remote,
            samples: Vec::new(),
            disagreements: Vec::new(),
            notes: Vec::new(),
            tally: RequestCounts::default(),
        };
        match (contents, tileset.promises.clone()) {
            (Contents::Listed(listing), _) => {
                tileset.place(listing, &numberings, header_place).await?
            }
            (Contents::Indexed(index), _) => tileset.adopt(index).await?,
            (Contents::Unknown, Some(promises)) => tileset.adopt(promises).await?,
            (Contents::Unknown, None) if tileset.manifest.mesh.is_some() => {}
            (Contents::Unknown, None) => tileset.test_hints(&numberings).await?,
        }
        tileset.recognise_tiles(&opening.read_options).await?;
        Ok(tileset)
    }
}

/// The tiles that the manifest lists as available, if it has a list.
fn promises(manifest: &Manifest, numbering: Numbering) -> Option<Arc<PlacedListing>> {
    let listed = PlacedListing {
        listing: Listing::available(manifest.available.as_ref()?, 0),
        // Whatever the scheme, `available` counts rows from the south.
        numbering: Numbering {
            rows: Rows::FromSouth,
            ..numbering
        },
    };
    (!listed.levels().is_empty()).then(|| Arc::new(listed))
}

/// The hinted numbering, then the others that the user's options leave open.
fn numberings(manifest: &Manifest, read_options: &ReadOptions) -> Vec<Numbering> {
    let is_mesh = manifest.mesh.is_some();
    let hinted = Numbering {
        tiling: manifest.tiling.unwrap_or(if is_mesh {
            Tiling::Geographic
        } else {
            Tiling::Mercator
        }),
        rows: Rows::from_south(manifest.rows_from_south.unwrap_or(is_mesh)),
        zoom_offset: manifest.zoom_offset,
    };
    let mut all = hinted.and_alternatives();
    all.retain(|numbering| {
        read_options
            .tiling
            .is_none_or(|tiling| tiling == numbering.tiling)
    });
    all.retain(|numbering| {
        read_options
            .rows_from_south
            .is_none_or(|south| south == (numbering.rows == Rows::FromSouth))
    });
    all
}

/// `None` for an image, or for a tile that cannot be read; that is reported when it is needed.
async fn read_mesh(store: &dyn Store, address: Address) -> Option<(MeshFormat, MeshTile)> {
    store
        .read(address)
        .await
        .ok()?
        .found()?
        .decode(MeshFormat::recognise)
        .await
        .ok()
}

/// Where a mesh's header says that it is. Most tilers give that from the Earth's centre, and some in Mercator metres.
fn place_in_header(tile: &MeshTile) -> Option<DVec2> {
    const FURTHEST_FROM_ELLIPSOID: f64 = 200e3;
    let centre = tile.header?.centre;
    let is_mercator = centre != glam::DVec3::ZERO
        && (tile.min_height - 1.0..=tile.max_height + 1.0).contains(&(centre.z as f32));
    let place = Ellipsoid::WGS84.to_geodetic(Ecef(centre));
    match (is_mercator, place.height.abs() < FURTHEST_FROM_ELLIPSOID) {
        (true, false) => Projection::WebMercator.unproject(centre.truncate()),
        (_, true) => Some(DVec2::new(place.lon, place.lat)),
        (false, false) => None,
    }
}

impl Tileset {
    /// Chooses the numbering that the evidence supports best.
    async fn place(
        &mut self,
        listing: Listing,
        numberings: &[Numbering],
        header_place: Option<DVec2>,
    ) -> Result<(), LoadError> {
        let off_map = || {
            LoadError::bad_file(
                &self.location,
                "its tiles are on no known grid; give #grid=mercator or #grid=geographic",
            )
        };
        let candidates = Candidates::among(numberings, &listing).ok_or_else(off_map)?;
        let fitting = |bounds: Option<Region>| candidates.fitting(&bounds?);
        let by_bounds = fitting(self.bounds);
        let by_swapped_bounds =
            fitting(self.manifest.swapped_bounds).filter(|_| by_bounds.is_none());
        let by_header = || candidates.holding(header_place?);
        // An overlap is weak evidence: it may turn the rows over, but not change the grid.
        let by_overlap = || {
            let found = candidates.overlapping(&self.bounds.filter(Region::is_regional)?)?;
            let is_same_grid =
                found.tiling == self.tiling() && found.zoom_offset == self.numbering.zoom_offset;
            is_same_grid.then_some(found)
        };
        let by_evidence = by_bounds
            .or(by_swapped_bounds)
            .or_else(by_header)
            .or_else(by_overlap);
        let numbering = by_evidence.or(candidates.likeliest()).ok_or_else(off_map)?;
        if by_swapped_bounds.is_some() {
            self.bounds = self.manifest.swapped_bounds;
        }
        if by_evidence.is_none()
            && self.manifest.rows_from_south.is_none()
            && self.manifest.mesh.is_none()
        {
            let remedy =
                "if it is in the wrong place, add #rows=south or #grid=geographic to its name";
            self.disagreements.push(format!(
                "nothing says where its tiles are, so they are read on {numbering}; {remedy}"
            ));
        }
        self.renumber(numbering);
        self.adopt(Arc::new(PlacedListing { listing, numbering }))
            .await
    }

    /// Takes the levels from an index, whatever the manifest says.
    async fn adopt(&mut self, index: Arc<dyn Index>) -> Result<(), LoadError> {
        let tiling = self.tiling();
        let holds_level = |level: u8| {
            let index = index.clone();
            async move {
                let roots =
                    try_join_all(tiling.roots().map(|root| index.holds(level, root))).await?;
                Ok::<_, LoadError>(roots.contains(&true).then_some(level))
            }
        };
        let levels = with_retries(ESSENTIAL_ATTEMPTS, || {
            try_join_all((0..=MAX_LEVEL).map(holds_level))
        })
        .await?;
        self.levels = levels.into_iter().flatten().collect();
        if self.levels.is_empty() {
            return Err(LoadError::bad_file(&self.location, "it has no tiles"));
        }
        self.index = Some(index);
        self.is_depth_known = true;

        let ends = [
            ("minzoom", self.manifest.min_zoom, self.first_level()),
            ("maxzoom", self.manifest.max_zoom, self.last_level()),
        ];
        for (name, declared, level) in ends {
            let found = level.saturating_add_signed(self.numbering.zoom_offset);
            if let Some(declared) = declared.filter(|declared| *declared != found) {
                self.disagreements.push(format!(
                    "it declares a {name} of {declared}, but its tiles have {found}"
                ));
            }
        }
        Ok(())
    }

    /// Detects whether the tiles are meshes, images or vector tiles if the manifest does not say, and fetches a few sample images.
    async fn recognise_tiles(&mut self, read_options: &ReadOptions) -> Result<(), LoadError> {
        if self.manifest.mesh.is_some() {
            return Ok(());
        }
        if self.index.is_some() {
            self.samples = self.indexed_samples().await?;
        }
        let Some(bytes) = self.samples.first().map(|sample| sample.bytes.clone()) else {
            self.manifest.is_vector |= read_options.role == Some(Role::Model);
            return Ok(());
        };
        self.manifest.is_vector = vector_tile::is_tile(&bytes);
        if self.manifest.is_vector {
            return Ok(());
        }
        self.manifest.mesh =
            compute(move || MeshFormat::recognise(&bytes).ok().map(|(format, _)| format)).await?;
        if self.manifest.mesh.is_some() && self.index.is_none() {
            self.numbering = numberings(&self.manifest, read_options)[0];
            self.samples.clear();
        }
        Ok(())
    }

    /// Fetches sample tiles. A bad tile is skipped, but it is an error if none can be read.
    async fn indexed_samples(&self) -> Result<Vec<SampleTile>, LoadError> {
        let mut ids = Vec::new();
        for quadrant in 0..if self.is_remote { 1 } else { 4 } {
            ids.extend(self.some_tiles(self.last_level(), 1, quadrant).await?);
        }
        ids.extend(self.some_tiles(self.first_level(), 1, 0).await?);
        let mut samples: Vec<SampleTile> = Vec::new();
        let mut first_error = None;
        for id in ids {
            if samples.iter().any(|sample| sample.id == id) {
                continue;
            }
            let fetch = || async move {
                let Some(download) = self.download(id).await? else {
                    return Ok(None);
                };
                download.decode(any_tile).await.map(Some)
            };
            match with_retries(ESSENTIAL_ATTEMPTS, fetch).await {
                Ok(bytes) => samples.extend(bytes.map(|bytes| SampleTile { id, bytes })),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        first_error
            .filter(|_| samples.is_empty())
            .map_or(Ok(samples), Err)
    }
}
