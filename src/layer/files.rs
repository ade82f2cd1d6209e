//! The files in a folder or a zip archive, for sources that are made of many.

use std::{
    fmt,
    fs::{self, File},
    path::{Path, PathBuf},
};

use crate::{
    format::{
        archive::compression::{is_sidecar, read_bounded},
        limits,
        text::printable,
    },
    io::{Access, Download, Fault, Location, blocking, http::Options},
};

/// Folders under the one that was given. Skadi keeps cells one down, and zips add one or two.
const MOST_DEPTH: usize = 4;
const MOST_FILES: usize = 200_000;

/// A file, or a member of a local zip archive.
#[derive(Clone)]
pub struct Entry {
    pub location: Location,
    pub member: Option<String>,
}

fn open_zip(path: &Path) -> Result<zip::ZipArchive<File>, Fault> {
    let bad = |cause: &dyn fmt::Display| Fault::bad_file(Location::Local(path.into()), cause);
    let file = File::open(path).map_err(|cause| bad(&cause))?;
    zip::ZipArchive::new(file).map_err(|cause| bad(&format!("its zip data is damaged ({cause})")))
}

pub fn in_zip(path: &Path) -> Result<Vec<Entry>, Fault> {
    let archive = open_zip(path)?;
    let names = archive
        .file_names()
        .filter(|name| !is_sidecar(name) && !name.ends_with('/'));
    Ok(names
        .map(|name| Entry {
            location: Location::Local(path.into()),
            member: Some(name.into()),
        })
        .collect())
}

/// Every file in a folder and its subfolders, in order. A zip archive gives its members, if it can be opened.
pub fn in_folder(folder: &Path) -> Result<Vec<Entry>, Fault> {
    let mut entries = Vec::new();
    let mut folders: Vec<(PathBuf, usize)> = vec![(folder.into(), 0)];
    while let Some((inner, depth)) = folders.pop() {
        for item in fs::read_dir(inner).into_iter().flatten().flatten() {
            let path = item.path();
            if is_sidecar(&item.file_name().to_string_lossy()) {
                continue;
            } else if path.is_dir() {
                folders.extend((depth < MOST_DEPTH).then_some((path, depth + 1)));
            } else if path
                .extension()
                .is_some_and(|ending| ending.eq_ignore_ascii_case("zip"))
                && let Ok(members) = in_zip(&path)
            {
                entries.extend(members);
            } else {
                entries.push(Entry::file(Location::Local(path)));
            }
        }
        if entries.len() > MOST_FILES {
            return Err(Fault::bad_file(
                Location::Local(folder.into()),
                format!("it holds more than {MOST_FILES} files"),
            ));
        }
    }
    entries.sort_by_cached_key(Entry::to_string);
    Ok(entries)
}

impl Entry {
    pub fn file(location: Location) -> Self {
        Self {
            location,
            member: None,
        }
    }

    pub fn name(&self) -> String {
        self.member
            .clone()
            .unwrap_or_else(|| self.location.file_name())
    }

    pub fn has_ending(&self, endings: &[&str]) -> bool {
        let name = self.name().to_ascii_lowercase();
        endings.iter().any(|ending| name.ends_with(ending))
    }

    pub async fn read_whole(&self, access: &Access) -> Result<Download, Fault> {
        let Location::Local(path) = self.location.clone() else {
            let found = access
                .read(&self.location, Options::default())
                .await?
                .found();
            return found.ok_or_else(|| Fault::bad_file(self, "it is empty or gone"));
        };
        let entry = self.clone();
        let bytes = blocking(move || entry.read_local(&path)).await??;
        Ok(Download::local(bytes, self.location.clone()).named(self.to_string()))
    }

    fn read_local(&self, path: &Path) -> Result<Vec<u8>, Fault> {
        let bad = |cause: &dyn fmt::Display| Fault::bad_file(self, cause);
        let bytes = match &self.member {
            Some(member) => {
                let mut archive = open_zip(path)?;
                read_bounded(
                    archive.by_name(member).map_err(|cause| bad(&cause))?,
                    "zip",
                    limits::WHOLE_RASTER,
                )
            }
            // Opening a pipe would wait for ever.
            None if !path.is_file() => return Err(bad(&"it is not a regular file")),
            None => read_bounded(
                File::open(path).map_err(|cause| bad(&cause))?,
                "file's",
                limits::WHOLE_RASTER,
            ),
        };
        bytes.map_err(|cause| bad(&cause))
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.member {
            Some(member) => write!(out, "{} in {}", printable(member), self.location),
            None => self.location.fmt(out),
        }
    }
}
