//! Reads pieces of a large file, on disk or by HTTP range requests.

use std::{
    fs::{File, Metadata},
    io::{Read, Seek, SeekFrom},
    ops::Range,
    path::PathBuf,
    time::SystemTime,
};

use super::{
    Access, Download, LoadError, Location, blocking,
    http::{CachePolicy, Options},
};
use crate::format::limits;

/// A file that is read in ranges. Ranges from different versions of the file are never mixed.
pub struct RangedFile {
    access: Access,
    pub location: Location,
    /// A checksum of its first bytes, for servers that give no validator.
    version: u32,
    cache_policy: CachePolicy,
    /// A local file's size and time when it was opened.
    stamp: Option<FileStamp>,
}

/// Changes whenever a file is written or replaced.
#[derive(Clone, Copy, PartialEq)]
struct FileStamp {
    length: u64,
    modified: Option<SystemTime>,
    created: Option<SystemTime>,
}

impl FileStamp {
    fn of(metadata: Metadata) -> Self {
        Self {
            length: metadata.len(),
            modified: metadata.modified().ok(),
            created: metadata.created().ok(),
        }
    }
}

fn read_piece(
    path: PathBuf,
    range: Range<u64>,
    stamp: Option<FileStamp>,
) -> std::io::Result<Vec<u8>> {
    // Opening a pipe would wait for ever.
    if !path.metadata()?.is_file() {
        return Err(std::io::Error::other("it is not a regular file"));
    }
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(range.start))?;
    let mut bytes = Vec::new();
    (&file)
        .take(range.end - range.start)
        .read_to_end(&mut bytes)?;
    if stamp != Some(FileStamp::of(file.metadata()?)) {
        return Err(std::io::Error::other(
            "it has changed since it was opened; open it again",
        ));
    }
    Ok(bytes)
}

impl RangedFile {
    /// Opens the file and returns its first `length` bytes, which are always revalidated with the server.
    pub async fn open(
        access: &Access,
        location: &Location,
        length: u64,
    ) -> Result<(Self, Download), LoadError> {
        let stamp = match location.clone() {
            Location::Local(path) => {
                blocking(move || path.metadata().ok().map(FileStamp::of)).await?
            }
            Location::Remote(_) => None,
        };
        let mut file = Self {
            access: access.clone(),
            location: location.clone(),
            version: 0,
            cache_policy: CachePolicy::IfConfirmed,
            stamp,
        };
        let start = file.read(0..length).await?;
        file.version = crc32fast::hash(&start.bytes);
        file.cache_policy = start
            .validator
            .clone()
            .map_or(CachePolicy::WhileFresh, CachePolicy::WithETag);
        Ok((file, start))
    }

    /// Reads a range. The result is shorter if the file ends first.
    pub async fn read(&self, range: Range<u64>) -> Result<Download, LoadError> {
        let bad = |cause: &dyn std::fmt::Display| LoadError::bad_file(&self.location, cause);
        let length = limits::DOWNLOAD
            .check(range.end.saturating_sub(range.start))
            .map_err(|cause| bad(&cause))?;
        match &self.location {
            _ if length == 0 => Ok(Download::local(Vec::new(), self.location.clone())),
            Location::Remote(_) => {
                let options = Options {
                    range: Some(range),
                    version: self.version,
                    cache_policy: self.cache_policy.clone(),
                    ..Options::default()
                };
                let found = self.access.read(&self.location, options).await?.found();
                found.ok_or_else(|| bad(&"the server has no such file, or refuses it"))
            }
            Location::Local(path) => {
                let path = path.clone();
                let stamp = self.stamp;
                let bytes = blocking(move || read_piece(path, range, stamp))
                    .await?
                    .map_err(|cause| bad(&cause))?;
                Ok(Download::local(bytes, self.location.clone()))
            }
        }
    }
}
