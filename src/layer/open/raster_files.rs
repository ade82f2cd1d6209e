//! Opens a list of raster files as layers: one mosaic of those that hold heights, and one of those that hold colours.

use std::{collections::BTreeSet, sync::Arc};

use futures_util::{StreamExt, stream};

use crate::{
    format::{identify::refuse_unread_format, vector::START_BYTES},
    io::{Access, LoadError, Location, blocking},
    layer::{
        Datum, Role,
        source::{Origin, SourceMetadata, Sources, hole_note},
        sources::{
            dataset,
            features::LocalFiles,
            files::{FileEntry, FileList},
            geotiff::{self, Opened, Stretch},
            grid::{Mosaic, MosaicSource, OpenMosaicSource, srtm},
        },
        spec::ReadOptions,
    },
};

const FILES_AT_ONCE: usize = 8;
/// At most this many skipped files are named in the warning.
const MAX_NAMED: usize = 10;
/// Rasters and point clouds that other programs read, and this one does not.
const UNREAD_ENDINGS: [&str; 6] = [".dem", ".img", ".jp2", ".nc", ".las", ".laz"];
const TRACK_ENDINGS: [&str; 5] = [".gpx", ".fit", ".tcx", ".igc", ".nmea"];
const CELL_ENDINGS: [&str; 3] = [".hgt", ".hgt.gz", ".hgt.zip"];

/// A raster that is still to be opened.
pub enum RasterFile {
    /// A GeoTIFF, or an image with a world file.
    Georeferenced(FileEntry),
    Dataset(FileEntry),
}

impl RasterFile {
    async fn open(
        &self,
        access: &Access,
        read_options: &ReadOptions,
        stretch: Option<Stretch>,
    ) -> Result<Opened, LoadError> {
        match self {
            Self::Georeferenced(entry) => geotiff::open(entry, access, read_options, stretch).await,
            Self::Dataset(entry) => dataset::open(entry, access, read_options).await,
        }
    }
}

/// The files, grouped by outcome.
#[derive(Default)]
struct OpenedFiles {
    cells: Vec<Box<dyn MosaicSource>>,
    rasters: Vec<Opened>,
    failures: Vec<LoadError>,
    /// Valid files that do not belong in this layer.
    skipped: Vec<LoadError>,
}

impl OpenedFiles {
    /// Adds the SRTM cells, and returns the other rasters, which are still to be opened. It blocks.
    fn add_cells(
        &mut self,
        entries: &[FileEntry],
        access: &Access,
        role: Option<Role>,
    ) -> Vec<RasterFile> {
        let is_given_alone = entries.len() == 1;
        let mut rasters = Vec::new();
        for entry in entries.iter().cloned() {
            if geotiff::is_georeferenced(&entry) {
                rasters.push(RasterFile::Georeferenced(entry));
            } else if dataset::is_listed_dataset(&entry, role) {
                rasters.push(RasterFile::Dataset(entry));
            } else if let Some(region) = srtm::region_of(&entry, is_given_alone) {
                self.cells.push(srtm::member(entry, region, access));
            } else if entry.has_ending(&CELL_ENDINGS) {
                let cause =
                    "an SRTM cell must be named after its south-west corner, such as N47E011.hgt";
                self.failures.push(LoadError::bad_file(entry, cause));
            } else if entry.has_ending(&UNREAD_ENDINGS) {
                let start = entry.read_start(START_BYTES).unwrap_or_default();
                let by_name = refuse_unread_format(&start)
                    .err()
                    .map(|cause| cause.to_string());
                let cause = by_name.unwrap_or(
                    "its format is not read; convert it to GeoTIFF with gdal_translate".into(),
                );
                self.skipped.push(LoadError::bad_file(entry, cause));
            } else if entry.has_ending(&TRACK_ENDINGS) {
                self.skipped.push(LoadError::bad_file(
                    entry,
                    "it is among rasters; give its folder as --overlay too",
                ));
            }
        }
        rasters
    }

    fn add_raster(&mut self, outcome: Result<Opened, LoadError>, read_options: &ReadOptions) {
        match outcome {
            Ok(opened)
                if read_options.role == Some(Role::Terrain) && opened.role != Role::Terrain =>
            {
                let cause =
                    "it holds colours; give it as --imagery, or name the --encoding of its heights";
                self.skipped.push(LoadError::bad_file(opened.name, cause));
            }
            Ok(opened) => self.rasters.push(opened),
            Err(error) => self.failures.push(error),
        }
    }

    async fn add_rasters(
        &mut self,
        entries: &[RasterFile],
        access: &Access,
        read_options: &ReadOptions,
    ) {
        let Some((first, others)) = entries.split_first() else {
            return;
        };
        self.add_raster(first.open(access, read_options, None).await, read_options);
        // Adjoining images share the first one's stretch, or their seams would show.
        let stretch = self.rasters.first().and_then(|opened| opened.stretch);
        let opening =
            (0..others.len()).map(|index| others[index].open(access, read_options, stretch));
        let mut outcomes = stream::iter(opening).buffered(FILES_AT_ONCE);
        while let Some(outcome) = outcomes.next().await {
            self.add_raster(outcome, read_options);
        }
    }

