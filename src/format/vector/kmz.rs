//! A KML document and its images, in a zip archive.

use std::{
    collections::{HashMap, HashSet},
    io::Cursor,
};

use percent_encoding::percent_decode_str;

use crate::format::{
    Decoded, FormatError,
    archive::compression::{is_sidecar, read_bounded},
    limits,
};

pub struct Kmz<'a> {
    archive: zip::ZipArchive<Cursor<&'a [u8]>>,
    /// The members' names, keyed in lower case, because links ignore case as Windows does.
    names: HashMap<String, String>,
    document: String,
    /// The archive's other KML files that no link has reached yet.
    unread: HashSet<String>,
    unzipped: u64,
}

fn damaged(cause: zip::result::ZipError) -> FormatError {
    FormatError::Invalid(format!("its zip data is damaged ({cause})"))
}

/// The file names that a link may mean: as written, and percent-decoded. Backslashes become slashes.
pub fn spellings(reference: &str) -> impl Iterator<Item = String> {
    let written = reference.replace('\\', "/");
    let decoded = percent_decode_str(&written)
        .decode_utf8_lossy()
        .into_owned();
    let decoded = (decoded != written).then_some(decoded);
    std::iter::once(written).chain(decoded)
}

impl<'a> Kmz<'a> {
    pub fn is_document(name: &str) -> bool {
        name.to_ascii_lowercase().ends_with(".kml") && !is_sidecar(name)
    }

    /// Whether an archive with these members is a KMZ. Any other has several files of features, or none.
    pub fn is_one(names: &[String]) -> bool {
        const OF_OTHER_FEATURES: [&str; 9] = [
            ".shp", ".gpkg", ".fgb", ".gpx", ".geojson", ".fit", ".tcx", ".igc", ".kmz",
        ];
        let has = |ending: &str| {
            names
                .iter()
                .any(|name| name.to_ascii_lowercase().ends_with(ending))
        };
        has("doc.kml") || has(".kml") && !OF_OTHER_FEATURES.into_iter().any(has)
    }

    /// Opens the archive. Its main document is the first KML file at the shallowest depth.
    pub fn open(bytes: &'a [u8]) -> Decoded<Self> {
        let archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let documents = || archive.file_names().filter(|name| Self::is_document(name));
        let first = documents().min_by_key(|name| name.matches('/').count());
        let document = first
            .ok_or(FormatError::Invalid(
                "the zip archive holds no KML file".into(),
            ))?
            .to_owned();
        let unread = documents()
            .filter(|name| *name != document)
            .map(String::from)
            .collect();
        let names = archive
            .file_names()
            .map(|name| (name.to_lowercase(), name.into()))
            .collect();
        Ok(Self {
            names,
            archive,
            document,
            unread,
            unzipped: 0,
        })
    }

    fn unzip(&mut self, name: &str) -> Decoded<Vec<u8>> {
        let file = self.archive.by_name(name).map_err(damaged)?;
        limits::OVERLAY.check(self.unzipped.saturating_add(file.size()))?;
        let bytes = read_bounded(file, "zip", limits::OVERLAY)?;
        self.unzipped = limits::OVERLAY.check(self.unzipped + bytes.len() as u64)? as u64;
        Ok(bytes)
    }

    pub(super) fn document(&mut self) -> Decoded<Vec<u8>> {
        self.unzip(&self.document.clone())
    }

    pub(super) fn unread_documents(&self) -> usize {
        self.unread.len()
    }

    /// `None` if it is not here, or has been read already.
    pub(super) fn linked_document(&mut self, reference: &str) -> Option<Decoded<Vec<u8>>> {
        let name = self.unread.take(&self.find(reference)?)?;
        Some(self.unzip(&name))
    }

    /// A file as the document names it; `None` if there is none.
    pub fn file(&mut self, reference: &str) -> Option<Decoded<Vec<u8>>> {
        let name = self.find(reference)?;
        Some(self.unzip(&name))
    }

    fn find(&self, reference: &str) -> Option<String> {
        spellings(reference).find_map(|spelling| self.find_spelt(&spelling))
    }

    fn find_spelt(&self, reference: &str) -> Option<String> {
        let mut path: Vec<_> = self.document.split('/').collect();
        path.pop();
        for part in reference.split('/') {
            match part {
                "." | "" => {}
                ".." => _ = path.pop(),
                _ => path.push(part),
            }
        }
        self.names.get(&path.join("/").to_lowercase()).cloned()
    }
}
