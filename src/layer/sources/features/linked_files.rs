//! The local files that a KML document refers to. None is ever downloaded.

use std::{collections::HashSet, path::PathBuf};

use crate::{
    format::{limits, vector::spellings},
    io::{Location, read_file_within},
};

const MAX_DOCUMENTS: usize = 20_000;

pub struct LinkedFiles {
    /// The document that the user opened, or a name in the folder that they opened.
    root: Location,
    /// Each file that has been read, by its canonical path.
    read: HashSet<PathBuf>,
    document_bytes: usize,
}

/// Why a link leads to no file.
#[derive(Debug, thiserror::Error)]
pub enum Unresolved {
    #[error("it is missing")]
    Missing,
    #[error("it is on the network")]
    Remote,
}

impl LinkedFiles {
    pub fn new(root: &Location) -> Self {
        let own = match root {
            Location::Local(path) => path.canonicalize().ok(),
            Location::Remote(_) => None,
        };
        let is_folder = own.as_ref().is_some_and(|path| path.is_dir());
        Self {
            root: if is_folder {
                root.inside("doc.kml")
            } else {
                root.clone()
            },
            read: own.into_iter().collect(),
            document_bytes: 0,
        }
    }

    fn find(&self, reference: &str) -> Result<PathBuf, Unresolved> {
        for spelling in spellings(reference) {
            // On Windows, a name that begins with two slashes is on the network too.
            let is_shared = spelling.starts_with("//");
            match self.root.resolve(&spelling) {
                Ok(Location::Local(path)) if !is_shared && path.is_file() => {
                    return path.canonicalize().map_err(|_| Unresolved::Missing);
                }
                Ok(Location::Local(_)) if !is_shared => {}
                _ => return Err(Unresolved::Remote),
            }
        }
        Err(Unresolved::Missing)
    }

    /// The path of an image or an archive, which the caller goes on to read.
    pub fn path_of(&mut self, reference: &str) -> Result<PathBuf, Unresolved> {
        let path = self.find(reference)?;
        self.read.insert(path.clone());
        Ok(path)
    }

    /// Reads a linked document. Each is returned once only, and only while the total size is within the limit.
    pub fn document(&mut self, reference: &str) -> Option<Vec<u8>> {
        let path = self.find(reference).ok()?;
        let has_room = self.read.len() < MAX_DOCUMENTS && self.document_bytes < limits::OVERLAY.max;
        if !has_room || !self.read.insert(path.clone()) {
            return None;
        }
        let bytes = read_file_within(&path, limits::OVERLAY).ok()??;
        self.document_bytes += bytes.len();
        Some(bytes)
    }

    pub fn into_paths(self) -> Vec<PathBuf> {
        self.read.into_iter().collect()
    }
}