    fn left_out_notes(&self) -> Vec<String> {
        let left_out = self.failures.iter().chain(&self.skipped);
        let mut notes: Vec<_> = left_out.take(MAX_NAMED).map(hole_note).collect();
        if let more @ 1.. = self.failures.len() + self.skipped.len() - notes.len() {
            notes.push(format!("{more} more files are left out"));
        }
        notes
    }

    /// Builds a mosaic of the rasters with this role; `None` if there are none.
    fn take_mosaic(&mut self, role: Role, origin: Origin) -> Option<Mosaic> {
        let mut members = match role {
            Role::Terrain => std::mem::take(&mut self.cells),
            Role::Imagery | Role::Overlay | Role::Model => Vec::new(),
        };
        let has_cells = !members.is_empty();
        let mut own_notes = BTreeSet::new();
        let mut all_linked = Vec::new();
        for Opened {
            name,
            raster,
            notes,
            linked_files,
            ..
        } in self.rasters.extract_if(.., |opened| opened.role == role)
        {
            own_notes.extend(notes);
            all_linked.extend(linked_files);
            members.push(Box::new(OpenMosaicSource { name, raster }));
        }
        let is_ellipsoidal = members.iter().all(|member| member.is_ellipsoidal());
        let metadata = SourceMetadata {
            datum: if is_ellipsoidal {
                Datum::Ellipsoid
            } else {
                Datum::Egm96
            },
            is_finest_guessed: has_cells,
            notes: own_notes.into_iter().chain(self.left_out_notes()).collect(),
            linked_files: all_linked,
            unreadable_file: self.failures.first().cloned(),
            ..SourceMetadata::new(role, origin)
        };
        (!members.is_empty()).then(|| Mosaic::new(members, metadata))
    }
}

/// Opens a list of files. One that fails is skipped with a warning, unless all fail. `location` is what the user
/// named. `None` if the list has features and no rasters.
pub async fn open(
    list: FileList,
    location: &Location,
    access: &Access,
    read_options: &ReadOptions,
) -> Result<Option<Sources>, LoadError> {
    let sort = {
        let (location, access, role) = (location.clone(), access.clone(), read_options.role);
        move || {
            let mut sorted = OpenedFiles {
                failures: list.failures.clone(),
                ..OpenedFiles::default()
            };
            let rasters = sorted.add_cells(&list.entries, &access, role);
            // Elevation models often come with a Shapefile as their index, so rasters take precedence.
            let prefers_features =
                rasters.is_empty() && sorted.cells.is_empty() || role == Some(Role::Model);
            let is_of_features = match &location {
                Location::Local(root) => {
                    prefers_features && LocalFiles::of(&list, root).has_features()
                }
                Location::Remote(_) => false,
            };
            (!is_of_features).then_some((sorted, rasters))
        }
    };
    let Some((mut sorted, rasters)) = blocking(sort).await? else {
        return Ok(None);
    };
    sorted.add_rasters(&rasters, access, read_options).await;
    into_sources(sorted, location).await.map(Some)
}

/// Opens a file whose content has shown what it is, whatever its name.
pub async fn open_one(
    file: RasterFile,
    access: &Access,
    read_options: &ReadOptions,
) -> Result<Sources, LoadError> {
    let (RasterFile::Georeferenced(entry) | RasterFile::Dataset(entry)) = &file;
    let location = entry.location.clone();
    let mut sorted = OpenedFiles::default();
    sorted.add_rasters(&[file], access, read_options).await;
    into_sources(sorted, &location).await
}

async fn into_sources(mut sorted: OpenedFiles, location: &Location) -> Result<Sources, LoadError> {
    let is_lone_cell = sorted.cells.len() == 1 && sorted.rasters.is_empty();
    let mut sources = Sources::new();
    for role in [Role::Terrain, Role::Imagery] {
        let Some(mosaic) = sorted.take_mosaic(role, Origin::of(location.is_remote())) else {
            continue;
        };
        // Read a single cell at once, so that a bad one fails the layer instead of showing nothing.
        if is_lone_cell {
            mosaic.open_member(0).await?;
        }
        sources.push(Arc::new(mosaic));
    }
    if !sources.is_empty() {
        return Ok(sources);
    }
    let first_error = sorted.failures.into_iter().chain(sorted.skipped).next();
    Err(first_error.unwrap_or_else(|| {
        LoadError::bad_file(
            location,
            "it has no manifest, z/x/y tiles, rasters, features or geotagged photos",
        )
    }))
}
