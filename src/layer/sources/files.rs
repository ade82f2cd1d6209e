//! The files in a folder or a zip archive, for sources that are made of many.

use std::{
    fmt,
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    sync::Arc,
};

use tempfile::TempPath;
use zip::ZipArchive;

use crate::{
    format::{
        Decoded, FormatError,
        archive::compression::{is_sidecar, is_zip, read_bounded},
        limits::{self, Limit},
        text::printable,
    },
    io::{Access, Download, LoadError, Location, blocking, http::Options},
};

/// The folder depth that is searched. Skadi keeps cells one level down, and zips add one or two more.
const MAX_DEPTH: usize = 4;
const MAX_FILES: usize = 200_000;

/// Folders that a system keeps for itself at the top of a disk.
const SYSTEM_FOLDERS: [&str; 3] = ["lost+found", "System Volume Information", "$RECYCLE.BIN"];

/// A file, or a member of a local zip archive.
#[derive(Clone)]
pub struct FileEntry {
    pub location: Location,
    pub member: Option<String>,
    /// The directory of a member's archive, which is read once for all its members.
    archive: Option<Arc<ZipArchive<LazyFile>>>,
}

/// What a folder or an archive holds.
#[derive(Default)]
pub struct FileList {
    pub entries: Vec<FileEntry>,
    /// Subfolders and archives that could not be listed.
    pub failures: Vec<LoadError>,
}

/// A file that is opened when it is first read. A clone is closed, so that thousands of archives hold no handle.
struct LazyFile {
    path: PathBuf,
    file: Option<File>,
}

impl LazyFile {
    fn closed(path: &Path) -> Self {
        Self {
            path: path.into(),
            file: None,
        }
    }

    fn opened(&mut self) -> io::Result<&mut File> {
        let file = self
            .file
            .take()
            .map_or_else(|| File::open(&self.path), Ok)?;
        Ok(self.file.insert(file))
    }
}

impl Clone for LazyFile {
    fn clone(&self) -> Self {
        Self::closed(&self.path)
    }
}

impl Read for LazyFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.opened()?.read(buffer)
    }
}

impl Seek for LazyFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.opened()?.seek(to)
    }
}

/// Whether a file starts as a zip archive does. It blocks.
pub fn is_zip_file(path: &Path) -> bool {
    let mut start = [0; 4];
    let mut read = || File::open(path)?.read_exact(&mut start);
    path.is_file() && read().is_ok() && is_zip(&start)
}

pub fn in_zip(path: &Path) -> Result<Vec<FileEntry>, LoadError> {
    let location = Location::Local(path.into());
    let opened = ZipArchive::new(LazyFile::closed(path)).map_err(|cause| {
        LoadError::bad_file(&location, format!("its zip data is damaged ({cause})"))
    })?;
    let archive = Arc::new(opened.clone());
    let member = |name: &str| FileEntry {
        location: location.clone(),
        member: Some(name.into()),
        archive: Some(archive.clone()),
    };
    let names = opened.file_names();
    let files = names.filter(|name| !is_sidecar(name) && !name.ends_with('/'));
    Ok(files.map(member).collect())
}

/// Every file in a folder and its subfolders, in order. A zip archive gives its members.
pub fn in_folder(folder: &Path) -> Result<FileList, LoadError> {
    let mut list = FileList::default();
    let mut folders: Vec<(PathBuf, usize)> = vec![(folder.into(), 0)];
    while let Some((inner, depth)) = folders.pop() {
        match list.add_files_of(&inner, depth) {
            Ok(subfolders) => folders.extend(subfolders.into_iter().map(|path| (path, depth + 1))),
            Err(cause) => list
                .failures
                .push(LoadError::bad_file(Location::Local(inner), cause)),
        }
        if list.entries.len() > MAX_FILES {
            return Err(LoadError::bad_file(
                Location::Local(folder.into()),
                format!("it holds more than {MAX_FILES} files"),
            ));
        }
    }
    list.entries.sort_by_cached_key(FileEntry::to_string);
    Ok(list)
}

impl FileList {
    pub fn of(entries: Vec<FileEntry>) -> Self {
        Self {
            entries,
            failures: Vec::new(),
        }
    }

    /// Returns the folder's subfolders.
    fn add_files_of(&mut self, folder: &Path, depth: usize) -> io::Result<Vec<PathBuf>> {
        if depth > MAX_DEPTH {
            return Err(io::Error::other(format!(
                "it is more than {MAX_DEPTH} folders down"
            )));
        }
        let mut subfolders = Vec::new();
        for item in fs::read_dir(folder)? {
            let path = item?.path();
            let entry = FileEntry::file(Location::Local(path.clone()));
            let name = entry.name();
            if is_sidecar(&name) || SYSTEM_FOLDERS.contains(&name.as_str()) {
                continue;
            } else if path.is_dir() {
                subfolders.push(path);
            } else if entry.has_ending(&[".zip"]) {
                match in_zip(&path) {
                    Ok(members) => self.entries.extend(members),
                    // Keep a damaged zipped cell, because its name still says where the hole is.
                    Err(_) if entry.has_ending(&[".hgt.zip"]) => self.entries.push(entry),
                    Err(error) => self.failures.push(error),
                }
            } else {
                self.entries.push(entry);
            }
        }
        Ok(subfolders)
    }
}

