//! Checks whether an output file is one of the layers' inputs.

use std::path::{Path, PathBuf};

use super::stack_file;
use crate::{
    io::Location,
    layer::{
        LayerSpec, Stack,
        sources::{dataset, files, geotiff},
    },
};

fn is_same_file(canonical: &Path, other: &Path) -> bool {
    other.canonicalize().is_ok_and(|other| other == canonical)
}

/// The folder that a layer's tiles or rasters would be in.
fn folder_of(address: &Path) -> Option<PathBuf> {
    let is_template = |path: &Path| path.to_string_lossy().contains('{');
    let is_manifest = address
        .extension()
        .is_some_and(|ending| ending == "json" || ending == "xml");
    let folder = match is_manifest && address.is_file() {
        true => address.parent()?,
        false => address.ancestors().find(|path| !is_template(path))?,
    };
    let folder = Path::new(".").join(folder).canonicalize().ok();
    folder.filter(|folder| folder.is_dir())
}

/// Whether a file is named like a tile, by numbers. A tileset may be too large to list.
fn may_be_tile(file: &Path, folder: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    file.starts_with(folder) && name.starts_with(|c: char| c.is_ascii_digit())
}

fn is_raster_in(file: &Path, folder: &Path) -> bool {
    let is_raster = |entry: &files::FileEntry| {
        geotiff::is_georeferenced(entry) || dataset::is_listed_dataset(entry, None)
    };
    let is_it = |entry: &files::FileEntry| match &entry.location {
        Location::Local(path) => is_same_file(file, path) && is_raster(entry),
        Location::Remote(_) => false,
    };
    files::in_folder(folder).is_ok_and(|list| list.entries.iter().any(is_it))
}

impl LayerSpec {
    /// Whether the layer is this file, or reads it from its folder, however either is named.
    pub fn reads(&self, file: &Path) -> bool {
        let Some((file, address)) = file.canonicalize().ok().zip(stack_file::path_of(self)) else {
            return false;
        };
        is_same_file(&file, &address)
            || folder_of(&address).is_some_and(|folder| may_be_tile(&file, &folder))
            || address.is_dir() && is_raster_in(&file, &address)
    }

    /// Whether the layer is a folder, and a new file would lie in it.
    pub fn would_hold(&self, file: &Path) -> bool {
        let folder = stack_file::path_of(self).and_then(|address| address.canonicalize().ok());
        let parent = file.with_file_name(".").canonicalize().ok();
        parent
            .zip(folder)
            .is_some_and(|(parent, folder)| parent.starts_with(folder))
    }
}

impl Stack {
    /// As [`LayerSpec::reads`], for any layer and for the files that one links to.
    pub fn reads(&self, file: &Path) -> bool {
        let Ok(file) = file.canonicalize() else {
            return false;
        };
        let sources = self.entries.iter().flat_map(|entry| entry.open_sources());
        let mut linked = sources.flat_map(|source| source.linked_files());
        self.entries.iter().any(|entry| entry.spec.reads(&file))
            || linked.any(|path| is_same_file(&file, &path))
    }
}
