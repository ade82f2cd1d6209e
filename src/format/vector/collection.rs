//! Reads many files of features as one document: a folder, a zip archive, or the files of a Shapefile.

use std::{
    collections::HashMap,
    io::{Cursor, Read},
};

use super::{
    Document, Hints,
    budget::FeatureBudget,
    photo::{self, EXIF_BYTES},
    read::{START_BYTES, is_overlay, read_file},
    shp::{Shapefile, is_shapefile},
};
use crate::format::{
    Decoded, FormatError, archive::compression::is_sidecar, identify::refuse_unread_format,
    invalid, limits,
};

/// Files with these endings describe another file, or are never features, so they are not opened.
const IGNORED_ENDINGS: [&str; 11] = [
    ".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".aux.xml", ".png", ".tif", ".tiff",
];

/// Files that are read by name.
pub trait FileCollection {
    /// Paths from the collection's root, in order.
    fn names(&self) -> Vec<String>;

    /// A file's first `count` bytes, or all of a shorter one.
    fn read_start(&mut self, name: &str, count: usize) -> Decoded<Vec<u8>>;
}

/// A zip archive in memory.
pub struct ZipCollection<'a>(zip::ZipArchive<Cursor<&'a [u8]>>);

fn damaged(cause: impl std::fmt::Display) -> FormatError {
    FormatError::Invalid(format!("its zip data is damaged ({cause})"))
}

impl<'a> ZipCollection<'a> {
    pub fn open(bytes: &'a [u8]) -> Decoded<Self> {
        zip::ZipArchive::new(Cursor::new(bytes))
            .map(Self)
            .map_err(damaged)
    }
}

impl FileCollection for ZipCollection<'_> {
    fn names(&self) -> Vec<String> {
        let files = self
            .0
            .file_names()
            .filter(|name| !is_sidecar(name) && !name.ends_with('/'));
        let mut names: Vec<_> = files.map(String::from).collect();
        names.sort();
        names
    }

    fn read_start(&mut self, name: &str, count: usize) -> Decoded<Vec<u8>> {
        let member = self.0.by_name(name).map_err(damaged)?;
        let mut bytes = Vec::new();
        member
            .take(count as u64)
            .read_to_end(&mut bytes)
            .map_err(damaged)?;
        Ok(bytes)
    }
}

fn is_ignored(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    IGNORED_ENDINGS.iter().any(|ending| name.ends_with(ending))
}

/// Whether any file holds features or is a geotagged photo.
pub fn has_features(files: &mut dyn FileCollection) -> bool {
    let mut names = files.names().into_iter().filter(|name| !is_ignored(name));
    names.any(|name| {
        let start = files.read_start(&name, EXIF_BYTES).unwrap_or_default();
        is_overlay(&name, &start) || photo::is_geotagged(&start)
    })
}

struct CollectionReader<'a> {
    files: &'a mut dyn FileCollection,
    /// Every name, keyed in lower case.
    names: HashMap<String, String>,
    hints: &'a Hints,
    budget: &'a FeatureBudget,
    /// The bytes of the files that have been read whole.
    total_bytes: usize,
}

impl CollectionReader<'_> {
    fn read_whole(&mut self, name: &str) -> Decoded<Vec<u8>> {
        let bytes = self.files.read_start(name, limits::OVERLAY.max + 1)?;
        limits::OVERLAY.check(bytes.len() as u64)?;
        self.total_bytes = limits::COLLECTION.check((self.total_bytes + bytes.len()) as u64)?;
        Ok(bytes)
    }

    /// The file with the same name and another ending, in any letter case.
    fn sidecar(&mut self, name: &str, ending: &str) -> Decoded<Option<Vec<u8>>> {
        let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
        let found = self
            .names
            .get(&format!("{stem}.{ending}").to_lowercase())
            .cloned();
        found.map(|name| self.read_whole(&name)).transpose()
    }

    fn read_shapefile(&mut self, name: &str) -> Decoded<Document> {
        let shapefile = Shapefile {
            shp: &self.read_whole(name)?,
            shx: self.sidecar(name, "shx")?,
            dbf: self.sidecar(name, "dbf")?,
            prj: self.sidecar(name, "prj")?,
            cpg: self.sidecar(name, "cpg")?,
        };
        shapefile.read(self.hints, self.budget)
    }

    /// `None` for a file that has nothing to do with features.
    fn read_member(&mut self, name: &str) -> Decoded<Option<Document>> {
        let start = self.files.read_start(name, START_BYTES)?;
        if photo::is_jpeg(&start) {
            let start = self.files.read_start(name, EXIF_BYTES)?;
            photo::read(&start, name, Document::new("jpeg", self.budget.clone())).map(Some)
        } else if is_shapefile(&start) {
            self.read_shapefile(name).map(Some)
        } else if is_overlay(name, &start) {
            read_file(&self.read_whole(name)?, self.hints, self.budget).map(Some)
        } else {
            refuse_unread_format(&start).map(|()| None)
        }
    }
}

/// A file that cannot be read is reported, and the rest load. A lone file of features keeps its own format.
pub fn read(
    files: &mut dyn FileCollection,
    hints: &Hints,
    budget: &FeatureBudget,
) -> Decoded<Document> {
    let names = files.names();
    let mut reader = CollectionReader {
        names: names
            .iter()
            .map(|name| (name.to_lowercase(), name.clone()))
            .collect(),
        files,
        hints,
        budget,
        total_bytes: 0,
    };
    let mut parts = Vec::new();
    for name in names.into_iter().filter(|name| !is_ignored(name)) {
        match reader.read_member(&name).transpose() {
            Some(Err(cause @ FormatError::OverLimit { .. })) => return Err(cause),
            outcome => parts.extend(outcome.map(|outcome| (name, outcome))),
        }
    }
    let has_links = |part: &Document| !part.links.is_empty() || !part.ground_overlays.is_empty();
    match &parts[..] {
        [] => return invalid("it holds no file of features, and no geotagged photo"),
        [(_, only)] if !only.as_ref().is_ok_and(has_links) => return parts.swap_remove(0).1,
        _ => {}
    }
    let mut document = Document::new("collection", budget.clone());
    for (name, part) in parts {
        document.add_part(&name, part)?;
    }
    Ok(document)
}