impl FileEntry {
    pub fn file(location: Location) -> Self {
        Self {
            location,
            member: None,
            archive: None,
        }
    }

    /// The local file beside it, in its folder or its archive, whose name `rename` makes from its own.
    pub fn sibling(&self, rename: impl Fn(&Path) -> PathBuf) -> Option<Self> {
        match (&self.location, &self.member, &self.archive) {
            (_, Some(member), Some(archive)) => {
                let name = rename(Path::new(member)).to_str()?.to_owned();
                archive.index_for_name(&name)?;
                Some(Self {
                    member: Some(name),
                    ..self.clone()
                })
            }
            (Location::Local(path), ..) => {
                let path = rename(path);
                path.is_file().then(|| Self::file(Location::Local(path)))
            }
            (Location::Remote(_), ..) => None,
        }
    }

    /// The file beside it with its name and this extension, in either case.
    pub fn with_extension(&self, extension: &str) -> Option<Self> {
        let mut spellings = [extension.to_lowercase(), extension.to_uppercase()].into_iter();
        spellings.find_map(|spelling| self.sibling(|name| name.with_extension(&spelling)))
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

    pub async fn read_whole(&self, access: &Access) -> Result<Download, LoadError> {
        if self.location.is_remote() {
            let found = access
                .read(&self.location, Options::default())
                .await?
                .found();
            return found.ok_or_else(|| LoadError::bad_file(self, "it is empty or gone"));
        }
        let entry = self.clone();
        let bytes = blocking(move || entry.read_local(limits::WHOLE_RASTER)).await??;
        Ok(Download::local(bytes, self.location.clone()).named(self.to_string()))
    }

    /// Where the file can be read in ranges. A member of a zip archive is unpacked to a file of its own, which lasts as
    /// long as the second value.
    pub async fn unpacked(
        &self,
        access: &Access,
    ) -> Result<(Location, Option<TempPath>), LoadError> {
        if self.member.is_none() {
            return Ok((self.location.clone(), None));
        }
        let bytes = self.read_whole(access).await?.bytes;
        let write = move || {
            let mut file = tempfile::NamedTempFile::new()?;
            file.write_all(&bytes).map(|()| file.into_temp_path())
        };
        let path = blocking(write).await?.map_err(|cause| {
            LoadError::bad_file(self, format!("it cannot be unpacked: {cause}"))
        })?;
        Ok((Location::Local(path.to_path_buf()), Some(path)))
    }

    /// Passes a local file to `read`, with the word for its data in a message. It blocks.
    fn read_with(
        &self,
        read: impl FnOnce(&mut dyn Read, &str) -> Decoded<Vec<u8>>,
    ) -> Decoded<Vec<u8>> {
        let bad = |cause: &dyn fmt::Display| FormatError::Invalid(cause.to_string());
        match (
            &self.location,
            self.member.as_ref().zip(self.archive.as_ref()),
        ) {
            (_, Some((member, archive))) => {
                let mut archive = ZipArchive::clone(archive);
                read(
                    &mut archive.by_name(member).map_err(|cause| bad(&cause))?,
                    "zip",
                )
            }
            (Location::Local(path), None) if path.is_file() => read(
                &mut File::open(path).map_err(|cause| bad(&cause))?,
                "file's",
            ),
            // Opening a pipe would wait for ever.
            _ => Err(bad(&"it is not a regular file")),
        }
    }

    /// Reads a local file. It blocks.
    pub fn read_local(&self, limit: Limit) -> Result<Vec<u8>, LoadError> {
        self.read_with(|input, what| read_bounded(input, what, limit))
            .map_err(|cause| LoadError::bad_file(self, cause))
    }

    /// Reads a local file's first `count` bytes, or all of a shorter one. It blocks.
    pub fn read_start(&self, count: usize) -> Decoded<Vec<u8>> {
        self.read_with(|input, what| {
            let mut bytes = Vec::new();
            let read = input.take(count as u64).read_to_end(&mut bytes);
            read.map_err(|cause| {
                FormatError::Invalid(format!("its {what} data is damaged ({cause})"))
            })?;
            Ok(bytes)
        })
    }
}

impl fmt::Display for FileEntry {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.member {
            Some(member) => write!(out, "{} in {}", printable(member), self.location),
            None => self.location.fmt(out),
        }
    }
}
