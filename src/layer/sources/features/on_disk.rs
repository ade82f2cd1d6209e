//! Features that are read from disk by name, and not as one file's bytes: a folder, a zip archive, a Shapefile or a
//! GeoPackage.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use crate::{
    format::{
        Decoded, FormatError,
        archive::{compression::is_zip, geopackage::is_geopackage},
        vector::{self, FileCollection, Kmz, START_BYTES, is_shapefile},
    },
    io::{LoadError, Location},
    layer::sources::files::{self, FileEntry, FileList},
};

const SHAPEFILE_EXTENSIONS: [&str; 5] = ["shp", "shx", "dbf", "prj", "cpg"];

/// The content of a file of features.
#[derive(Clone, Copy)]
pub enum FeatureFile<'a> {
    Bytes(&'a [u8]),
    /// A path of which [`is_read_on_disk`] holds.
    OnDisk(&'a Path),
}

/// Local files, by their paths from the folder or the archive that holds them.
pub struct LocalFiles {
    entries: BTreeMap<String, FileEntry>,
    /// The subfolders and archives that could not be listed.
    pub failures: Vec<LoadError>,
}

fn entry_of(path: &Path) -> FileEntry {
    FileEntry::file(Location::Local(path.into()))
}

fn start_of(path: &Path) -> Vec<u8> {
    entry_of(path).read_start(START_BYTES).unwrap_or_default()
}

pub fn is_geopackage_file(path: &Path) -> bool {
    is_geopackage(&start_of(path))
}

/// It blocks.
pub fn is_read_on_disk(path: &Path) -> bool {
    let start = start_of(path);
    let is_kmz = || LocalFiles::at(path).is_ok_and(|files| Kmz::is_one(&files.names()));
    path.is_dir() || is_shapefile(&start) || is_geopackage(&start) || is_zip(&start) && !is_kmz()
}

impl LocalFiles {
    /// `root` is the folder or the archive that was listed.
    pub fn of(list: &FileList, root: &Path) -> Self {
        let named = |entry: &FileEntry| {
            let Location::Local(path) = &entry.location else {
                return None;
            };
            let inside = path.strip_prefix(root).unwrap_or(path);
            let name = entry
                .member
                .iter()
                .fold(inside.to_owned(), |archive, member| archive.join(member));
            Some((name.to_string_lossy().replace('\\', "/"), entry.clone()))
        };
        Self {
            entries: list.entries.iter().filter_map(named).collect(),
            failures: list.failures.clone(),
        }
    }

    /// The files in a folder or a zip archive; or a file, with the other parts if it is a Shapefile. It blocks.
    pub fn at(path: &Path) -> Result<Self, LoadError> {
        if path.is_dir() {
            return Ok(Self::of(&files::in_folder(path)?, path));
        } else if files::is_zip_file(path) {
            return Ok(Self::of(&FileList::of(files::in_zip(path)?), path));
        }
        let given = entry_of(path);
        let extensions = SHAPEFILE_EXTENSIONS
            .iter()
            .filter(|_| is_shapefile(&start_of(path)));
        let mut entries: Vec<_> = extensions
            .filter_map(|extension| given.with_extension(extension))
            .collect();
        entries.push(given);
        Ok(Self::of(
            &FileList::of(entries),
            path.parent().unwrap_or(path),
        ))
    }

    /// Whether any holds features or is a geotagged photo. It blocks.
    pub fn has_features(mut self) -> bool {
        vector::has_features(&mut self)
    }

    pub fn paths(&self) -> impl Iterator<Item = PathBuf> {
        self.entries
            .values()
            .filter_map(|entry| match &entry.location {
                Location::Local(path) => Some(path.clone()),
                Location::Remote(_) => None,
            })
    }
}

impl FileCollection for LocalFiles {
    fn names(&self) -> Vec<String> {
        self.entries.keys().cloned().collect()
    }

    fn read_start(&mut self, name: &str, count: usize) -> Decoded<Vec<u8>> {
        let entry = self.entries.get(name);
        entry
            .ok_or_else(|| FormatError::Invalid("it is missing".into()))?
            .read_start(count)
    }
}

/// The file of a photo in the layer that was opened from `layer`. It blocks.
pub fn photo_file(layer: &Location, name: &str) -> Result<FileEntry, LoadError> {
    let found = match layer {
        Location::Local(path) => LocalFiles::at(path)?.entries.remove(name),
        Location::Remote(_) if layer.file_name() == name => Some(FileEntry::file(layer.clone())),
        Location::Remote(_) => {
            return Err(LoadError::bad_file(
                layer,
                "download it to see its pictures",
            ));
        }
    };
    found.ok_or_else(|| LoadError::no_such_file(name))
}
