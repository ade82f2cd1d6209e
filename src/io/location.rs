//! A URL or a path, and the rules for going from one to another.

use std::{
    fmt,
    fs::File,
    io::{ErrorKind, Read},
    path::{Path, PathBuf},
};

use url::Url;

use super::Fault;
use crate::format::{limits, text::printable};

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

fn is_secret(parameter: &str) -> bool {
    let name = parameter.to_ascii_lowercase();
    [
        "token",
        "key",
        "secret",
        "sig",
        "auth",
        "pass",
        "credential",
        "session",
        "jwt",
    ]
    .iter()
    .any(|word| name.contains(word))
        || matches!(
            name.as_str(),
            "tk" | "code" | "app_code" | "appid" | "policy"
        )
}

/// An address without its user, password and the query parameters that look like credentials. Paths pass unchanged.
pub fn without_secrets(address: &str) -> String {
    let Some((scheme, rest)) = address.split_once("://") else {
        return address.into();
    };
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let host_start = rest[..rest.find('/').unwrap_or(rest.len())]
        .rfind('@')
        .map_or(0, |at| at + 1);
    let is_kept =
        |pair: &&str| !pair.is_empty() && !is_secret(pair.split('=').next().unwrap_or_default());
    let kept = query
        .split('&')
        .filter(is_kept)
        .collect::<Vec<_>>()
        .join("&");
    format!(
        "{scheme}://{}{}{kept}",
        &rest[host_start..],
        if kept.is_empty() { "" } else { "?" }
    )
}

/// Whether `bytes` repeat a credential from the query of `url`.
pub fn echoes_secret(url: &Url, bytes: &[u8]) -> bool {
    let mut secrets = url
        .query_pairs()
        .filter(|(name, value)| is_secret(name) && value.len() >= 4);
    secrets.any(|(_, value)| {
        bytes
            .windows(value.len())
            .any(|window| window == value.as_bytes())
    })
}

/// Drops the query, whatever its names, so that it is safe in a message.
pub fn shown(url: &Url) -> String {
    printable(&format!(
        "{}{}",
        url.origin().ascii_serialization(),
        url.path()
    ))
}

pub fn follow(base: &Url, reference: &str) -> Result<Url, Fault> {
    match base.join(reference) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(url),
        _ => Err(Fault::lasting(format!(
            "{} points to something that is not a web address",
            shown(base)
        ))),
    }
}

/// `None` if there is no such file.
pub fn read_file(path: &Path) -> Result<Option<Vec<u8>>, Fault> {
    let read = || {
        // Opening a pipe would wait for ever.
        let facts = path.metadata()?;
        if !facts.is_file() {
            return Err(std::io::Error::other("it is not a regular file"));
        }
        let mut bytes = Vec::with_capacity(
            limits::DOWNLOAD
                .check(facts.len())
                .map_err(std::io::Error::other)?,
        );
        File::open(path)?
            .take(limits::DOWNLOAD.most as u64)
            .read_to_end(&mut bytes)
            .map(|_| bytes)
    };
    match read() {
        Ok(bytes) => Ok(Some(bytes)),
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        Err(cause) => Err(Fault::bad_file(Location::Local(path.into()), cause)),
    }
}

impl Location {
    /// Reads what the user typed or pasted.
    pub fn parse(text: &str) -> Result<Self, Fault> {
        if Path::new(text).exists() {
            return Ok(Self::Local(text.into()));
        }
        let text = text.trim().trim_matches(['"', '\'']);
        let unusable = |cause: &dyn fmt::Display| {
            Fault::lasting(format!("the address cannot be used: {cause}"))
        };
        if is_web(text) {
            Url::parse(text)
                .map(Self::Remote)
                .map_err(|cause| unusable(&cause))
        } else if text.starts_with("file://") {
            let path = Url::parse(text)
                .ok()
                .and_then(|url| url.to_file_path().ok());
            path.map(Self::Local)
                .ok_or_else(|| unusable(&"it names no local file"))
        } else if text.contains("://") {
            Err(unusable(&"only http and https URLs, and paths, are read"))
        } else {
            let in_home = text
                .strip_prefix("~/")
                .zip(std::env::home_dir())
                .map(|(rest, home)| home.join(rest));
            Ok(Self::Local(in_home.unwrap_or_else(|| text.into())))
        }
    }

    /// Resolves a reference found in the manifest at this location. A remote manifest can only yield a web address.
    pub fn resolve(&self, reference: &str) -> Result<Self, Fault> {
        match self {
            Self::Remote(base) => {
                let mut url = follow(base, reference)?;
                // A key given with the manifest's address is meant for its tiles too, on that host alone.
                for (name, value) in base.query_pairs() {
                    if url.origin() == base.origin()
                        && !url.query_pairs().any(|(present, _)| present == name)
                    {
                        url.query_pairs_mut().append_pair(&name, &value);
                    }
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
    pub fn read(path: &Path) -> Result<Vec<u8>, Fault> {
        read_file(path)?
            .ok_or_else(|| Fault::bad_file(Self::Local(path.into()), "there is no such file"))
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

    #[test]
    fn secrets_are_dropped_and_the_rest_kept() {
        assert_eq!(
            without_secrets("https://me:pw@host/{z}@2x?api_key=1&v=2&access_token=3"),
            "https://host/{z}@2x?v=2"
        );
        assert_eq!(without_secrets("tiles/100%?key=a"), "tiles/100%?key=a");
    }
}
