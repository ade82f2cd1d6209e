//! A URL or a path, and the rules for going from one to another.

use std::{
    fmt,
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use url::Url;

use super::{ErrorKind, LoadError};
use crate::format::{limits, text::printable};

/// A URL or a path. It may hold a token, so it does not implement `Debug`.
#[derive(Clone, PartialEq, Eq)]
pub enum Location {
    Remote(Url),
    Local(PathBuf),
}

fn is_web(text: &str) -> bool {
    let scheme = text
        .split_once("://")
        .map(|(scheme, _)| scheme.to_ascii_lowercase());
    matches!(scheme.as_deref(), Some("http" | "https"))
}

/// A URL for a message, without its query, which may hold a token.
pub fn shown(url: &Url) -> String {
    printable(&format!(
        "{}{}",
        url.origin().ascii_serialization(),
        url.path()
    ))
}

pub fn follow(base: &Url, reference: &str) -> Result<Url, LoadError> {
    match base.join(reference) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(url),
        _ => Err(LoadError::new(
            ErrorKind::BadData,
            format!(
                "{} points to something that is not a web address",
                shown(base)
            ),
        )),
    }
}

/// `None` if there is no such file.
pub fn read_file(path: &Path) -> Result<Option<Vec<u8>>, LoadError> {
    read_file_within(path, limits::DOWNLOAD)
}

pub fn read_file_within(path: &Path, limit: limits::Limit) -> Result<Option<Vec<u8>>, LoadError> {
    let read = || {
        // Opening a pipe would wait for ever.
        let facts = path.metadata()?;
        if !facts.is_file() {
            return Err(std::io::Error::other("it is not a regular file"));
        }
        let mut bytes =
            Vec::with_capacity(limit.check(facts.len()).map_err(std::io::Error::other)?);
        File::open(path)?
            .take(limit.max as u64)
            .read_to_end(&mut bytes)
            .map(|_| bytes)
    };
    match read() {
        Ok(bytes) => Ok(Some(bytes)),
        Err(cause)
            if matches!(
                cause.kind(),
                io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
            ) =>
        {
            Ok(None)
        }
        Err(cause) => Err(LoadError::bad_file(Location::Local(path.into()), cause)),
    }
}

impl Location {
    /// Reads what the user typed or pasted.
    pub fn parse(text: &str) -> Result<Self, LoadError> {
        if Path::new(text).exists() {
            return Ok(Self::Local(text.into()));
        }
        let text = text.trim().trim_matches(['"', '\'']);
        let unusable = |cause: &dyn fmt::Display| {
            LoadError::new(
                ErrorKind::InvalidInput,
                format!("the address cannot be used: {cause}"),
            )
        };
        if is_web(text) {
            return Url::parse(text)
                .map(Self::Remote)
                .map_err(|cause| unusable(&cause));
        }
        if text.to_ascii_lowercase().starts_with("file:/") {
            let path = Url::parse(text)
                .ok()
                .and_then(|url| url.to_file_path().ok());
            return path
                .map(Self::Local)
                .ok_or_else(|| unusable(&"it names no local file"));
        }
        if text.contains("://") {
            return Err(unusable(&"only http and https URLs, and paths, are read"));
        }
        let in_home = Path::new(text)
            .strip_prefix("~")
            .ok()
            .zip(std::env::home_dir());
        Ok(Self::Local(in_home.map_or_else(
            || text.into(),
            |(rest, home)| home.join(rest),
        )))
    }

    /// Resolves a reference found in the manifest at this location. A remote manifest can only yield a web address.
    pub fn resolve(&self, reference: &str) -> Result<Self, LoadError> {
        match self {
            Self::Remote(base) => {
                let mut url = follow(base, reference)?;
                // A key or a password in the manifest's address is meant for its tiles too, on that host alone.
                for (name, value) in base.query_pairs() {
                    if url.origin() == base.origin()
                        && !url.query_pairs().any(|(present, _)| present == name)
                    {
                        url.query_pairs_mut().append_pair(&name, &value);
                    }
                }
                if url.origin() == base.origin() && url.username().is_empty() {
                    url.set_username(base.username()).ok();
                    url.set_password(base.password()).ok();
                }
                Ok(Self::Remote(url))
            }
            Self::Local(_) if reference.contains("://") => Self::parse(reference),
            Self::Local(manifest) => {
                let folder = manifest.parent().unwrap_or(Path::new(""));
                Ok(Self::Local(
                    folder.join(reference.split('?').next().unwrap_or_default()),
                ))
            }
        }
    }

    /// A file in the folder that this names.
    pub fn inside(&self, name: &str) -> Self {
        match self {
            Self::Local(folder) => Self::Local(folder.join(name)),
            Self::Remote(url) => {
                let mut url = url.clone();
                url.set_path(&format!("{}/{name}", url.path().trim_end_matches('/')));
                Self::Remote(url)
            }
        }
    }

    pub fn is_remote(&self) -> bool {
        matches!(self, Self::Remote(_))
    }

    pub fn file_name(&self) -> String {
        match self {
            Self::Local(path) => path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into(),
            Self::Remote(url) => url.path().rsplit('/').next().unwrap_or_default().into(),
        }
    }

    /// The content of a local file that must exist.
    pub fn read(path: &Path) -> Result<Vec<u8>, LoadError> {
        read_file(path)?.ok_or_else(|| LoadError::no_such_file(Self::Local(path.into())))
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Remote(url) => out.write_str(&shown(url)),
            Self::Local(path) => out.write_str(&printable(&path.to_string_lossy())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_remote_manifest_never_resolves_to_a_file() {
        let manifest = Location::parse("http://127.0.0.1/tiles/layer.json").unwrap();
        for reference in [
            "file:///etc/hosts",
            "FILE:/etc/hosts",
            "/etc/hosts",
            "../../../etc/hosts",
            "C:\\tiles",
            "\\\\a\\b",
        ] {
            assert!(
                !matches!(manifest.resolve(reference), Ok(Location::Local(_))),
                "{reference}"
            );
        }
    }

    #[test]
    fn a_key_follows_only_to_the_same_host() {
        let manifest = Location::parse("http://127.0.0.1:1/a/layer.json?key=k").unwrap();
        assert!(
            manifest.resolve("0.png?v=1")
                == Location::parse("http://127.0.0.1:1/a/0.png?v=1&key=k")
        );
        assert!(
            manifest.resolve("http://127.0.0.1:2/0.png")
                == Location::parse("http://127.0.0.1:2/0.png")
        );
    }
}
